"""What keeps the server's thread out of the frame thread's way.

A frame gives up the GIL at every socket call. Against a busy thread it would wait out the switch
interval, 5 ms, each time. So the server works in far shorter steps, and rests after each.
"""

import asyncio
import selectors
import time
from collections.abc import Callable, Iterator

from yawcast.dashboard.feed import Feed, Snapshot

_STEP_S = 0.0002
_REST_PER_WORK = 9
_FRESH_PER_WORK = 60
_MOST_FRESH_S = 1.0


class RestingSelector(selectors.DefaultSelector):
    """Holds its event loop to a tenth of a core, whatever the viewers ask for."""

    resting = True
    _worked_s = 0.0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        before_s, self._worked_s = self._worked_s, time.thread_time()
        rest_s = _REST_PER_WORK * (self._worked_s - before_s) if self.resting else 0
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
                self._body = await _in_steps(self._write(snapshot))
                earned_s = min(_FRESH_PER_WORK * (time.thread_time() - began_s), _MOST_FRESH_S)
                self._stale_at_s = time.monotonic() + max(self._fresh_s, earned_s)
                self._status = snapshot.status
            return self._body


async def _in_steps(pieces: Iterator[str]) -> bytes:
    written, began_s = [], time.perf_counter()
    for piece in pieces:
        written.append(piece.encode())
        if time.perf_counter() - began_s > _STEP_S:
            await asyncio.sleep(0)
            began_s = time.perf_counter()
    return b"".join(written)
