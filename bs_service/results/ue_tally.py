"""One UE's counts, and how the counts of one UE or of several become fields of the summary."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bs_service.results.quantiles import quantile
from bs_service.results.video_tally import VideoTally
from bs_service.traffic.kind import Context
from bs_service.traffic.source import Source


@dataclass
class BeamTally:
    """Over the frames that a UE spent in a room: its loss against the best beam pair."""

    frames: int = 0
    sum_db: float = 0.0
    within_3_db: int = 0
    over_10_db: int = 0


class UeTally:
    """One UE's totals. `Tally` adds to them."""

    def __init__(self, source: Source, context: Context) -> None:
        self.name, self.initial = source.name, source.initial_queue
        self.arrived = self.delivered = self.dropped = 0
        self.blocks = self.failed_blocks = self.handovers = 0
        self.missed = 0  # frames with no report from it
        self.absent = 0  # those of them in which it was not in the cell
        self.joined_late = False  # and so may have missed a plan, though no frame
        self.predictions, self.error_rad = 0, 0.0
        self.delays: dict[int, int] = {}  # packets, by the frames that they waited
        self.beams = BeamTally()
        self.video = None
        if source.deadline_ms:
            self.video = VideoTally(source.deadline_ms, 1000 * source.traffic.interval_s(context))

    def summary(
        self, queued: int, frame_ms: float, mbps_per_packet: float, in_room: bool
    ) -> dict[str, Any]:
        error_deg = math.degrees(self.error_rad / self.predictions) if self.predictions else None
        mean_ms, p99_ms = delays_ms(self.delays, frame_ms) if self.delays else (None, None)
        return {
            "packets": {
                "initial": self.initial,
                "arrived": self.arrived,
                "delivered": self.delivered,
                "dropped": self.dropped,
                "queued": queued,
            },
            "throughput_mbps": self.delivered * mbps_per_packet,
            "mean_delay_ms": mean_ms,
            "p99_delay_ms": p99_ms,
            **link_summary([self]),
            "missed_reports": self.missed,
            "prediction_error_deg": error_deg,
            **(beam_summary([self.beams]) if in_room else {}),
            **(self.video.summary() if self.video else {}),
        }


def link_summary(ues: Sequence[UeTally]) -> dict[str, Any]:
    failed, blocks = sum(ue.failed_blocks for ue in ues), sum(ue.blocks for ue in ues)
    return {"block_error_rate": failed / max(blocks, 1), "handovers": sum(u.handovers for u in ues)}


def delays_ms(delays: dict[int, int], frame_ms: float) -> tuple[float, float]:
    """The mean and the 99th percentile."""
    waited = sum(frames * packets for frames, packets in delays.items())
    return waited * frame_ms / max(sum(delays.values()), 1), quantile(delays, 0.99) * frame_ms


def beam_summary(tallies: Sequence[BeamTally]) -> dict[str, Any]:
    if not (frames := sum(tally.frames for tally in tallies)):
        return {"beam_loss_db": None}
    loss = {
        "mean": sum(tally.sum_db for tally in tallies) / frames,
        "within_3_db": sum(tally.within_3_db for tally in tallies) / frames,
        "over_10_db": sum(tally.over_10_db for tally in tallies) / frames,
    }
    return {"beam_loss_db": loss}
