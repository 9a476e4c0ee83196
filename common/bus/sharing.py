"""What a service asks of the operating system, so that many can share a host."""

import contextlib
import os
import sys
import time
from functools import cache

from common.errors import RunError

_NICENESS = 10
# macOS may refuse the first, whatever its hard limit says.
_WANTED_OPEN_FILES = (65536, 10240)


def allow_open_files(needed: int = 0) -> None:
    """Raise the limit on open files, which starts at 1,024 on Linux and 256 on macOS.

    ZeroMQ aborts or stalls when it runs out, so a limit below `needed` is refused at once.
    """
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        for wanted in _WANTED_OPEN_FILES:
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, wanted)), hard))
                break
        if (limit := resource.getrlimit(resource.RLIMIT_NOFILE)[0]) < needed:
            raise RunError(
                f"This process needs about {needed:,} open files, and the system's limit is"
                f" {limit:,}. Raise the hard limit (`ulimit -Hn`), or run fewer UEs."
            )


def yield_core() -> None:
    """Offer this core to any other process that waits for it."""
    if sys.platform == "win32":
        time.sleep(0)
    else:
        os.sched_yield()


@cache
def lower_priority() -> None:
    """Let the BS, the emulator and ZeroMQ's own threads go before this thread's planning."""
    if sys.platform != "win32":
        os.nice(_NICENESS)
