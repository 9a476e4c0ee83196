"""Waiting for a socket, without going to sleep if the answer is likely to come at once."""

import time
from typing import Any

import zmq

from common.bus.sharing import yield_core

_LINGER_S = 0.001
# Longer than a frame of a small cell that runs flat out, and shorter than a turn on a busy core.
_LONG_S = 0.0025
# After losing the core for some time, it only sleeps for this many times as long.
_PAUSE_FACTOR = 100
_LONGEST_PAUSE_S = 1.0


class Waiter:
    """Lingers before it sleeps: it looks again and again, and offers its core to others between.

    A core that goes idle is slow to wake and wakes with cold caches, which takes a quarter of a
    lockstep frame. Lingering would only waste time in two cases, so it leaves those out. After a
    long wait, the next is likely to be long too. And on a busy host, whoever is offered the core
    keeps it for milliseconds, where a sleeper would have been let in at once.
    """

    def __init__(self) -> None:
        self._last_was_long = True
        self._paused_until_s = 0.0

    def wait(self, sockets: list[Any], wait_ms: int) -> list[Any]:
        """Return what `zmq_poll` does, up to _LINGER_S later."""
        start_s, ready = time.perf_counter(), []
        if wait_ms and not self._last_was_long and start_s >= self._paused_until_s:
            ready = self._linger(sockets, start_s)
        ready = ready or zmq.zmq_poll(sockets, wait_ms)
        self._last_was_long = time.perf_counter() - start_s > _LONG_S
        return ready

    def _linger(self, sockets: list[Any], start_s: float) -> list[Any]:
        took_s = 0.0
        while not (ready := zmq.zmq_poll(sockets, 0)) and took_s < _LINGER_S:
            yield_core()
            took_s = time.perf_counter() - start_s
        if took_s > _LONG_S:
            self._paused_until_s = start_s + min(_PAUSE_FACTOR * took_s, _LONGEST_PAUSE_S)
        return ready
