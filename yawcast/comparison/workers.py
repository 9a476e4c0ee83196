"""Where a comparison's work is done: here, on this host's cores, or on a Dask cluster."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from itertools import islice

from common.errors import InputError, RunError
from yawcast._startup import ONE_BLAS_THREAD
from yawcast.comparison.work import Outcome, Task, perform

_CLUSTER_WAIT_S = 10


def outcomes(tasks: list[Task], jobs: int | None, cluster: str | None) -> Iterator[Outcome]:
    """Every task's outcome, in the order in which they finish."""
    import loky

    workers = min(jobs or loky.cpu_count(), len(tasks))
    if not tasks or (workers == 1 and not cluster):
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

    pool = loky.ProcessPoolExecutor(
        workers, initializer=_serve_parent, initargs=(os.getpid(),), env=ONE_BLAS_THREAD
    )
    try:
        yield pool, workers
    except BrokenExecutor:
        raise RunError(
            "A worker process died, perhaps for lack of memory. Try fewer --jobs."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def _serve_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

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
