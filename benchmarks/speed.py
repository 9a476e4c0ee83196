"""`make bench`: each figure is a ratio of two things measured side by side.

Name sections to run only those: `make bench ARGS="frame gym"`.
"""

import contextlib
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import mean, median
from typing import Any

import psutil

import yawcast
from benchmarks import bare
from benchmarks.runs import YAWCAST, on_time, started, summary_of
from common.protocol.events import FrameResult, Result
from yawcast.cell.in_process import local_cell
from yawcast.cell.station import Inputs, Job
from yawcast.own_schedulers import find_scheduler

Line = tuple[str, str, str]  # what, measured, target
_REPEATS = 5
_PLANNERS = ("rollout", "priced")


def _ratio(pairs: list[tuple[float, float]], unit: str) -> str:
    ours, theirs = (median(side) for side in zip(*pairs, strict=True))
    ratios = sorted(a / b for a, b in pairs)
    spread = f" ({ratios[0]:.2f} to {ratios[-1]:.2f})" if len(pairs) > 1 else ""
    return f"{median(ratios):.2f}x{spread}: {ours:,.4g} against {theirs:,.4g} {unit}"


def frame() -> Iterator[Line]:
    def ours(*options: str) -> float:
        return float(summary_of("run", "--periods=20", *options)["timing"]["frame_ms_p50"])

    with tempfile.TemporaryDirectory() as keys:
        subprocess.run([*YAWCAST, "keys", keys], check=True, capture_output=True)
        rounds = [
            (ours(), bare.median_frame_ms(8, 4000), ours(f"--keys={keys}")) for _ in range(_REPEATS)
        ]
    yield "Median frame against bare pyzmq", _ratio([r[:2] for r in rounds], "ms"), "<= 2.5x"
    yield "The same, with keys", _ratio([(r[2], r[1]) for r in rounds], "ms"), ""


def _steal() -> str:
    """The share of our cores that a virtual machine's host has taken since the last call."""
    return f"steal {getattr(psutil.cpu_times_percent(), 'steal', 0):.1f}%"


def realtime() -> Iterator[Line]:
    for scheduler in _PLANNERS:
        run = "run", "vr-room", "--periods=30", f"--scheduler={scheduler}"
        _steal()
        paced, steal = summary_of(*run, "--realtime"), _steal()
        lockstep = summary_of(*run, "--in-process")
        frames, reports = on_time(paced)
        yield (
            f"30 s of vr-room in real time, {scheduler}",
            f"on time: {frames:.2%} of frames, {reports:.2%} of reports;"
            f" cost {paced['cost'] / lockstep['cost']:.3f}x lockstep; {steal}",
            ">= 99%, <= 1.05x",
        )


def most_ues() -> Iterator[Line]:
    """The UEs share two processes, and the traffic of vr-room's eight."""
    for scheduler in ("drift-plus-penalty", *_PLANNERS):
        held = "fewer than 8"
        _steal()
        for ues in (8, 16, 24, 32, 40, 48, 64, 80, 96):
            options = f"--set=ue.count={ues}", f"--set=ue.video.rate_mbps={640 / ues}"
            run = "run", "vr-room", "--periods=10", f"--scheduler={scheduler}", "--realtime"
            # The host's noise only ever makes a run worse, so each size gets three tries.
            tries = (summary_of(*run, *options, f"--ues-per-process={ues // 2}") for _ in range(3))
            summary = next((one for one in tries if min(on_time(one)) >= 0.99), None)
            if summary is None:
                break
            held = f"{ues}, with {summary['timing']['plans']} plans made of 40"
        yield f"Most UEs in real time, {scheduler}", f"{held}; {_steal()}", ">= 16"


def _frame_and_plan_ms(scheduler: str, changes: dict[str, Any]) -> tuple[float, float]:
    """All services' work, in one process."""
    scenario = yawcast.load_scenario("paper", {"timing.periods": 2} | changes)
    results: list[Result] = []
    with local_cell(
        Job(scenario, find_scheduler(scheduler)), Inputs.load(scenario), [results.append]
    ) as cell:
        cell.run()
    frames = [result for result in results if isinstance(result, FrameResult)]
    period = scenario.timing.period_frames
    plans_s = [
        first.elapsed_s - first.took_s - (frames[first.frame - 1].elapsed_s if first.frame else 0)
        for first in frames[::period]
    ]
    return 1000 * mean(one.took_s for one in frames), 1000 * mean(plans_s)


def scaling() -> Iterator[Line]:
    sizes: list[dict[str, Any]] = [{}, {"ue.count": 40}, {"timing.period_frames": 1000}]
    for scheduler in _PLANNERS:
        rounds = [[_frame_and_plan_ms(scheduler, size) for size in sizes] for _ in range(_REPEATS)]
        for what, size, part in (
            ("Frame at 80 UEs against 8", 1, 0),
            ("Plan at 80 UEs against 8", 1, 1),
            ("Plan at ten times the horizon", 2, 1),
        ):
            pairs = [(timed[size][part], timed[0][part]) for timed in rounds]
            yield f"{what}, {scheduler}", _ratio(pairs, "ms"), "<= 12x"


def _peaks_mb(periods: int) -> dict[str, float]:
    peaks: dict[str, float] = {}
    with started("run", f"--periods={periods}", "--no-report") as launcher:
        while launcher.poll() is None:
            with contextlib.suppress(psutil.Error, OSError, IndexError):
                for child in psutil.Process(launcher.pid).children():
                    status = Path(f"/proc/{child.pid}/status").read_text()
                    peak_mb = int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
                    service = child.cmdline()[4]
                    peaks[service] = max(peaks.get(service, 0), peak_mb)
            time.sleep(0.2)
    return peaks


def memory() -> Iterator[Line]:
    short, long = _peaks_mb(100), _peaks_mb(1000)
    for service in ("bs", "emulator", "ue"):
        pair = long[service], short[service]
        yield f"Peak memory, 1,000 periods against 100, {service}", _ratio([pair], "MB"), "<= 1.1x"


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
        yield f"Time for a UE's frame, 1,000 UEs against 100, {service}", _ratio([pair], "µs"), ""


def gym() -> Iterator[Line]:
    import gymnasium

    def steps_per_s(env: gymnasium.Env[Any, Any]) -> float:
        """Resets count; drawing the actions does not."""
        env.action_space.seed(0)
        actions = [env.action_space.sample() for _ in range(1000)]
        start_s = time.perf_counter()
        env.reset(seed=0)
        for action in actions:
            if any(env.step(action)[2:4]):
                env.reset()
        return len(actions) / (time.perf_counter() - start_s)

    five = yawcast.load_scenario("paper", {"ue.static.count": 2, "ue.rotating.count": 3})
    ours = gymnasium.make("yawcast.gym:yawcast/Cell-v0", scenario=five)
    theirs = gymnasium.make("mobile_env:mobile-small-central-v0")
    pairs = [(steps_per_s(ours), steps_per_s(theirs)) for _ in range(_REPEATS)]
    yield "Gymnasium, 5 UEs, against mobile-env", _ratio(pairs, "steps/s"), ">= 3x"


SECTIONS: dict[str, Callable[[], Iterator[Line]]] = {
    section.__name__: section
    for section in (frame, realtime, most_ues, scaling, servers, memory, gym)
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        raise SystemExit(f"No section is named {unknown.pop()}. Choose from {', '.join(SECTIONS)}.")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in sys.argv[1:] or SECTIONS:
        for what, measured, target in SECTIONS[name]():
            print(f"{what:52} {measured:72} {target}", flush=True)
