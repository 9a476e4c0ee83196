"""Where a comparison's work is done: here, on this host's cores, or on a Dask cluster."""

import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from itertools import islice
from multiprocessing import resource_tracker

from common.errors import InputError, RunError
from yawcast._startup import ONE_BLAS_THREAD
from yawcast.comparison.work import Outcome, Task, perform

_CLUSTER_WAIT_S = 10
_SAFE_PATH = "PYTHONSAFEPATH"


def local_workers(tasks: int, jobs: int | None) -> int:
    """How many processes to start. With none, the work is done in this one."""
    import loky

    workers = min(jobs or loky.cpu_count(), tasks)
    return workers if workers > 1 else 0


def outcomes(
    tasks: list[Task], workers: int, cluster: str | None
) -> Generator[Outcome, None, None]:
    """Every task's outcome, in the order in which they finish."""
    if not tasks or not (workers or cluster):
        yield from map(perform, tasks)
        return
    with _cluster(cluster) if cluster else _pool(workers) as (executor, threads):
        # Only a few tasks wait at a time, because each holds the recordings.
        waiting = iter(tasks)
        running: set[Future[Outcome]] = set()
        while True:
            room = 4 * threads - len(running)
            running |= {executor.submit(perform, task) for task in islice(waiting, room)}
            if not running:
                return
            done, running = wait(running, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)


@contextlib.contextmanager
def _pool(workers: int) -> Iterator[tuple[Executor, int]]:
    """Unlike multiprocessing's, loky's workers take a notebook's classes and need no main guard."""
    import loky

    try:
        with contextlib.ExitStack() as stack:
            with _starting_workers():
                pool = loky.ProcessPoolExecutor(
                    workers, initializer=_serve_parent, initargs=(os.getpid(),), env=ONE_BLAS_THREAD
                )
                stack.callback(pool.shutdown, kill_workers=True)
                pool.submit(int)  # The first task starts them all.
            yield pool, workers
    except BrokenExecutor:
        raise RunError(
            "A worker process died, perhaps for lack of memory. Try fewer --jobs."
        ) from None


@contextlib.contextmanager
def _starting_workers() -> Iterator[None]:
    """They must not import a user's `random.py` or the like, or meet Ctrl-C while they import."""
    with contextlib.ExitStack() as stack:
        if _SAFE_PATH not in os.environ:
            os.environ[_SAFE_PATH] = "1"
            stack.callback(os.environ.pop, _SAFE_PATH)
        if sys.platform != "win32":
            from loky.backend import resource_tracker as loky_tracker

            for tracker in (resource_tracker, loky_tracker):
                tracker.ensure_running()  # Starting one would unblock the signal.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield


def _serve_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    os.environ.pop(_SAFE_PATH, None)  # It is not meant for programs that a scheduler starts.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "--cluster needs Dask. In the clone, run: pip install '.[cluster]'"
        ) from None
    try:
        client = Client(address, timeout=_CLUSTER_WAIT_S, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"--cluster {address}: no Dask scheduler answers there. Give the address that"
            " `dask scheduler` prints, such as tcp://HOST:8786."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=3 * _CLUSTER_WAIT_S)
            yield client.get_executor(pure=False), sum(client.nthreads().values())
        except TimeoutError:
            raise RunError(f"The cluster has no workers. Start `dask worker {address}`.") from None
        except (ImportError, KilledWorker) as error:
            raise RunError(
                f"A worker failed: {error}. Each needs this release of Yawcast."
            ) from None
