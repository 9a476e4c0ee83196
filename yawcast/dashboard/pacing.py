"""What keeps the server's thread out of the frame thread's way.

A frame gives up the GIL at every socket call. Against a busy thread it would wait out the switch
interval, 5 ms, each time. So the server works in far shorter steps, and rests after each. That
matters only to a run that keeps to the clock. In one that goes flat out it is the server that waits
for the GIL after every step, so there the steps are longer.
"""

import asyncio
import selectors
import time
from collections.abc import Callable, Iterator

from bs_service.setup import RunOptions
from yawcast.dashboard.feed import Feed, Snapshot

_STEP_S, _FLAT_OUT_STEP_S = 0.0002, 0.005
_REST_PER_WORK = 9
_FRESH_PER_WORK = 60
_MOST_FRESH_S = 1.0


def step_s(options: RunOptions) -> float:
    """Return how long the server may work at a stretch."""
    return _STEP_S if options.keeps_to_clock else _FLAT_OUT_STEP_S


class RestingSelector(selectors.DefaultSelector):
    """Holds its event loop to a tenth of a core, whatever the viewers ask for."""

    def __init__(self, step_s: float) -> None:
        super().__init__()
        self.resting = True
        self._step_s = step_s
        self._rested_at_s = 0.0  # by the thread's processor time

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        worked_s, rest_s = time.thread_time() - self._rested_at_s, 0.0
        if self.resting and worked_s >= self._step_s:
            self._rested_at_s += worked_s
            rest_s = _REST_PER_WORK * worked_s
            time.sleep(rest_s)
        return super().select(None if timeout is None else timeout - rest_s)


class Cached:
    """A document that is written in short steps, and once for all who ask within `fresh_s`.

    A costly one stays fresh for longer, up to a second, to take under 2% of a core.
    """

    def __init__(
        self, feed: Feed, write: Callable[[Snapshot], Iterator[str]], fresh_s: float
    ) -> None:
        self._feed, self._write, self._fresh_s = feed, write, fresh_s
        self._body, self._status, self._stale_at_s = b"", "", 0.0
        self._writing = asyncio.Lock()

    async def body(self) -> bytes:
        async with self._writing:
            snapshot = self._feed.latest
            if time.monotonic() >= self._stale_at_s or snapshot.status != self._status:
                began_s = time.thread_time()
                self._body = await _in_steps(
                    self._write(snapshot), step_s(self._feed.setup.options)
                )
                earned_s = min(_FRESH_PER_WORK * (time.thread_time() - began_s), _MOST_FRESH_S)
                self._stale_at_s = time.monotonic() + max(self._fresh_s, earned_s)
                self._status = snapshot.status
            return self._body


async def _in_steps(pieces: Iterator[str], most_s: float) -> bytes:
    written, began_s = [], time.perf_counter()
    for piece in pieces:
        written.append(piece.encode())
        if time.perf_counter() - began_s > most_s:
            await asyncio.sleep(0)
            began_s = time.perf_counter()
    return b"".join(written)
