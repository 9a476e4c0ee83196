"""The `yawcast` command."""

import contextlib
import os
import signal
import sys
import threading
import time

from yawcast._startup import LAUNCHED, ONE_BLAS_THREAD

_GRACE_S = 5.0


def main() -> None:
    os.environ.update(ONE_BLAS_THREAD)  # Many processes share few cores.
    _keep_stdout_to_ourselves()
    launched = LAUNCHED in os.environ
    if launched:
        threading.Thread(target=_end_with_launcher, daemon=True).start()
    from common.errors import InputError, RunError, YawcastError

    try:
        from yawcast.cli.app import app

        app(prog_name="yawcast")
    except (YawcastError, OSError) as raised:
        error: Exception = raised
        if isinstance(raised, OSError):  # A path that cannot even be looked at, say.
            kind = InputError if raised.filename else RunError
            error = kind(f"{raised.filename or 'The system refused'}: {raised.strerror or raised}.")
        if launched:
            print(error)  # The launcher reads this, and says it once.
        else:
            print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


def _keep_stdout_to_ourselves() -> None:
    """What a scheduler's solver or C library prints goes to standard error, not into our JSON."""
    with contextlib.suppress(OSError, AttributeError):  # Either stream may be closed.
        encoding, ours = sys.stdout.encoding, os.dup(1)
        os.dup2(2, 1)
        sys.stdout = os.fdopen(ours, "w", encoding=encoding, errors="replace", closefd=False)


def _end_with_launcher() -> None:
    """The launcher holds our standard input open, so it closes however the launcher dies."""
    while os.read(0, 1024):
        pass
    signal.raise_signal(signal.SIGTERM)
    time.sleep(_GRACE_S)
    os._exit(1)


if __name__ == "__main__":
    main()
