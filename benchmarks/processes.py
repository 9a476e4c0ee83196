"""Whole commands, by the wall clock: a frame across processes, and start-up."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks import bare
from benchmarks.release import released_python
from benchmarks.runs import ROUNDS, YAWCAST, Line, ratio, seconds_of, started, summary_of


def three_processes() -> Iterator[Line]:
    """The BS, the emulator and all UEs have a process each. Traces are on, and start-up is not."""

    def mean_frame_ms(python: str, layout: str) -> float:
        run = "run", "arena", "--scheduler=m-lwdf", "--periods=4", layout
        summary = summary_of(*run, python=python)
        return float(1000 * summary["timing"]["wall_s"] / summary["frames"])

    rounds = [
        (
            mean_frame_ms(released_python(), "--ues-per-process=12"),
            mean_frame_ms(sys.executable, "--ues-per-process=12"),
            mean_frame_ms(sys.executable, "--in-process"),
            bare.median_frame_ms(1, 2000),
        )
        for _ in range(ROUNDS)
    ]
    against_release = [(old, new) for old, new, _, _ in rounds]
    against_one = [(new, alone) for _, new, alone, _ in rounds]
    against_parts = [(new, alone + hops) for _, new, alone, hops in rounds]
    yield "Speed over 0.2.0: arena, 12 UEs, three processes", ratio(against_release, "ms")
    yield "Its frame against one process", ratio(against_one, "ms")
    yield "The same, with bare pyzmq's five hops added to that", ratio(against_parts, "ms")


def frame() -> Iterator[Line]:
    """`paper` with a process for each of its 8 UEs, from `sound` to `delivered`."""

    def frame_ms(*options: str, python: str = sys.executable) -> float:
        summary = summary_of("run", "--periods=10", *options, python=python)
        return float(summary["timing"]["frame_ms_p50"])

    with tempfile.TemporaryDirectory() as keys:
        subprocess.run([*YAWCAST, "keys", keys], check=True, capture_output=True)
        rounds = [
            (
                bare.median_frame_ms(8, 2000),
                frame_ms(),
                frame_ms(f"--keys={keys}"),
                frame_ms(python=released_python()),
            )
            for _ in range(ROUNDS)
        ]
    lines = "Median frame of paper against bare pyzmq", "The same, with keys", "The same, 0.2.0"
    for index, what in enumerate(lines, 1):
        yield what, ratio([(timed[index], timed[0]) for timed in rounds], "ms")


def startup() -> Iterator[Line]:
    """A run of one frame. A first round fills the caches, and is left out."""
    cells = {
        "paper, one process": ["paper", "--in-process"],
        "paper, ten processes": ["paper"],
        "arena, one process": ["arena", "--in-process", "--scheduler=m-lwdf"],
    }
    one_frame = "--periods=1", "--set=timing.period_frames=1", "--no-report"
    for what, cell in cells.items():
        run = "run", *cell, *one_frame
        rounds = [
            (seconds_of(*run, python=released_python()), seconds_of(*run))
            for _ in range(ROUNDS + 1)
        ]
        yield f"Start-up speed over 0.2.0: {what}", ratio(rounds[1:], "s")


def _server_us_per_ue_and_frame(ues: int) -> dict[str, float]:
    """Processor time over the second and third periods, with ZeroMQ's threads."""
    options = f"--set=ue.count={ues // 2}", f"--ues-per-process={ues // 4}", "--timeout=60"
    with started("run", "--periods=0", "--no-report", *options) as launcher:
        process, readings = psutil.Process(launcher.pid), []
        for goal in (100, 300):
            frames = 0
            while frames < goal:
                time.sleep(0.02)
                for path in Path(process.cwd()).glob("runs/*/summary.json"):
                    frames = json.loads(path.read_text())["frames"]
            used_s = {
                child.cmdline()[4]: sum(child.cpu_times()[:2]) for child in process.children()
            }
            readings.append((frames, used_s))
    (first, before), (last, after) = readings
    return {name: 1e6 * (after[name] - before[name]) / (last - first) / ues for name in after}


def servers() -> Iterator[Line]:
    many, few = _server_us_per_ue_and_frame(1000), _server_us_per_ue_and_frame(100)
    for service in ("bs", "emulator"):
        pair = many[service], few[service]
        yield f"Time for a UE's frame, 1,000 UEs against 100, {service}", ratio([pair], "µs")
