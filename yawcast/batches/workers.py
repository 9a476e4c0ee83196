"""Where a comparison's runs are done: in this process, on this host's cores, or on a cluster."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from functools import partial
from itertools import islice
from multiprocessing import resource_tracker
from typing import TypeVar

from common.errors import InputError
from yawcast._startup import ONE_BLAS_THREAD
from yawcast.batches.cluster import WorkersLost, dask_cluster
from yawcast.cell.child import refuse_terminal

_SAFE_PATH = "PYTHONSAFEPATH"
# loky would take a worker that grows by 300 MB for a leak, and replace it with a warning. Compiling
# a room's loops takes that much, and so does a scheduler that loads a model.
_NEVER_REPLACED = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
_LOOK_EVERY_S = 1.0
_TASKS_PER_THREAD = 4  # Only a few wait at a time, because each holds the recordings.
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


class Workers(contextlib.ExitStack):
    """The processes that do a batch's runs. Use it in a `with` block, which ends them.

    They start at the first `map` that has work, and serve every later one. A failure of the
    workers themselves leaves the block as `WorkersLost`. `most_tasks` keeps a short job from
    starting more processes than it can use, and `notify` is told what a long wait is for.
    """

    def __init__(
        self, jobs: int | None, cluster: str | None, most_tasks: int, notify: Callable[[str], None]
    ) -> None:
        import loky

        super().__init__()
        if jobs is not None and jobs < 1:
            raise InputError(f"jobs must be 1 or more, not {jobs}.")
        # A worker of a multiprocessing.Pool is a daemon, and a daemon may start no processes.
        is_daemon = multiprocessing.current_process().daemon
        processes = 1 if is_daemon else min(jobs or loky.cpu_count(), most_tasks)
        self.are_remote = bool(cluster) or processes > 1
        self._open = (
            partial(dask_cluster, cluster, notify) if cluster else partial(_pool, processes)
        )
        self._started: tuple[Executor, Callable[[], int]] | None = None

    def threads(self) -> int:
        """Return how many tasks can run at once. This starts the workers."""
        if not self.are_remote:
            return 1
        _, count_threads = self._start()
        return count_threads()

    def map(self, work: Callable[[_Task], _Result], tasks: Sequence[_Task]) -> Iterator[_Result]:
        """Every task's result, in the order in which they finish."""
        if not tasks or not self.are_remote:
            yield from map(work, tasks)
            return
        executor, count_threads = self._start()
        remote_work = partial(_unattended, work, os.getpid())
        waiting, left = iter(tasks), len(tasks)
        running: set[Future[_Result]] = set()
        while left:
            room = max(_TASKS_PER_THREAD * count_threads() - len(running), 0)
            running |= {executor.submit(remote_work, task) for task in islice(waiting, room)}
            done, running = wait(running, _LOOK_EVERY_S, FIRST_COMPLETED)
            left -= len(done)
            yield from (future.result() for future in done)

    def _start(self) -> tuple[Executor, Callable[[], int]]:
        self._started = self._started or self.enter_context(self._open())
        return self._started


def _unattended(work: Callable[[_Task], _Result], users_pid: int, task: _Task) -> _Result:
    if os.getpid() != users_pid:  # A Dask worker can be a thread of the user's own process.
        refuse_terminal("Add --in-process (from Python, give jobs=1 and no cluster).")
    return work(task)


@contextlib.contextmanager
def _pool(processes: int) -> Iterator[tuple[Executor, Callable[[], int]]]:
    """Unlike multiprocessing's, loky's workers take a notebook's classes and need no main guard."""
    import loky

    try:
        with contextlib.ExitStack() as stack:
            with _starting_workers():
                pool = loky.ProcessPoolExecutor(
                    processes,
                    initializer=_serve_parent,
                    initargs=(os.getpid(),),
                    env=ONE_BLAS_THREAD | _NEVER_REPLACED,
                )
                stack.callback(pool.shutdown, kill_workers=True)
                pool.submit(int)  # The first task starts them all.
            yield pool, lambda: processes
    except BrokenExecutor:
        raise WorkersLost(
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
        _wait_for_end(parent)
        os._exit(1)

    os.environ.pop(_SAFE_PATH, None)  # It is not meant for programs that a scheduler starts.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _wait_for_end(parent: int) -> None:
    if sys.platform == "win32":  # There, an orphan goes on naming its dead parent.
        import _winapi

        with contextlib.suppress(OSError):  # It has ended already.
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
