"""A run's summary, kept up to date in memory that does not grow with the run."""

import hashlib
import math
from collections import Counter
from typing import Any

from bs_service.setup import BsSetup
from common.names import listing
from common.protocol.events import Began, FrameResult, Result

RESULT_FORMAT = 1
# Frame times are counted in bins 1% wide.
_BINS_PER_LOG = 100


class _UeTally:
    def __init__(self, initial: int) -> None:
        self.initial = initial
        self.arrived = self.delivered = self.dropped = self.missed = self.predictions = 0
        self.error_rad = 0.0

    def packets(self, queued: int) -> dict[str, int]:
        return {
            "initial": self.initial,
            "arrived": self.arrived,
            "delivered": self.delivered,
            "dropped": self.dropped,
            "queued": queued,
        }


class Tally:
    def __init__(self, setup: BsSetup, dropped_messages: Counter[str]) -> None:
        self.setup = setup
        self.frames = self.late_frames = 0
        self.ues = [_UeTally(source.initial_queue) for source in setup.sources]
        self.dropped_messages = dropped_messages
        self.began = Began(files=[], warnings=[])
        self.last: FrameResult | None = None
        self._cost = self._power_w = 0.0
        self._queued = self._full = 0
        self._delays: Counter[int] = Counter()
        self._frame_times: Counter[int] = Counter()
        self._decisions = hashlib.sha256()

    def add(self, result: Result) -> None:
        if type(result) is FrameResult:
            self._add_frame(result)
        elif type(result) is Began:
            self.began = result

    def _add_frame(self, frame: FrameResult) -> None:
        self.frames += 1
        self.last = frame
        self.late_frames += frame.late
        self._cost += frame.cost
        self._power_w += frame.power_w
        self._queued += sum(frame.queue)
        self._full += frame.queue.count(self.setup.cell.queue.capacity_packets)
        self._frame_times[round(math.log(max(frame.took_s, 1e-9)) * _BINS_PER_LOG)] += 1
        served = -1 if frame.served is None else frame.served
        self._decisions.update(b"%d,%d\n" % (served, frame.delivered))
        if frame.served is not None:
            self.ues[frame.served].delivered += frame.delivered
        for frames, packets in frame.delays:
            self._delays[frames] += packets
        for ue, arrived, dropped, gain, error_rad in zip(
            self.ues, frame.arrived, frame.dropped, frame.gain, frame.prediction_error_rad,
            strict=True,
        ):  # fmt: skip
            ue.arrived += arrived
            ue.dropped += dropped
            if gain is None:
                ue.missed += 1
            if error_rad is not None:
                ue.predictions += 1
                ue.error_rad += abs(error_rad)

    def queues(self) -> list[int]:
        """The queues after the last frame, from the BS's own count and not from the totals."""
        last = self.last
        if last is None:
            return [ue.initial for ue in self.ues]
        queues = [q + a - d for q, a, d in zip(last.queue, last.arrived, last.dropped, strict=True)]
        if last.served is not None:
            queues[last.served] -= last.delivered
        return queues

    def summary(self) -> dict[str, Any]:
        frames, frame_ms = max(self.frames, 1), self.setup.cell.timing.frame_ms
        queues = self.queues()
        ues = {
            source.name: {
                "packets": ue.packets(queued),
                "missed_reports": ue.missed,
                "prediction_error_deg": (
                    math.degrees(ue.error_rad / ue.predictions) if ue.predictions else None
                ),
            }
            for source, ue, queued in zip(self.setup.sources, self.ues, queues, strict=True)
        }
        books = [ue.packets(queued) for ue, queued in zip(self.ues, queues, strict=True)]
        waited = sum(delay * packets for delay, packets in self._delays.items())
        return {
            "format": RESULT_FORMAT,
            "scheduler": self.setup.options.scheduler,
            "seed": self.setup.options.seed,
            "frames": self.frames,
            "complete": self.frames == self.setup.cell.timing.frames > 0,
            "cost": self._cost + sum(queues),
            "mean_power_w": self._power_w / frames,
            "mean_queue_packets": self._queued / frames,
            "full_buffers_per_frame": self._full / frames,
            "mean_delay_ms": waited * frame_ms / max(self._delays.total(), 1),
            "p99_delay_ms": _quantile(self._delays, 0.99) * frame_ms,
            "packets": {key: sum(book[key] for book in books) for key in books[0]},
            "ues": ues,
            "timing": {
                "realtime": self.setup.options.realtime,
                "wall_s": self.last.elapsed_s if self.last else 0.0,
                "frame_ms_p50": self._frame_ms(0.5),
                "frame_ms_p99": self._frame_ms(0.99),
                "late_frames": self.late_frames,
                "plans": self.last.plans if self.last else 0,
            },
            "dropped_messages": dict(sorted(self.dropped_messages.items())),
            "files": [file.model_dump() for file in self.began.files],
            "warnings": [*self.began.warnings, *self.warnings_at_end()],
            "decisions_sha256": self._decisions.hexdigest(),
        }

    def warnings_at_end(self) -> list[str]:
        warnings = []
        names = [s.name for s, ue in zip(self.setup.sources, self.ues, strict=True) if ue.missed]
        if names and not self.setup.options.realtime:
            warnings.append(
                f"Absent from some frames, so this is not the seed's usual run: {listing(names)}."
            )
        if self._queued and not any(ue.delivered for ue in self.ues):
            warnings.append(
                f"{self.setup.options.scheduler} delivered no packet, so its delay means nothing."
            )
        return warnings

    def _frame_ms(self, share: float) -> float:
        if not self.frames:
            return 0.0
        return 1000 * math.exp(_quantile(self._frame_times, share) / _BINS_PER_LOG)


def _quantile(counts: Counter[int], share: float) -> int:
    """The least value with at least `share` of the counts at or below it."""
    left = share * counts.total()
    for value in sorted(counts):
        left -= counts[value]
        if left <= 1e-9:
            return value
    return 0
