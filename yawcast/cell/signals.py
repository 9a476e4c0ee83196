"""Ctrl-C and SIGTERM as a request to stop in good order."""

import contextlib
import signal
from collections.abc import Iterator
from typing import Protocol


class Stoppable(Protocol):
    stop_requested: bool


@contextlib.contextmanager
def stop_on_signals(target: Stoppable) -> Iterator[None]:
    """A second Ctrl-C interrupts at once, for code that never gets to look at the request."""

    def request(number: int, _: object) -> None:
        if target.stop_requested and number == signal.SIGINT:
            raise KeyboardInterrupt
        target.stop_requested = True

    before = {number: signal.signal(number, request) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
