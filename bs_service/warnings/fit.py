"""Traffic that would fare badly even in an empty cell, because the cell's sizes do not suit it."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from bs_service.setup import BsSetup
from bs_service.traffic.source import Source
from common.link.budget import ROUNDING_PACKETS
from common.names import listing

# Ours to choose: a loss to rounding that is worth a warning.
_TOLERATED_WASTE = 0.15
# A deadline must be long enough for this share of the video frames, to satisfy a UE.
_TIMELY_SHARE = 0.99

# How the two warnings open that a higher bit rate brings on.
OF_LARGE_BURSTS = ("Deadline too short", "Buffer too small")
_SHORT_DEADLINE = (
    "Deadline too short for the frames and the rate: {names}. A video frame may wait a whole frame"
    " before it is sent, and a large one is then in after {value:.3g} ms at best. Shorten"
    " timing.frame_ms, lower the stream's rate, or lengthen its deadline."
)
_SMALL_BUFFER = (
    "Buffer too small for the largest bursts: {names}. They have up to {value:,.0f} packets. What"
    " does not fit is dropped, and a video frame with a deadline is dropped whole. Raise"
    " queue.capacity_packets."
)
_LARGE_PACKETS = (
    "Packets too large for the video frames: {names}. Each is rounded up to whole packets, which"
    " adds {value:.0%} to the stream's rate. Lower queue.packet_bytes, and raise"
    " queue.capacity_packets to match."
)


def fit_warnings(setup: BsSetup, best_packets: list[float]) -> list[str]:
    """`best_packets` is what a frame carries to each UE at its best. Each fault is told once."""
    found: dict[str, dict[str, float]] = defaultdict(dict)  # by text: each UE's figure
    for source, best in zip(setup.sources, best_packets, strict=True):
        for text, value in _faults(setup, source, best):
            found[text][source.name] = value
    warnings = [
        text.format(names=listing(list(values)), value=max(values.values()))
        for text, values in found.items()
    ]
    return warnings + _wasted_link(setup, max(best_packets))


def _faults(setup: BsSetup, source: Source, best_packets: float) -> Iterator[tuple[str, float]]:
    timing, queue = setup.cell.timing, setup.cell.queue
    sizes = source.traffic.usual_bytes(setup.context(source.name)) / queue.packet_bytes
    if not sizes.any():
        return
    packets = np.ceil(sizes)
    if packets.max() > queue.capacity_packets:
        yield _SMALL_BUFFER, packets.max()
    if not source.deadline_ms:
        return
    if (added := packets.sum() / sizes.sum() - 1) > _TOLERATED_WASTE:
        yield _LARGE_PACKETS, added
    # A link too weak for its stream has a warning of its own, so it counts as keeping up.
    rate = max(best_packets, source.arrival_rate)
    slots = math.ceil(np.quantile(packets, _TIMELY_SHARE) / rate * timing.slots - ROUNDING_PACKETS)
    least_ms = timing.frame_ms * (1 + slots / timing.slots)
    if source.deadline_ms < least_ms - 1e-9:
        yield _SHORT_DEADLINE, least_ms


def _wasted_link(setup: BsSetup, best_packets: float) -> list[str]:
    """An ideal link's frame carries whole packets. Below the ceiling it loses half of one."""
    link = setup.cell.link
    if setup.cell.radio.link != "ideal":
        return []
    if best_packets >= link.packets_per_bit_hz * link.max_bits_per_hz - ROUNDING_PACKETS:
        lost = best_packets - int(best_packets + ROUNDING_PACKETS)
    else:
        lost = 0.5 if best_packets >= 1 else 0.0
    if lost <= _TOLERATED_WASTE * best_packets:
        return []
    return [
        f"Whole packets waste {lost / best_packets:.0%} of the link: a frame carries at most"
        f" {best_packets:.3g} packets, and that is rounded down. Lower queue.packet_bytes, or"
        " lengthen timing.frame_ms and raise timing.slots."
    ]
