"""What a service does differently when `yawcast run` has started it. See `launcher`."""

import io
import os
import signal
import sys
import threading
import time
from typing import NoReturn

from common.errors import RunError
from yawcast._startup import TERMINATED
from yawcast.signals import signal_main_thread

# How long a service may take to stop. It is longer than the patience of `stop_on_signals`.
GRACE_S = 10.0
MOST_LINE_BYTES = 2000  # from the launcher: any pipe takes that much at once
# Why the run failed, if that is why the launcher stopped us. The BS puts it in the results.
failure_elsewhere: str | None = None


def follow_launcher() -> None:
    """Stop when the launcher writes to our standard input, or dies and so closes it."""
    # On Windows, a DLL that looks at standard input as it loads would wait for our read to end.
    lifeline = os.dup(0)
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123
        os.dup2(nothing.fileno(), 0)
    threading.Thread(target=_stop_when_readable, args=(lifeline,), daemon=True).start()
    refuse_terminal("Add --in-process (from Python, leave out processes=True).")


def _stop_when_readable(lifeline: int) -> None:
    global failure_elsewhere
    failure_elsewhere = os.read(lifeline, MOST_LINE_BYTES).decode(errors="replace").strip() or None
    signal_main_thread(signal.SIGTERM)
    time.sleep(GRACE_S)
    os._exit(TERMINATED)


def refuse_terminal(advice: str) -> None:
    """Make a user's `breakpoint()` fail with this advice, since nobody can type into it."""

    def refuse(*_: object, **__: object) -> NoReturn:
        raise RunError(
            f"breakpoint() and input() need a terminal, and this process has none. {advice}"
        )

    class NoTerminal(io.StringIO):
        readline = refuse  # for input(), and debuggers that are started in other ways

    sys.stdin = NoTerminal()
    if not os.environ.get("PYTHONBREAKPOINT"):  # It may turn them off, or name a remote debugger.
        sys.breakpointhook = refuse
