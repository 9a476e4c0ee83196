"""The fate of a UE's video frames: how many were on time, how late, and how the late ones bunch."""

import bisect
import copy
import math
from collections import Counter, deque
from collections.abc import Sequence
from typing import Any

from bs_service.results.quantiles import quantile
from common.protocol.events import LATE_CAUSES, VideoFrameEnd

# 3GPP TR 38.838: a UE is satisfied if over this share of its video frames are on time.
SATISFIED_PERCENT = 99
# Latencies are counted in this many bins up to the deadline, each rounded up.
_LATENCY_BINS = 1000
_SECOND_S = 1 - 1e-9


class _Stutter:
    """Follows video frames in the order of their arrival, as a viewer would see them.

    It finds the longest run of late ones, and the worst second. A second is any one that ends
    with an arrival, so a bad spell counts in full wherever it falls on the clock.
    """

    def __init__(self) -> None:
        self.longest_run = 0
        self.worst_share: float | None = None  # until a whole second has passed
        self._run = 0  # late video frames in a row, up to the latest
        self._second: deque[tuple[float, bool]] = deque()  # arrivals, and whether each was late
        self._late = 0  # of those
        self._is_whole = False

    def add(self, arrived_s: float, late: bool) -> None:
        self._run = self._run + 1 if late else 0
        self.longest_run = max(self.longest_run, self._run)
        self._second.append((arrived_s, late))
        self._late += late
        while arrived_s - self._second[0][0] >= _SECOND_S:
            self._late -= self._second.popleft()[1]
            self._is_whole = True
        if self._is_whole:
            share = 1 - self._late / len(self._second)
            self.worst_share = share if self.worst_share is None else min(self.worst_share, share)

    def after(self, more: list[tuple[float, bool]]) -> "_Stutter":
        """Return a copy that has also seen these."""
        other = copy.copy(self)
        other._second = self._second.copy()
        for arrived_s, late in more:
            other.add(arrived_s, late)
        return other


class VideoTally:
    """Counts one UE's video frames as they end. Only those on time have a latency.

    They do not end in order: a scheduler may deliver one while an earlier one waits to be
    discarded. So each is held for a deadline's length before `_Stutter` sees it.
    """

    def __init__(self, deadline_ms: float, interval_ms: float) -> None:
        self.deadline_ms = deadline_ms
        self.on_time = 0
        self.late = 0
        self.latency_sum_ms = 0.0
        self.latency_bins: Counter[int] = Counter()
        self.causes: Counter[str] = Counter()
        self._interval_ms = interval_ms  # from one video frame to the next
        self._held: list[tuple[float, bool]] = []
        self._stutter = _Stutter()

    def add(self, end: VideoFrameEnd) -> None:
        if end.latency_ms is None:
            self.late += 1
            self.causes[str(end.cause)] += 1
        else:
            self.on_time += 1
            self.latency_sum_ms += end.latency_ms
            share = end.latency_ms / self.deadline_ms
            self.latency_bins[math.ceil(share * _LATENCY_BINS - 1e-6)] += 1
        bisect.insort(self._held, (end.arrived_s, end.latency_ms is None))
        while self._held[0][0] < end.arrived_s - self.deadline_ms / 1000:
            self._stutter.add(*self._held.pop(0))

    @property
    def share(self) -> float | None:
        ended = self.on_time + self.late
        return self.on_time / ended if ended else None

    @property
    def satisfied(self) -> bool | None:
        """None while no video frame has ended: the UE is undecided."""
        ended = self.on_time + self.late
        return 100 * self.on_time > SATISFIED_PERCENT * ended if ended else None

    def summary(self) -> dict[str, Any]:
        return video_summary([self]) | {"satisfied": self.satisfied}

    def copy(self) -> "VideoTally":
        """Return one that another thread may read while this one goes on."""
        other = copy.copy(self)
        other.latency_bins, other.causes = self.latency_bins.copy(), self.causes.copy()
        other._held, other._stutter = self._held[:], self._stutter.after([])
        return other

    def worst_spells(self) -> tuple[float, float] | None:
        """The longest freeze in ms, and the worst second's share. Under a second counts as one."""
        if (share := self.share) is None:
            return None
        stutter = self._stutter.after(self._held)
        worst_share = share if stutter.worst_share is None else stutter.worst_share
        return stutter.longest_run * self._interval_ms, worst_share


def video_summary(tallies: Sequence[VideoTally]) -> dict[str, Any]:
    """The summary's fields for one UE or for several. Of several, the worst spells count."""
    on_time, late = sum(t.on_time for t in tallies), sum(t.late for t in tallies)
    latencies_ms: dict[float, int] = {}
    for tally in tallies:
        for index, count in tally.latency_bins.items():
            latency_ms = index * tally.deadline_ms / _LATENCY_BINS
            latencies_ms[latency_ms] = latencies_ms.get(latency_ms, 0) + count
    spells = [found for tally in tallies if (found := tally.worst_spells())]
    return {
        "video_frames": {"on_time": on_time, "late": late},
        "on_time_share": on_time / (on_time + late) if on_time or late else None,
        "longest_freeze_ms": max((freeze_ms for freeze_ms, _ in spells), default=None),
        "worst_second_share": min((share for _, share in spells), default=None),
        "mean_latency_ms": sum(t.latency_sum_ms for t in tallies) / on_time if on_time else None,
        "p99_latency_ms": quantile(latencies_ms, 0.99) if on_time else None,
        "late_causes": {cause: sum(t.causes[cause] for t in tallies) for cause in LATE_CAUSES},
    }
