"""The numbers that a comparison keeps of each run, and how tables and figures name them."""

from dataclasses import dataclass
from typing import Any

from yawcast.notation import (
    COUNT,
    FAIRNESS,
    LOSS_DB,
    MBPS,
    MEAN_COUNT,
    MILLISECONDS,
    SHARE,
    WATTS,
    Notation,
)


@dataclass(frozen=True)
class Metric:
    heading: str
    notation: Notation


METRICS = {
    "cost": Metric("Cost", COUNT),
    "dropped": Metric("Dropped packets", MEAN_COUNT),
    "drop_rate": Metric("Share of packets dropped", SHARE),
    "mean_power_w": Metric("Mean power (W)", WATTS),
    "mean_queue_packets": Metric("Queued packets", MEAN_COUNT),
    "full_buffers_per_frame": Metric("Full buffers per frame", MEAN_COUNT),
    "mean_delay_ms": Metric("Mean delay (ms)", MILLISECONDS),
    "p99_delay_ms": Metric("p99 delay (ms)", MILLISECONDS),
    "video_on_time": Metric("Share of video frames on time", SHARE),
    "ues_satisfied": Metric("Share of UEs satisfied", SHARE),
    "mean_beam_loss_db": Metric("Mean beam loss (dB)", LOSS_DB),
    "airtime_used": Metric("Share of airtime used", SHARE),
    "throughput_mbps": Metric("Throughput (Mb/s)", MBPS),
    "fairness": Metric("Fairness (Jain's index)", FAIRNESS),
    "longest_freeze_ms": Metric("Longest freeze (ms)", MILLISECONDS),
    "worst_second_share": Metric("Share on time in the worst second", SHARE),
    "block_error_rate": Metric("Share of blocks that failed", SHARE),
    "handovers": Metric("Handovers", MEAN_COUNT),
}
# Only cells with video deadlines have the first two, and only rooms the last.
OPTIONAL_METRICS = ("video_on_time", "ues_satisfied", "mean_beam_loss_db")
# The runs of releases up to 0.2.0 lack these, and only the first three are in every cell.
ADDED_METRICS = (
    "airtime_used",
    "throughput_mbps",
    "fairness",
    "longest_freeze_ms",
    "worst_second_share",
    "block_error_rate",
    "handovers",
)


def metrics_of(summary: dict[str, Any], blocks_can_fail: bool = False) -> dict[str, float]:
    """From a run's summary. A metric that the cell does not have is left out."""
    packets, ues = summary["packets"], summary["ues"].values()
    found = summary | {
        "dropped": packets["dropped"],
        "drop_rate": packets["dropped"] / max(packets["initial"] + packets["arrived"], 1),
    }
    videos = [ue["video_frames"] for ue in ues if ue.get("video_frames")]
    if video_frames := sum(video["on_time"] + video["late"] for video in videos):
        found["video_on_time"] = sum(video["on_time"] for video in videos) / video_frames
    if satisfied := [ue["satisfied"] for ue in ues if ue.get("satisfied") is not None]:
        found["ues_satisfied"] = sum(satisfied) / len(satisfied)
    losses_db = [ue["beam_loss_db"]["mean"] for ue in ues if ue.get("beam_loss_db")]
    if losses_db := [loss_db for loss_db in losses_db if loss_db is not None]:
        found["mean_beam_loss_db"] = sum(losses_db) / len(losses_db)
    if not blocks_can_fail:
        found["block_error_rate"] = None
    if len(summary["access_points"]) < 2:
        found["handovers"] = None
    return {name: found[name] for name in METRICS if found.get(name) is not None}
