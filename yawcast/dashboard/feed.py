"""The hand-over from the frame thread to the server's thread."""

import time
from bisect import bisect_left
from collections import deque
from operator import attrgetter
from typing import Literal, NamedTuple

from bs_service.results.tally import Tally
from bs_service.results.video_tally import VideoTally
from common.cluster import Cluster
from common.protocol.events import FrameResult, Joined, Result, Share
from common.protocol.room import Scene
from yawcast.dashboard.history import History, Points

RECENT_FRAMES = 200
FRAME_TIME_BOUNDS_S = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.5, 1.0)
_STALLED_AFTER_S = 2.0
_SNAPSHOT_EVERY_S = 0.1
# Before this many frames, a warning such as "no packet was delivered" would only flash up.
_FRAMES_TO_JUDGE = 100

Status = Literal["waiting", "running", "stalled", "ended"]
UeStatus = Literal["waiting", "present", "lost"]


class RecentFrame(NamedTuple):
    shares: list[Share]
    power_w: float
    queue_packets: int
    frame_ms: float


class Totals(NamedTuple):
    arrived: int
    delivered: int
    dropped: int
    missed: int  # reports
    blocks: int
    failed_blocks: int
    handovers: int


_totals_of = attrgetter(*Totals._fields)


class Snapshot(NamedTuple):
    """The cell at one frame. Nothing changes it afterwards, so any thread may read it."""

    taken_s: float
    status: Status
    error: str | None  # why the run failed
    warnings: list[str]
    notes: list[str]
    frames: int
    late_frames: int
    last: FrameResult | None
    scene: Scene | None  # the latest that has views
    recent: tuple[RecentFrame, ...]
    history: Points
    airtimes: list[float]  # by access point: the share of its slots given out so far
    energy_j: float
    frame_time_s: float
    frame_time_counts: tuple[int, ...]  # by FRAME_TIME_BOUNDS_S, and then all that is longer
    # By UE:
    clusters: tuple[list[Cluster] | None, ...]  # None until the UE joins
    yaw_rad: list[float | None]  # the last that it reported
    queues: list[int]
    totals: list[Totals]
    videos: list[VideoTally | None]  # None without deadlines

    def status_now(self, frame_s: float) -> Status:
        overdue = time.monotonic() - self.taken_s > frame_s + _STALLED_AFTER_S
        return "stalled" if self.status == "running" and overdue else self.status

    def ue_statuses(self) -> list[UeStatus]:
        absent = set(self.last.absent if self.last else ())
        return [
            "waiting" if clusters is None else "lost" if ue in absent else "present"
            for ue, clusters in enumerate(self.clusters)
        ]

    def attachments(self) -> list[int | None]:
        """By UE: its access point's number, or None while it is not in the cell."""
        numbers = self.last.access_point if self.last else []
        return [
            numbers[ue] if numbers and status == "present" else None
            for ue, status in enumerate(self.ue_statuses())
        ]

    def on_time_shares(self) -> dict[int, float]:
        """By UE, for those of which a video frame has ended."""
        return {
            ue: video.on_time / ended
            for ue, video in enumerate(self.videos)
            if video and (ended := video.on_time + video.late)
        }


class Feed:
    """Takes each result in the frame thread, and now and then publishes a snapshot as `latest`.

    Publishing is one assignment, so the threads share no lock. Other threads may read `setup` and
    `latest`, and nothing else. A snapshot only copies: percentiles and text are left to its reader.
    One is taken every 0.1 s, after so many frames, and whenever a UE comes or goes.
    """

    def __init__(self, tally: Tally) -> None:
        self.setup = tally.setup
        self._tally, self._frame_s = tally, tally.setup.cell.timing.frame_s
        self._frames_between = RECENT_FRAMES
        if tally.setup.options.keeps_to_clock:  # Such a run has time to spare.
            self._frames_between = max(round(_SNAPSHOT_EVERY_S / 2 / self._frame_s), 1)
        self._status: Status = "waiting"
        self._recent: deque[RecentFrame] = deque(maxlen=RECENT_FRAMES)
        self._history = History(tally.setup)
        self._energy_j = 0.0
        self._frame_time_s = 0.0
        self._frame_time_counts = [0] * (len(FRAME_TIME_BOUNDS_S) + 1)
        self._clusters: tuple[list[Cluster] | None, ...] = (None,) * len(tally.ues)
        self._yaw_rad: list[float | None] = [None] * len(tally.ues)
        self._scene: Scene | None = None
        self.latest = self._snapshot()

    def add(self, result: Result) -> None:
        if type(result) is FrameResult:
            self._add_frame(result)
            if not self._snapshot_is_due(result):
                return
        elif type(result) is Joined:
            before, after = self._clusters[: result.ue], self._clusters[result.ue + 1 :]
            self._clusters = (*before, result.clusters, *after)
        else:
            self._status = "running"
        self.latest = self._snapshot()

    def end(self) -> None:
        self._status = "ended"
        self.latest = self._snapshot()

    def _add_frame(self, frame: FrameResult) -> None:
        self._recent.append(
            RecentFrame(frame.shares, frame.power_w, sum(frame.queue), 1000 * frame.took_s)
        )
        self._history.add(frame)
        self._energy_j += frame.power_w * self._frame_s
        self._frame_time_s += frame.took_s
        self._frame_time_counts[bisect_left(FRAME_TIME_BOUNDS_S, frame.took_s)] += 1
        self._yaw_rad = [
            old if new is None else new
            for old, new in zip(self._yaw_rad, frame.yaw_rad, strict=True)
        ]
        if frame.scene and frame.scene.views:
            self._scene = frame.scene

    def _snapshot_is_due(self, frame: FrameResult) -> bool:
        shown = self.latest.last
        return (
            shown is None
            or shown.absent != frame.absent
            or self._tally.frames % self._frames_between == 0
            or time.monotonic() - self.latest.taken_s > _SNAPSHOT_EVERY_S
        )

    def _snapshot(self) -> Snapshot:
        tally = self._tally
        can_judge = tally.frames >= _FRAMES_TO_JUDGE or self._status == "ended"
        return Snapshot(
            taken_s=time.monotonic(),
            status=self._status,
            error=tally.error,
            warnings=tally.warnings() if can_judge else tally.began.warnings,
            notes=tally.began.notes,
            frames=tally.frames,
            late_frames=tally.late_frames,
            last=tally.last,
            scene=self._scene,
            recent=tuple(self._recent),
            history=self._history.points(),
            airtimes=tally.airtimes(),
            energy_j=self._energy_j,
            frame_time_s=self._frame_time_s,
            frame_time_counts=tuple(self._frame_time_counts),
            clusters=self._clusters,
            yaw_rad=self._yaw_rad,
            queues=tally.queues(),
            totals=[Totals._make(_totals_of(ue)) for ue in tally.ues],
            videos=[ue.video and ue.video.copy() for ue in tally.ues],
        )
