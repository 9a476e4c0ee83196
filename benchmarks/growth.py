"""How the time of a room's world grows with its players, access points and obstacles."""

import math
import time
from collections.abc import Iterator
from typing import Any

import yawcast
from benchmarks.runs import Line, ratio
from channel_emulator.setup import load_emulator_setup

FRAMES = 500
TRIES = 3


def _frame_us(changes: dict[str, Any]) -> float:
    """The least processor time of the world alone for a frame of `venue`."""
    world = load_emulator_setup(yawcast.load_scenario("venue", changes)).world(1)
    beams, tries_s = [0] * len(world.ue_codebooks), []
    for first in range(0, TRIES * FRAMES, FRAMES):
        began_s = time.process_time()
        for frame in range(first, first + FRAMES):
            world.gains(frame, beams, beams)
            world.readings(frame)
            world.updates(frame, beams)
            world.scene(frame, beams, beams)
        tries_s.append(time.process_time() - began_s)
    return min(tries_s) / FRAMES * 1e6


def _access_points(count: int) -> dict[str, Any]:
    along_m = [15 * (number + 0.5) / count for number in range(count)]
    return {"room.ap": [{"position_m": [x_m, 0.1, 3.3], "yaw_deg": 90} for x_m in along_m]}


def _pillars(count: int) -> dict[str, Any]:
    side = math.isqrt(count)
    shares = [(number + 0.5) / side for number in range(side)]
    spans = [([15 * x, 15 * x + 0.2], [10 * y, 10 * y + 0.2]) for x in shares for y in shares]
    return {"room.obstacle": [{"x_m": x_m, "y_m": y_m} for x_m, y_m in spans]}


def growth() -> Iterator[Line]:
    for what, changes, counts in (
        ("players", lambda count: {"ue.count": count}, (12, 40, 100)),
        ("access points", _access_points, (4, 16)),
        ("obstacles", _pillars, (25, 100)),
    ):
        one_us = _frame_us(changes(1))
        for count in counts:
            pair = _frame_us(changes(count)), one_us
            yield f"The world's frame of venue, {count} {what} against 1", ratio([pair], "µs")
