"""The `yawcast` command: it prepares the process, runs a subcommand, and reports its error."""

import errno
import gc
import os
import signal
import sys

from yawcast._startup import LAUNCHED, ONE_BLAS_THREAD, TERMINATED


def main() -> None:
    launched = LAUNCHED in os.environ
    # The kernel drops a signal to a container's first process unless that has a handler for it.
    if launched or os.getpid() == 1:
        signal.signal(signal.SIGTERM, lambda *_: os._exit(TERMINATED))
    os.environ.update(ONE_BLAS_THREAD)  # Many processes share few cores.
    gc.disable()  # What is imported stays, so looking for garbage in it only slows the start.
    from common.bus.sharing import allow_open_files
    from common.errors import InputError, YawcastError
    from yawcast.cell import child, streams

    streams.protect_output()
    allow_open_files()
    if launched:
        child.follow_launcher()
    try:
        from yawcast.cli.app import make_app

        app = make_app(*sys.argv[1:2])
        gc.freeze()
        gc.enable()
        app(prog_name="yawcast")
    except (YawcastError, OSError) as raised:
        error = _explained(raised)
        if launched:
            print(error)  # The launcher reads this, and says it once.
        else:
            print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


def _explained(error: Exception) -> Exception:
    """The error to show the user."""
    from common.errors import OUT_OF_FILES, InputError, RunError

    # When descriptors run out, the file that we were opening is not at fault.
    if errno.EMFILE in (getattr(cause, "errno", None) for cause in (error, error.__context__)):
        return RunError(OUT_OF_FILES)
    if isinstance(error, OSError):  # A path that cannot even be looked at, say.
        kind = InputError if error.filename else RunError
        return kind(f"{error.filename or 'The system refused'}: {error.strerror or error}.")
    return error


if __name__ == "__main__":
    main()
