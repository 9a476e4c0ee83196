"""Ctrl-C and SIGTERM as a request to stop in good order."""

import contextlib
import os
import signal
import threading
from collections.abc import Iterator
from typing import Protocol

_PATIENCE_S = 8.0


class Stoppable(Protocol):
    stop_requested: bool


@contextlib.contextmanager
def stop_on_signals(target: Stoppable, patience_s: float | None = _PATIENCE_S) -> Iterator[None]:
    """A second Ctrl-C, or the end of our patience, interrupts code that never looks up."""
    impatience = threading.Timer(patience_s or 0, os.kill, (os.getpid(), signal.SIGINT))

    def request(number: int, _: object) -> None:
        if not target.stop_requested:
            target.stop_requested = True
            if patience_s:
                impatience.start()
        elif number == signal.SIGINT:
            raise KeyboardInterrupt

    before = {number: signal.signal(number, request) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        impatience.cancel()
        for number, handler in before.items():
            signal.signal(number, handler)
