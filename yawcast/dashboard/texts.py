"""The page's figures and sentences as text, so that they read as in the terminal and the report."""

from typing import Any

from bs_service.setup import BsSetup
from yawcast.causes import cause_label, main_cause, why_late
from yawcast.dashboard.feed import Snapshot
from yawcast.notation import DECIBELS, MILLISECONDS, RATIO, SHARE, WATTS

Fields = dict[str, Any]


def worst_ue(setup: BsSetup, snapshot: Snapshot) -> Fields | None:
    """Return the worst UE's index with a sentence on why, or None while no UE has lost anything.

    Where traffic has deadlines it has the least video on time, and else the most packets dropped.
    """
    if any(snapshot.videos):
        shares = snapshot.on_time_shares()
        ue = min(shares, key=shares.__getitem__, default=None)
        video = None if ue is None else snapshot.videos[ue]
        if ue is None or not video or not video.late:
            return None
        why = f"{SHARE(shares[ue])} of its video on time. {why_late(video.causes)}"
    else:
        dropped = _dropped_shares(setup, snapshot)
        if not any(dropped):
            return None
        ue = dropped.index(max(dropped))
        why = f"{SHARE(dropped[ue])} of its packets dropped because its buffer was full."
    return {"ue": ue, "text": f"The worst UE is {setup.sources[ue].name}, with {why}"}


def _dropped_shares(setup: BsSetup, snapshot: Snapshot) -> list[float]:
    return [
        totals.dropped / max(source.initial_queue + totals.arrived, 1)
        for source, totals in zip(setup.sources, snapshot.totals, strict=True)
    ]


def cell_texts(setup: BsSetup, snapshot: Snapshot) -> dict[str, str]:
    cell, last, frames = setup.cell, snapshot.last, max(snapshot.frames, 1)
    powers_w = [frame.power_w for frame in snapshot.recent]
    offered = sum(source.initial_queue for source in setup.sources)
    offered += sum(totals.arrived for totals in snapshot.totals)
    dropped = sum(totals.dropped for totals in snapshot.totals)
    blocks = sum(totals.blocks for totals in snapshot.totals)
    failed_blocks = sum(totals.failed_blocks for totals in snapshot.totals)
    speed = frames * cell.timing.frame_s / last.elapsed_s if last and last.elapsed_s else None
    longest_ms = max([cell.timing.frame_ms, *(frame.frame_ms for frame in snapshot.recent)])
    return {
        "power": f"{WATTS(last.power_w if last else 0)} W",
        "mean_power": f"{WATTS(sum(powers_w) / max(len(powers_w), 1))} W",
        "max_power": f"{WATTS(cell.link.max_power_w * len(snapshot.airtimes))} W",
        "dropped_share": SHARE(dropped / max(offered, 1)),
        "block_errors": SHARE(failed_blocks / blocks if blocks else None),
        "late_share": SHARE(snapshot.late_frames / frames),
        "speed": f"{RATIO(min(speed, 1))}× real time" if speed else "no frames yet",
        "longest_frame": f"{MILLISECONDS(longest_ms)} ms",
    }


def video_texts(video: Fields | None) -> dict[str, str]:
    """Return the texts of a summary's video fields, for one UE or for the cell."""
    if video is None:
        return {}
    cause = main_cause(video["late_causes"])
    return {
        "on_time": SHARE(video["on_time_share"]),
        "mean_latency": MILLISECONDS(video["mean_latency_ms"]),
        "p99_latency": MILLISECONDS(video.get("p99_latency_ms")),
        "longest_freeze": MILLISECONDS(video.get("longest_freeze_ms")),
        "main_cause": cause_label(cause).lower() if cause else "",
        "why_late": why_late(video["late_causes"]),
    }


def snr_text(snr_db: float | None, reported: bool) -> str:
    return "no signal" if reported and snr_db is None else DECIBELS(snr_db)
