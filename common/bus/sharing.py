"""What a service asks of the operating system, so that many can share a host."""

import contextlib
import os
import sys
from functools import cache

_NICENESS = 10


def allow_many_sockets() -> None:
    """A hosted UE takes about eight descriptors, and the usual soft limit is 1,024."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 65536)), hard))


def yield_core() -> None:
    """Slice after slice of planning would keep a core for milliseconds, while a frame waits."""
    if sys.platform != "win32":
        os.sched_yield()


@cache
def lower_priority() -> None:
    """Let the BS, the emulator and ZeroMQ's own threads go before this thread's planning."""
    if sys.platform != "win32":
        os.nice(_NICENESS)
