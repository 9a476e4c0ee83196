"""What every kind of traffic can say, and the two ways in which bytes become packets."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, repeat
from typing import NamedTuple

import numpy as np

from common.arrays import FloatArray, IntArray
from common.strict import StrictModel

# Part of every draw's address: another size gives other arrivals.
BLOCK = 100
# In frames or slots. A time that is meant to lie on a boundary may be rounded to just below it.
ROUNDING = 1e-6
# A synthetic stream's usual sizes are taken at these chances of being smaller.
CHANCES = (np.arange(100) + 0.5) / 100

Bursts = Sequence[tuple[float, int]]  # of one frame: each one's seconds into the run, and packets
Arrivals = Iterator[Bursts]  # of each frame in turn
_FRAMES_AHEAD = 50


class Recording(StrictModel):
    """A traffic file's rows, in order. It is kept once, however many UEs play it."""

    times_s: bytes  # a little-endian float64 for each row
    sizes: bytes  # a little-endian int64 for each row, above 0
    duration_s: float

    def rows_from(self, start_s: float) -> tuple[FloatArray, IntArray]:
        """Return the times and the sizes from `start_s` on, as views."""
        times_s = np.frombuffer(self.times_s, "<f8")
        first = times_s.searchsorted(start_s)
        return times_s[first:], np.frombuffer(self.sizes, "<i8")[first:]


class Context(NamedTuple):
    """What a UE's traffic follows from, besides its own keys."""

    ue: str
    seed: int
    frame_s: float
    packet_bytes: int
    recordings: list[Recording]


class Traffic(StrictModel, ABC):
    @abstractmethod
    def arrivals(self, context: Context) -> Arrivals:
        """Yield each frame's bursts, without end."""

    @abstractmethod
    def packets_per_frame(self, context: Context) -> float:
        """Return the mean rate, which planners take for a Poisson rate."""

    @abstractmethod
    def usual_bytes(self, context: Context) -> FloatArray:
        """Return a fair sample of the bursts' sizes, from which the BS warns of a poor fit."""

    def interval_s(self, context: Context) -> float:
        """Return the mean time from one burst to the next."""
        return context.frame_s


def by_frame(arrivals: list[Arrivals]) -> Iterator[Sequence[Bursts]]:
    """Yield each frame's bursts by UE. Asking a UE for some frames at once is quicker."""
    while True:
        yield from zip(*[tuple(islice(own, _FRAMES_AHEAD)) for own in arrivals], strict=True)


def stream_of_bytes(frame_bytes: Iterable[int], context: Context) -> Arrivals:
    """Cut each frame's bytes into whole packets. The rest waits, so none is lost to rounding."""
    carried = 0
    for frame, size in enumerate(frame_bytes):
        packets, carried = divmod(carried + size, context.packet_bytes)
        yield ((frame * context.frame_s, packets),) if packets else ()


def video_frames(timed_bytes: Iterator[tuple[float, int]], context: Context) -> Arrivals:
    """Round each video frame up to whole packets, so that its last bytes go with it."""
    return chain(chain.from_iterable(_spells(timed_bytes, context)), repeat(()))


def _spells(timed_bytes: Iterator[tuple[float, int]], context: Context) -> Iterator[Arrivals]:
    """Yield each frame that has arrivals, with the many after it that have none."""
    frame = 0
    bursts: list[tuple[float, int]] = []  # of that frame
    for time_s, size in timed_bytes:
        ahead = math.floor(time_s / context.frame_s + ROUNDING) - frame
        if ahead > 0:
            yield chain([bursts], repeat((), ahead - 1))
            frame, bursts = frame + ahead, []
        bursts.append((time_s, -(-size // context.packet_bytes)))
    yield iter([bursts])
