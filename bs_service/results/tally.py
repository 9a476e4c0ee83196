"""A run's summary, kept up to date in memory that does not grow with the run."""

import hashlib
import math
from collections import Counter
from itertools import chain
from typing import Any, Protocol

import numpy as np

from bs_service.results.quantiles import quantile
from bs_service.results.ue_tally import UeTally, beam_summary, delays_ms, link_summary
from bs_service.results.video_tally import video_summary
from bs_service.setup import BsSetup
from bs_service.warnings.reports import missed_reports_warning
from common.names import listing
from common.protocol.events import Began, FrameResult, Joined, Result

RESULT_FORMAT = 1
STARVED = "UEs were starved"  # opens that warning
# Frame times are counted in bins 1% wide.
_BINS_PER_LOG = 100
_FRAMES_HELD = 64
# A UE is starved if the share of its packets that were delivered is under this part of the share
# of the best-served UE. Before each could have had some turns, that says nothing.
_STARVED_SHARE = 0.05
_LEAST_TURNS = 10


class LiveBooks(Protocol):
    """What the driver knows of live traffic, and the machine does not."""

    def summary(self) -> dict[str, Any]: ...

    def warning(self) -> str | None: ...


class Tally:
    """Takes the BS's results from the driver, and gives the summary at any moment.

    Adding up many frames at once is several times cheaper than one by one, so frames are held back
    until there are enough, or until `ues` or the summary is read. `frames`, `late_frames` and
    `last` are always up to date. Only one thread may use it.

    The warm-up is left out of the shares on time, the delays and the beam loss. The packets'
    books, the cost and the airtime cover the whole run.
    """

    def __init__(self, setup: BsSetup, dropped_messages: Counter[str]) -> None:
        self.setup = setup
        self.frames = self.late_frames = 0
        self.dropped_messages = dropped_messages
        self.began = Began(files=[], warnings=[])
        self.last: FrameResult | None = None
        self.error: str | None = None  # why the run failed
        self.live: LiveBooks | None = None
        self.recorded_frames: int | None = None  # in the folder, if that has had to stop
        self._begun = False
        self._warmup_s = setup.cell.warmup_s
        self.warmup_frames = setup.cell.timing.frames_covering(1000 * self._warmup_s)
        self._slots_used = [0] * len(setup.bs_beams)  # by access point
        self._attached: Counter[int] = Counter()  # by access point: UEs, summed over frames
        self._held: list[FrameResult] = []
        self._ues = [UeTally(source, setup.context(source.name)) for source in setup.sources]
        self._cost = self._power_w = 0.0
        self._queued = self._full = 0
        self._frame_times: Counter[int] = Counter()
        self._decisions = hashlib.sha256()

    @property
    def ues(self) -> list[UeTally]:
        self._add_held_frames()
        return self._ues

    def add(self, result: Result) -> None:
        if type(result) is FrameResult:
            self.frames += 1
            self.late_frames += result.late
            self.last = result
            self._held.append(result)
            if len(self._held) == _FRAMES_HELD:
                self._add_held_frames()
        elif type(result) is Began:
            self.began, self._begun = result, True
        elif type(result) is Joined:
            self._ues[result.ue].joined_late |= self._begun

    def queues(self) -> list[int]:
        """The queues after the last frame, from the BS's own count and not from the totals."""
        last = self.last
        if last is None:
            return [ue.initial for ue in self._ues]
        queues = [q + a - d for q, a, d in zip(last.queue, last.arrived, last.dropped, strict=True)]
        for share in last.shares:
            queues[share.ue] -= share.delivered
        return queues

    def airtimes(self) -> list[float]:
        """The share of each access point's slots that were given out."""
        self._add_held_frames()
        slots = max(self.frames, 1) * self.setup.cell.timing.slots
        return [used / slots for used in self._slots_used]

    def summary(self) -> dict[str, Any]:
        setup, queues = self.setup, self.queues()
        frames, frame_ms = max(self.frames, 1), setup.cell.timing.frame_ms
        mbps_per_packet = 8 * setup.cell.queue.packet_bytes / (1000 * frames * frame_ms)
        ues = {
            ue.name: ue.summary(queued, frame_ms, mbps_per_packet, setup.in_room)
            for ue, queued in zip(self.ues, queues, strict=True)
        }
        books = [ue["packets"] for ue in ues.values()]
        delays: Counter[int] = Counter()
        for ue in self._ues:
            delays.update(ue.delays)
        mean_delay_ms, p99_delay_ms = delays_ms(delays, frame_ms)
        recorded = self.frames if self.recorded_frames is None else self.recorded_frames
        airtimes = self.airtimes()
        return {
            "format": RESULT_FORMAT,
            "scheduler": setup.options.scheduler,
            "seed": setup.options.seed,
            "frames": self.frames,
            "complete": self.frames == setup.cell.timing.frames > 0,
            "recorded_frames": recorded,
            "error": self.error,
            "warmup_s": self._warmup_s,
            "cost": self._cost + sum(queues),
            "mean_power_w": self._power_w / frames,
            "mean_queue_packets": self._queued / frames,
            "full_buffers_per_frame": self._full / frames,
            "mean_delay_ms": mean_delay_ms,
            "p99_delay_ms": p99_delay_ms,
            "packets": {key: sum(book[key] for book in books) for key in books[0]},
            "throughput_mbps": sum(book["delivered"] for book in books) * mbps_per_packet,
            "airtime_used": sum(airtimes) / len(airtimes),
            "fairness": _fairness(self._ues),
            **link_summary(self._ues),
            "access_points": {
                name: {"airtime_used": airtimes[at], "mean_ues": self._attached[at] / frames}
                for at, name in enumerate(setup.access_points)
            },
            **(beam_summary([ue.beams for ue in self._ues]) if setup.in_room else {}),
            **self._video_summary(),
            "ues": ues,
            **({"live": self.live.summary()} if self.live else {}),
            "timing": {
                "realtime": setup.options.realtime,
                "paced": setup.options.paced,
                "wall_s": self.last.elapsed_s if self.last else 0.0,
                "frame_ms_p50": self._frame_ms(0.5),
                "frame_ms_p99": self._frame_ms(0.99),
                "late_frames": self.late_frames,
                "plans": self.last.plans if self.last else 0,
            },
            "dropped_messages": dict(sorted(self.dropped_messages.items())),
            "files": [file.model_dump() for file in self.began.files],
            "warnings": self.warnings(),
            "notes": self.began.notes,
            "decisions_sha256": self._decisions.hexdigest(),
        }

    def warnings(self) -> list[str]:
        return [*self.began.warnings, *self.warnings_at_end()]

    def warnings_at_end(self) -> list[str]:
        """What the frames so far have shown."""
        ues, warnings = self.ues, []
        if self.recorded_frames is not None:
            warnings.append(
                "The folder reached its budget of disk, so the traces and the tables end at about"
                f" frame {self.recorded_frames:,}. The summary covers the whole run."
            )
        if self.live and (warning := self.live.warning()):
            warnings.append(warning)
        if self.setup.options.realtime:
            absent = sum(ue.absent for ue in ues)
            missed = sum(ue.missed for ue in ues) - absent
            if warning := missed_reports_warning(missed, self.frames * len(ues) - absent):
                warnings.append(warning)
        elif names := [ue.name for ue in ues if ue.missed or ue.joined_late]:
            warnings.append(
                "Absent from some frames or plans, so this is not the seed's usual run:"
                f" {listing(names)}."
            )
        if self._queued and not any(ue.delivered for ue in ues):
            warnings.append(
                f"{self.setup.options.scheduler} delivered no packet, so its delay means nothing."
            )
        elif names := self._starved():
            warnings.append(
                f"{STARVED}: {listing(names)}. Almost none of their packets were delivered,"
                " and the cell's delay counts only those that were. Check the scheduler, and their"
                " signal."
            )
        return warnings

    def _starved(self) -> list[str]:
        shares = {
            ue.name: ue.delivered / (ue.initial + ue.arrived)
            for ue in self._ues
            if ue.initial + ue.arrived >= _LEAST_TURNS
            and self.frames - ue.missed >= _LEAST_TURNS * len(self._ues)
        }
        least = _STARVED_SHARE * max(shares.values(), default=0)
        uncovered = self.began.uncovered  # No scheduler could serve these.
        return [name for name, share in shares.items() if share < least and name not in uncovered]

    def _video_summary(self) -> dict[str, Any]:
        videos = {ue.name: ue.video for ue in self._ues if ue.video}
        if not videos:
            return {}
        shares = {name: video.share for name, video in videos.items() if video.share is not None}
        return video_summary(list(videos.values())) | {
            "satisfied_ues": sum(bool(video.satisfied) for video in videos.values()),
            "undecided_ues": len(videos) - len(shares),
            "worst_ue": min(shares, key=shares.__getitem__, default=None),
        }

    def _frame_ms(self, share: float) -> float:
        if not self.frames:
            return 0.0
        return 1000 * math.exp(quantile(self._frame_times, share) / _BINS_PER_LOG)

    def _add_held_frames(self) -> None:
        if frames := self._held:
            self._held = []
            self._add_totals(frames)
            self._add_shares(frames)
            self._add_reports(frames)
            self._add_scenes(frames)

    def _add_totals(self, frames: list[FrameResult]) -> None:
        capacity = self.setup.cell.queue.capacity_packets
        for frame in frames:
            self._cost += frame.cost
            self._power_w += frame.power_w
            self._queued += sum(frame.queue)
            self._full += frame.queue.count(capacity)
        self._frame_times.update(
            [round(math.log(frame.took_s + 1e-9) * _BINS_PER_LOG) for frame in frames]
        )
        arrived = map(sum, zip(*[frame.arrived for frame in frames], strict=True))
        dropped = map(sum, zip(*[frame.dropped for frame in frames], strict=True))
        for ue, more_arrived, more_dropped in zip(self._ues, arrived, dropped, strict=True):
            ue.arrived += more_arrived
            ue.dropped += more_dropped

    def _add_shares(self, frames: list[FrameResult]) -> None:
        """The hash has a line for each frame: `ue,packets`, or with slots `ue,slots,packets;…`."""
        has_slots, lines = self.setup.cell.timing.slots * len(self._slots_used) > 1, []
        for frame in frames:
            if has_slots:
                lines.append(";".join([f"{s.ue},{s.slots},{s.delivered}" for s in frame.shares]))
            else:
                lines.append(f"{-1 if frame.served is None else frame.served},{frame.delivered}")
            for share in frame.shares:
                ue = self._ues[share.ue]
                ue.delivered += share.delivered
                ue.blocks += share.blocks
                ue.failed_blocks += share.failed_blocks
                self._slots_used[share.access_point] += share.slots
                delays, warm_for = ue.delays, frame.frame - self.warmup_frames
                for waited, packets in share.delays:
                    if waited <= warm_for or not self.warmup_frames:
                        delays[waited] = delays.get(waited, 0) + packets
            for end in frame.video_frames:
                if (video := self._ues[end.ue].video) and end.arrived_s >= self._warmup_s:
                    video.add(end)
        self._decisions.update(("\n".join(lines) + "\n").encode())

    def _add_reports(self, frames: list[FrameResult]) -> None:
        gains = zip(*[frame.gain for frame in frames], strict=True)
        errors = zip(*[frame.prediction_error_rad for frame in frames], strict=True)
        for ue, its_gains, its_errors in zip(self._ues, gains, errors, strict=True):
            ue.missed += its_gains.count(None)
            ue.predictions += len(frames) - its_errors.count(None)
            ue.error_rad += sum(map(abs, filter(None, its_errors)))
        self._attached.update(chain.from_iterable([frame.access_point for frame in frames]))
        for frame in frames:
            for index in frame.handovers:
                self._ues[index].handovers += 1
            for index in frame.absent:
                self._ues[index].absent += frame.gain[index] is None
                self._attached[frame.access_point[index]] -= 1

    def _add_scenes(self, frames: list[FrameResult]) -> None:
        warm = [frame for frame in frames if frame.frame >= self.warmup_frames]
        seen = [(frame.scene.beam_loss_db, frame.absent) for frame in warm if frame.scene]
        if not seen:
            return
        loss_db = np.array([losses for losses, _ in seen])
        counted = np.ones(loss_db.shape, dtype=bool)
        for index, (_, absent) in enumerate(seen):
            if absent:
                counted[index, absent] = False
        sums = (np.array([counted, loss_db, loss_db <= 3, loss_db > 10]) * counted).sum(axis=1)
        for ue, (count, sum_db, within, over) in zip(self._ues, sums.T.tolist(), strict=True):
            ue.beams.frames += int(count)
            ue.beams.sum_db += sum_db
            ue.beams.within_3_db += int(within)
            ue.beams.over_10_db += int(over)


def _fairness(ues: list[UeTally]) -> float | None:
    """Jain's index of the UEs' shares of their own packets delivered: 1 if all are equal."""
    shares = [ue.delivered / had for ue in ues if (had := ue.initial + ue.arrived)]
    if not any(shares):
        return None
    return min(sum(shares) ** 2 / (len(shares) * sum(share * share for share in shares)), 1.0)
