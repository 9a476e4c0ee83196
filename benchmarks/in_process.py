"""A whole cell in one process: against the release, against its own size, and as Gymnasium."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from statistics import mean
from typing import Any

import yawcast
from benchmarks.release import released_python
from benchmarks.runs import ROUNDS, Line, ratio
from common.protocol.events import FrameResult, Result
from yawcast._startup import ONE_BLAS_THREAD
from yawcast.cell.in_process import local_cell
from yawcast.cell.station import Inputs, Job
from yawcast.own_schedulers import find_scheduler

# Runs under either release. It answers each line with the processor time of a frame.
_WORKER = """
import json, sys, time, warnings, yawcast
warnings.simplefilter("ignore")
for line in sys.stdin:
    name, changes, scheduler, seed = json.loads(line)
    scenario, start = yawcast.load_scenario(name, changes), time.process_time()
    summary = yawcast.run(scenario, scheduler, seed=seed).summary
    print(1e6 * (time.process_time() - start) / summary["frames"], flush=True)
"""
Case = tuple[str, dict[str, Any], str]  # a scenario, its overrides and a scheduler
Timer = Callable[[Case, int], float]  # microseconds for a frame of a case, with a seed


@contextlib.contextmanager
def _timer(python: str) -> Iterator[Timer]:
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(
            [python, "-c", _WORKER], cwd=folder, env=os.environ | ONE_BLAS_THREAD, **pipes
        ) as worker,
    ):

        def timed(case: Case, seed: int) -> float:
            assert worker.stdin and worker.stdout
            print(json.dumps([*case, seed]), file=worker.stdin, flush=True)
            return float(worker.stdout.readline())

        yield timed


def _in_turns(one: Timer, first: Case, other: Timer, second: Case) -> str:
    """Set-up counts. Each round has a new seed, and a first one that warms up is left out."""
    rounds = [(one(first, seed), other(second, seed)) for seed in range(ROUNDS + 1)]
    return ratio(rounds[1:], "µs")


def _arena(players: int) -> Case:
    return "arena", {"ue.count": players, "timing.periods": 4}, "m-lwdf"


def _against_release(cases: dict[str, Case]) -> Iterator[Line]:
    with _timer(released_python()) as old, _timer(sys.executable) as new:
        for what, case in cases.items():
            yield f"Speed over 0.2.0: {what}", _in_turns(old, case, new, case)


def room() -> Iterator[Line]:
    return _against_release({f"arena, {count} UEs": _arena(count) for count in (12, 28)})


def venue_frame() -> Iterator[Line]:
    changes = {"ue.count": 16, "timing.periods": 4}
    with _timer(sys.executable) as new, _timer(released_python()) as old:
        timed = _in_turns(new, ("venue", changes, "on-time"), old, ("arena", changes, "on-time"))
    yield "Frame of venue against 0.2.0's arena, 16 UEs each", timed


def paper() -> Iterator[Line]:
    schedulers = "rollout", "backpressure"
    return _against_release(
        {f"paper, {name}": ("paper", {"timing.periods": 10}, name) for name in schedulers}
    )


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
    for scheduler in ("rollout", "priced"):
        rounds = [[_frame_and_plan_ms(scheduler, size) for size in sizes] for _ in range(ROUNDS)]
        for what, size, part in (
            ("Frame at 80 UEs against 8", 1, 0),
            ("Plan at 80 UEs against 8", 1, 1),
            ("Plan at ten times the horizon", 2, 1),
        ):
            pairs = [(timed[size][part], timed[0][part]) for timed in rounds]
            yield f"{what}, {scheduler}", ratio(pairs, "ms")
    with _timer(sys.executable) as timer:
        yield "Frame of arena, 40 UEs against 4", _in_turns(timer, _arena(40), timer, _arena(4))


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
    pairs = [(steps_per_s(ours), steps_per_s(theirs)) for _ in range(ROUNDS)]
    yield "Gymnasium, 5 UEs, against mobile-env", ratio(pairs, "steps/s")
