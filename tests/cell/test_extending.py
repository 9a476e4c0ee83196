"""What a researcher builds on the public API, from the examples in docs/guides/scheduler.md."""

import json
import re
from pathlib import Path
from typing import Annotated

import numpy as np
import pydantic
import pytest

import yawcast
from bs_service.schedulers import SCHEDULERS
from tests.manual.pages import saved_as
from tests.support.cells import command, paper, save, small

MINE, PAPER_SCHEME, STEADY = (
    saved_as("guides/scheduler", file) for file in ("mine.py", "scheme.py", "steady.py")
)


def decisions(*arguments, **options):
    return yawcast.run(*arguments, **options).summary["decisions_sha256"]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("scenario", ["paper", "published", "vr-room"])
def test_the_papers_scheme_on_the_public_api_decides_as_rollout_does(scenario):
    Path("scheme.py").write_text(PAPER_SCHEME)
    assert re.findall(r"^(?:import|from) (\w+)", PAPER_SCHEME, re.MULTILINE) == ["numpy", "yawcast"]
    options = {"seed": 3, "periods": 2}
    wanted = decisions(scenario, "rollout", **options)
    assert decisions(scenario, "scheme.py:PaperScheme", **options) == wanted
    assert decisions(scenario, "priced", **options) != wanted


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_beams_for_a_spread_of_yaws_are_the_papers_with_no_noise_and_others_with_it():
    Path("steady.py").write_text(STEADY)
    exact, noisy = (paper(tracking__sensor_rate_noise_deg_s=noise) for noise in (0, 60))
    assert decisions(exact, "steady.py:Steady") == decisions(exact, "rollout")
    assert decisions(noisy, "steady.py:Steady") != decisions(noisy, "rollout")


def test_an_exchange_and_a_setting_reach_ues_in_other_processes():
    Path("mine.py").write_text(MINE)
    options = "--scheduler=mine.py:Hasty", "--set=scheduler.Hasty.weight=1", "--json", "--no-report"
    summary = json.loads(command("run", save(small()), *options).stdout)
    assert summary["decisions_sha256"] == decisions(small(), "rollout")
    assert summary["decisions_sha256"] != decisions(small(), "mine.py:Hasty")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", SCHEDULERS)
def test_every_built_in_can_be_subclassed(name):
    base = getattr(yawcast.schedulers, SCHEDULERS[name].__name__)
    assert decisions(small(), type("Mine", (base,), {})) == decisions(small(), name)


@pytest.mark.parametrize("name", ["rollout", "priced", "drift-plus-penalty"])
def test_every_built_ins_values_can_be_called_as_the_page_shows(name):
    class Same(getattr(yawcast.schedulers, SCHEDULERS[name].__name__)):
        def values(self, outlook):
            return (yield from super().values(outlook))

    assert decisions(small(), Same) == decisions(small(), name)


@pytest.mark.slow
def test_reproduce_takes_only_settings_and_notes_starvation_calmly():
    assert "cell is fixed" in command("reproduce", "--set=ue.count=1", status=2).stderr
    options = "--add=drift-plus-penalty", "--set=scheduler.drift-plus-penalty.beta=2", "--out=out"
    said = command("reproduce", "--runs=6", *options).stderr
    assert "Warning" not in said
    assert said.count("is starved by") == 1
    assert yawcast.load_scenario("out/scenario.toml").drift_plus_penalty.beta == 2


def test_beta_is_one_setting_under_both_of_its_keys():
    class Heavy(yawcast.schedulers.DriftPlusPenalty):
        beta = 20.0

    class Alike(yawcast.schedulers.DriftPlusPenalty):
        pass

    old, new = paper(drift_plus_penalty__beta=20), paper(scheduler__drift_plus_penalty__beta=20)
    assert old == new
    heavy = decisions(old, "drift-plus-penalty")
    assert heavy != decisions(paper(), "drift-plus-penalty")
    assert heavy == decisions(old, Alike) == decisions(paper(drift_plus_penalty__beta=1), Heavy)
    assert heavy == decisions(paper(scheduler__alike__beta=20), Alike)


def test_a_class_that_only_shares_a_built_ins_name_keeps_its_own_values():
    class DriftPlusPenalty(yawcast.Scheduler):
        beta = 0.125

        def choose(self, frame):
            return yawcast.Action(frame.number % 2, self.beta)

    assert yawcast.run(small(), DriftPlusPenalty).summary["mean_power_w"] == 0.125


class Tunable(yawcast.Scheduler):
    share: Annotated[float, pydantic.Field(ge=0, le=1)] = 1.0
    turns = 3

    def choose(self, frame):
        return yawcast.Action(frame.number // self.turns % 2, self.share)


def test_a_sweep_reaches_a_setting_and_a_saved_scenario_keeps_it():
    swept = yawcast.compare(
        small(), [Tunable], runs=2, jobs=1, sweep=("scheduler.tunable.share", [0.25, 0.5])
    )
    assert [swept.values("Tunable", "mean_power_w", point)[0] for point in (0, 1)] == [0.25, 0.5]
    kept = yawcast.run(save(small(scheduler__TUNABLE__Share=0.125)), Tunable)
    assert kept.summary["mean_power_w"] == 0.125


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("tunable.shar", 1, r"no scheduler in this run\. Choose from scheduler\.Tunable\.share"),
        ("tuneable.share", 1, "no scheduler in this run"),
        ("tunable.share", 1.5, "less than or equal to 1"),
        ("tunable.share", "half", "valid number"),
        ("tunable.turns", 1.5, r"write turns = 3\.0"),
        ("tunable.turns", [1], r"scheduler.*Expected a table"),
        ("drift_plus_penalty.bet", 1, "Did you mean beta"),
    ],
)
def test_a_wrong_setting_is_refused(key, value, message):
    with pytest.raises(yawcast.InputError, match=message):
        yawcast.run(yawcast.load_scenario(small(), {f"scheduler.{key}": value}), Tunable)


def test_an_error_shows_the_users_calls_down_to_the_line_at_fault():
    Path("deep.py").write_text(
        "import numpy, yawcast\n"
        "def inner(rows):\n"
        "    return numpy.linalg.inv(rows)\n"
        "class Deep(yawcast.schedulers.Rollout):\n"
        "    def values(self, outlook):\n"
        "        return inner((yield from super().values(outlook)))\n"
    )
    with pytest.raises(yawcast.RunError, match=r"LinAlgError.*\(deep\.py, line 3\)") as raised:
        yawcast.run(small(), "deep.py:Deep")
    calls = re.findall(r'File ".*?(\w+\.py)", line (\d+)', str(raised.value))
    assert calls == [("deep.py", "6"), ("deep.py", "3")]
    assert "return numpy.linalg.inv(rows)" in str(raised.value)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (("rates", np.zeros(20)), "is no Ask, Pause or Provisional"),
        (yawcast.Ask("rates", np.zeros(3)), r"shape \(3,\), not \(20,\)"),
        (yawcast.Ask("rates", np.full(20, np.nan)), "finite"),
        (yawcast.Ask(7, np.zeros(20)), "topic"),
        (yawcast.Ask("again", -np.ones(20)), "more than 100 times"),
        (yawcast.Provisional("high"), "ValueError"),
    ],
)
def test_a_wrong_step_is_explained(step, message):
    class Wrong(yawcast.ValueScheduler):
        def values(self, outlook):
            while True:
                yield step

    with pytest.raises(yawcast.RunError, match=f"Wrong failed in frame 0: .*{message}"):
        yawcast.run(small(), Wrong)
