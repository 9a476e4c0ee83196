"""The hand-over from the frame thread to the server's thread.

Each result makes a new snapshot, which nothing changes afterwards. Publishing it is one
assignment, so the threads share no lock.
"""

import time
from bisect import bisect_left
from collections import deque
from operator import attrgetter
from typing import Literal, NamedTuple

from bs_service.results.tally import Tally
from common.protocol.events import FrameResult, Joined, Result
from common.radio.cluster import Cluster

RECENT_FRAMES = 200
FRAME_TIME_BOUNDS_S = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.5, 1.0)
_STALLED_AFTER_S = 2.0
_TOTALS = attrgetter("arrived", "delivered", "dropped", "missed")

Status = Literal["waiting", "running", "stalled", "ended"]
UeStatus = Literal["waiting", "present", "lost"]


class RecentFrame(NamedTuple):
    served: int | None
    power_w: float
    queue_packets: int
    frame_ms: float


class Snapshot(NamedTuple):
    taken_s: float
    status: Status
    warnings: list[str]
    frames: int
    late_frames: int
    last: FrameResult | None
    recent: tuple[RecentFrame, ...]
    energy_j: float
    frame_time_s: float
    frame_time_counts: tuple[int, ...]  # by FRAME_TIME_BOUNDS_S, and then all that is longer
    # By UE:
    clusters: tuple[list[Cluster] | None, ...]  # None until the UE joins
    yaw_rad: list[float | None]  # the last that it reported
    queues: list[int]
    totals: list[tuple[int, int, int, int]]  # arrived, delivered, dropped, missed reports

    def status_now(self, frame_s: float) -> Status:
        overdue = time.monotonic() - self.taken_s > frame_s + _STALLED_AFTER_S
        return "stalled" if self.status == "running" and overdue else self.status

    def ue_statuses(self) -> list[UeStatus]:
        absent = set(self.last.absent if self.last else ())
        return [
            "waiting" if clusters is None else "lost" if ue in absent else "present"
            for ue, clusters in enumerate(self.clusters)
        ]


class Feed:
    """Other threads may read `setup` and `latest`, and nothing else."""

    def __init__(self, tally: Tally) -> None:
        self.setup = tally.setup
        self._tally = tally
        self._status: Status = "waiting"
        self._recent: deque[RecentFrame] = deque(maxlen=RECENT_FRAMES)
        self._energy_j = self._frame_time_s = 0.0
        self._frame_time_counts = [0] * (len(FRAME_TIME_BOUNDS_S) + 1)
        self._clusters: tuple[list[Cluster] | None, ...] = (None,) * len(tally.ues)
        self._yaw_rad: list[float | None] = [None] * len(tally.ues)
        self.latest = self._snapshot()

    def add(self, result: Result) -> None:
        if type(result) is FrameResult:
            self._add_frame(result)
        elif type(result) is Joined:
            before, after = self._clusters[: result.ue], self._clusters[result.ue + 1 :]
            self._clusters = (*before, result.clusters, *after)
        else:
            self._status = "running"
        self.latest = self._snapshot()

    def end(self) -> None:
        self.latest = self.latest._replace(status="ended")

    def _add_frame(self, frame: FrameResult) -> None:
        self._recent.append(
            RecentFrame(frame.served, frame.power_w, sum(frame.queue), 1000 * frame.took_s)
        )
        self._energy_j += frame.power_w * self.setup.cell.timing.frame_s
        self._frame_time_s += frame.took_s
        self._frame_time_counts[bisect_left(FRAME_TIME_BOUNDS_S, frame.took_s)] += 1
        self._yaw_rad = [
            old if new is None else new
            for old, new in zip(self._yaw_rad, frame.yaw_rad, strict=True)
        ]

    def _snapshot(self) -> Snapshot:
        tally = self._tally
        return Snapshot(
            taken_s=time.monotonic(),
            status=self._status,
            warnings=tally.began.warnings,
            frames=tally.frames,
            late_frames=tally.late_frames,
            last=tally.last,
            recent=tuple(self._recent),
            energy_j=self._energy_j,
            frame_time_s=self._frame_time_s,
            frame_time_counts=tuple(self._frame_time_counts),
            clusters=self._clusters,
            yaw_rad=self._yaw_rad,
            queues=tally.queues(),
            totals=list(map(_TOTALS, tally.ues)),
        )
