"""The time of `yawcast coverage`, and how a room's grows with its access points and obstacles.

python -m benchmarks.coverage [commands] [growth]

`commands` takes minutes, as it runs 0.2.0's capacity search to measure against.
"""

import math
import subprocess
import sys
import tempfile
import time
from typing import Any

import yawcast
from benchmarks.release import released_python
from channel_emulator.setup import load_emulator_setup

FRAMES = 500
TRIES = 3


def _seconds(python: str, *arguments: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        began_s = time.perf_counter()
        command = [python, "-m", "yawcast", *arguments]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - began_s


def commands() -> None:
    _seconds(sys.executable, "coverage", "--step-m=5")  # It compiles the kernels.
    search_s = _seconds(released_python(), "capacity")
    print(f"Time relative to 0.2.0's `yawcast capacity`, which took {search_s:.0f} s")
    for options, target in (([], 0.1), (["--place=4"], 1)):
        took_s = _seconds(sys.executable, "coverage", "venue", *options)
        what = " ".join(["coverage venue", *options])
        print(f"  {what:26}{took_s / search_s:7.3f} ({took_s:.1f} s); at most {target}")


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


def growth() -> None:
    for what, changes, counts in (
        ("access points", _access_points, (1, 4, 16)),
        ("obstacles", _pillars, (1, 25, 100)),
    ):
        times_us = [_frame_us(changes(count)) for count in counts]
        print(f"The world's time for a frame of venue, by its {what}, relative to one")
        for count, time_us in zip(counts, times_us, strict=True):
            print(f"  {count:3}{time_us / times_us[0]:7.2f} ({time_us:.0f} µs)")


if __name__ == "__main__":
    for section in (growth, commands):
        if section.__name__ in sys.argv[1:] or not sys.argv[1:]:
            section()
