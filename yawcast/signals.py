"""Ctrl-C and SIGTERM as a request to stop in good order."""

import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol

_PATIENCE_S = 8.0
_STOPS = [signal.SIGINT, signal.SIGTERM]
if sys.platform == "win32":
    _STOPS.append(signal.SIGBREAK)


class Stoppable(Protocol):
    stop_requested: bool


def signal_main_thread(number: int) -> None:
    """Unlike `os.kill`, which on Windows would end the process without running a handler."""
    if sys.platform == "win32":
        signal.raise_signal(number)
    else:
        signal.pthread_kill(threading.main_thread().ident or 0, number)


@contextlib.contextmanager
def handling(
    numbers: Iterable[int], handler: Callable[[int, object], None], timer: threading.Timer
) -> Iterator[None]:
    """Give these signals to `handler` for a while. The `timer` that it may start ends with that."""
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        timer.cancel()
        for number, earlier in before.items():
            signal.signal(number, earlier)


@contextlib.contextmanager
def stop_on_signals(target: Stoppable, patience_s: float | None = _PATIENCE_S) -> Iterator[None]:
    """Set `target.stop_requested` on a signal.

    Code that never checks it, such as a stuck scheduler, gets a KeyboardInterrupt on a second
    Ctrl-C, or `patience_s` after the first signal.
    """
    overdue = threading.Event()

    def interrupt() -> None:
        overdue.set()
        # A launched service blocks SIGINT, and on Windows no other signal ends a sleep.
        signal_main_thread(signal.SIGINT if sys.platform == "win32" else signal.SIGTERM)

    def request(number: int, _: object) -> None:
        if not target.stop_requested:
            target.stop_requested = True
            if patience_s:
                impatience.start()
        elif number == signal.SIGINT or overdue.is_set():
            raise KeyboardInterrupt

    impatience = threading.Timer(patience_s or 0, interrupt)
    with handling(_STOPS, request, impatience):
        yield
