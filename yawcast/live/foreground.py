"""Who has the user's terminal. With none, these do nothing.

An interactive shell takes the terminal, and at its end gives it back to the process group that it
started in. From within a PID namespace it cannot name ours. So the user's shell gets a group of its
own, and the cell takes the terminal back itself.
"""

import contextlib
import os
import signal
from pathlib import Path

_TERMINAL = Path("/dev/tty")


def is_in_foreground() -> bool:
    return _owner() == os.getpgrp()


def take_foreground() -> None:
    """Give the terminal to this process's group."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTTOU])  # Or asking would stop us.
    with contextlib.suppress(OSError), _TERMINAL.open("rb") as terminal:
        os.tcsetpgrp(terminal.fileno(), os.getpgrp())
    signal.pthread_sigmask(signal.SIG_SETMASK, before)


def reclaim_foreground() -> None:
    """Take the terminal if its owner has ended. Else our caller would be stopped when it reads."""
    if group := _owner():
        try:
            os.killpg(group, 0)
        except ProcessLookupError:
            take_foreground()
        except PermissionError:
            pass  # It lives, and is another user's.


def _owner() -> int | None:
    with contextlib.suppress(OSError), _TERMINAL.open("rb") as terminal:
        return os.tcgetpgrp(terminal.fileno())
    return None
