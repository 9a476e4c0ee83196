"""The rows of frames.csv: one for each frame and UE."""

import math

from common.protocol.events import FrameResult
from common.radio.link import LinkBudget

# After `frame` and `ue`. A number that a UE did not report is NaN.
COLUMNS: dict[str, type] = {
    "queue": int,
    "arrived": int,
    "delivered": int,
    "dropped": int,
    "power_w": float,
    "snr_db": float,
    "served": int,
    "yaw_deg": float,
    "ue_beam": int,
    "bs_beam": int,
}


def frame_rows(frame: FrameResult, link: LinkBudget) -> list[tuple[float, ...]]:
    return [
        (
            frame.queue[ue],
            frame.arrived[ue],
            frame.delivered if ue == frame.served else 0,
            frame.dropped[ue],
            frame.power_w if ue == frame.served else 0.0,
            snr_db(frame.gain[ue], link),
            int(ue == frame.served),
            math.nan if yaw_rad is None else math.degrees(yaw_rad),
            frame.ue_beam[ue],
            frame.bs_beam[ue],
        )
        for ue, yaw_rad in enumerate(frame.yaw_rad)
    ]


def snr_db(gain: float | None, link: LinkBudget) -> float:
    """At the base power, so that it shows the channel and not the scheduler."""
    if gain is None:
        return math.nan
    snr = gain * link.base_power_w / link.noise_w
    return 10 * math.log10(snr) if snr > 0 else -math.inf
