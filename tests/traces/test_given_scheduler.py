"""Replay runs the scheduler that it is given, whatever its name, or refuses."""

from pathlib import Path

import numpy as np
import pytest

import yawcast
from tests.support.cells import command, small
from tests.traces.editing import GOLDEN
from yawcast import schedulers


class Quadratic(yawcast.ValueScheduler):
    def values(self, outlook):
        return np.arange(outlook.cell.queue.capacity_packets + 1) ** 2 / 4


class Renamed(Quadratic):
    pass


class Broken(Quadratic):
    def values(self, outlook):
        raise ZeroDivisionError


class Steeper(Quadratic):
    def values(self, outlook):
        return 2 * super().values(outlook)


class MyRollout(schedulers.Rollout):
    pass


class BrokenBeams(schedulers.Rollout):
    def beams(self, outlook):
        raise ZeroDivisionError


class BrokenAtTheBs(schedulers.Rollout):
    def choose(self, frame):
        raise ZeroDivisionError


class MyBackpressure(schedulers.Backpressure):
    pass


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    out = tmp_path_factory.mktemp("runs")
    for name, scheduler in (
        ("own", Quadratic),
        ("dpp", "drift-plus-penalty"),
        ("bp", "backpressure"),
    ):
        yawcast.run(small(), scheduler, out=out / name)
    return {"rollout": GOLDEN / "rollout"} | {run.name: run for run in out.iterdir()}


def test_a_broken_ue_half_fails_on_a_trace_of_a_built_in():
    Path("mine.py").write_text(
        "import yawcast\nclass Broken(yawcast.ValueScheduler):\n  def values(self, outlook): 1 / 0"
    )
    trace = GOLDEN / "rollout/ue-static1.mcap"
    errors = command("replay", trace, "--scheduler=mine.py:Broken", status=1).stderr
    assert "mine.py:Broken failed in frame 0: ZeroDivisionError" in errors


@pytest.mark.parametrize(
    ("run", "scheduler"),
    [
        ("own", Renamed),
        ("own", "drift-plus-penalty"),
        ("dpp", Quadratic),
        ("rollout", MyRollout),
        ("bp", MyBackpressure),
    ],
)
def test_a_scheduler_that_decides_alike_passes_under_any_name(runs, run, scheduler):
    outcome = yawcast.replay(runs[run], scheduler, strict=True)
    assert outcome
    assert outcome.not_run is None


@pytest.mark.parametrize(
    ("trace", "scheduler", "field"),
    [
        ("own", Steeper, "report.bid"),
        ("dpp", Steeper, "report.bid"),
        ("dpp/ue-static1.mcap", "rollout", "planned"),
        ("dpp/ue-static1.mcap", MyBackpressure, "report.bid"),
        ("bp/ue-static1.mcap", Quadratic, "report.bid"),
        ("bp", Quadratic, "welcome.planner"),
        ("bp", "round-robin", "transmit"),
    ],
)
def test_a_scheduler_that_decides_otherwise_differs(runs, trace, scheduler, field):
    run, _, file = trace.partition("/")
    assert yawcast.replay(runs[run] / file, scheduler).difference.field.startswith(field)


@pytest.mark.parametrize(
    ("trace", "scheduler", "half"),
    [
        ("dpp/bs.mcap", Broken, "UE"),
        ("own/bs.mcap", Broken, "UE"),
        ("rollout/bs.mcap", BrokenBeams, "UE"),
        ("own/emulator.mcap", Quadratic, "BS"),
        ("rollout/ue-static1.mcap", BrokenAtTheBs, "BS"),
        ("bp/ue-static1.mcap", MyBackpressure, "BS"),
    ],
)
def test_code_that_no_trace_would_run_is_refused(runs, trace, scheduler, half):
    run, _, file = trace.partition("/")
    with pytest.raises(yawcast.InputError, match=f"runs the {half} half of {scheduler.__name__}"):
        yawcast.replay(runs[run] / file, scheduler)


@pytest.mark.parametrize(("run", "scheduler"), [("own", Renamed), ("rollout", MyRollout)])
@pytest.mark.parametrize(("file", "idle"), [("bs.mcap", "UE"), ("ue-static1.mcap", "BS")])
def test_a_lone_trace_passes_and_names_the_half_that_did_not_run(runs, run, scheduler, file, idle):
    outcome = yawcast.replay(runs[run] / file, scheduler)
    assert outcome
    assert f"Not run: the {idle} half of {scheduler.__name__}" in repr(outcome)
