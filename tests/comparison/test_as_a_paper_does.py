"""Grids, one scheduler with several settings, a chosen baseline, and who is best."""

import csv
import json
from pathlib import Path

import pytest
from scipy import stats

import yawcast
from tests.support.cells import command, save, small
from yawcast.batches.metrics import ADDED_METRICS
from yawcast.comparison.folder import example_folders
from yawcast.comparison.summary import ComparisonSummary
from yawcast.comparison.sweep import value_text
from yawcast.scheduler_lists import find_schedulers

WEIGHT, RATE = "cost.power_weight", "ue.arrival_rate"
FIXED = """
import yawcast
class Fixed(yawcast.Scheduler):
    power_w, mode = 0.1, "on"
    def choose(self, frame): return yawcast.Action(0, self.power_w * (self.mode != "a,b]"))
"""


def test_two_sweeps_give_every_combination_and_a_column_each():
    sweeps = f"--sweep={WEIGHT}=150,1500", f"--sweep={RATE}=1,2,3"
    options = "--schedulers=base", "--runs=1", "--jobs=1", "--out=out", "--json"
    summary = json.loads(command("compare", save(small()), *sweeps, *options).stdout)
    rows = list(csv.DictReader(Path("out/runs.csv").read_text().splitlines()))
    assert [(row[WEIGHT], row[RATE]) for row in rows] == [
        (weight, rate) for weight in ("150", "1500") for rate in "123"
    ]
    alone = yawcast.run(small(cost__power_weight=150, ue__arrival_rate=3), "base")
    assert float(rows[2]["cost"]) == alone.cost
    slices = ComparisonSummary.model_validate(summary).sweep.slices()
    assert [(text, len(sweep.points)) for text, sweep in slices] == [
        (f"{RATE} = {rate}", 2) for rate in (1, 2, 3)
    ]


def test_values_added_to_a_finished_sweep_cost_only_their_own_runs():
    def compare(weights, **options):
        grid = {WEIGHT: weights, RATE: [1, 2]}
        return yawcast.compare(small(), ["base"], runs=2, sweep=grid, jobs=1, **options)

    compare([150, 1500], out="out")
    steps = []
    grown = compare([15, 150, 500, 1500], out="out", progress=lambda *step: steps.append(step))
    assert steps == [(done, 16) for done in range(9, 17)]
    assert grown.rows == compare([15, 150, 500, 1500]).rows
    assert yawcast.load_comparison("out") == grown
    [example] = example_folders(Path("out"), ["base"]).values()
    assert yawcast.load_run(example).scenario.cost.power_weight == 15
    with pytest.raises(yawcast.InputError, match="must keep those it had"):
        compare([15, 150], out="out")


def test_one_scheduler_runs_twice_with_settings_of_its_own_in_both_halves():
    names = ["drift-plus-penalty", "Drift_Plus_Penalty[beta = 20]"]
    comparison = yawcast.compare(small(), names, runs=2, baseline=names[1], jobs=2, out="out")
    assert list(comparison.summary["schedulers"]) == names
    alone = yawcast.run(small(drift_plus_penalty__beta=20), names[0], seed=1).cost
    assert comparison.values(names[1])[1] == alone != comparison.values(names[0])[1]
    difference = comparison.summary["schedulers"][names[0]]["cost_difference"]["mean"]
    usual, chosen = map(comparison.values, names)
    assert difference == pytest.approx((usual - chosen).mean())


def test_a_users_file_takes_settings_whatever_its_path_and_words_hold():
    Path("a[1]").mkdir()
    Path("a[1]/own.py").write_text(FIXED)
    own = "a[1]/own.py:Fixed"
    names = [own, f"{own}[power_w=0.5,mode=it's]", f'{own}[mode="a,b]"]']
    table = yawcast.compare(small(), ",".join(names), runs=1, jobs=1).table()
    assert list(table["scheduler"]) == names
    assert table["mean_power_w"] == pytest.approx([0.1, 0.5, 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"schedulers": "base,on-time[window_frames]"}, "'window_frames' is no setting"),
        ({"schedulers": "on-time[]"}, "'' is no setting"),
        ({"schedulers": "on-time[window_frames=2"}, "must end with ]"),
        ({"schedulers": "on-time[windo=2]"}, "no setting windo. Choose from urgency_exponent"),
        ({"schedulers": "on-time[window_frames=0]"}, r"on-time\[window_frames=0\]: .*greater"),
        ({"schedulers": "on-time[window_frames=x]"}, r"window_frames = 'x'"),
        ({"schedulers": "on-time[window_frames=2,window_frames=3]"}, "set twice"),
        ({"schedulers": ["on-time[window_frames=[1]]"]}, "must be a number"),
        ({"schedulers": "drift-plus-penalty[beta=-1]"}, r"\[beta=-1\]: .*\n?.*beta"),
        ({"schedulers": "base", "baseline": "priced"}, "baseline priced is not among"),
        ({"sweep": [(WEIGHT, [1]), (WEIGHT, [2])]}, "swept twice"),
        ({"sweep": {WEIGHT: []}}, "has no values"),
        ({"sweep": {WEIGHT: range(40), RATE: range(26)}}, "1,040 combinations, past .* 1,000"),
    ],
)
def test_a_malformed_request_is_named_before_any_work(options, message):
    with pytest.raises(yawcast.InputError, match=message):
        yawcast.compare(**options, out="out")
    assert not Path("out").exists()


def test_a_single_run_says_where_its_settings_go():
    assert find_schedulers("on-time[window_frames=2]")
    with pytest.raises(yawcast.InputError, match=r"--set scheduler\.NAME\.KEY"):
        yawcast.run(small(), "on-time[window_frames=2]")


def test_the_scenarios_default_scheduler_is_compared_and_is_the_baseline():
    cell = small(default_scheduler="M_LWDF", timing__period_frames=5)
    summary = yawcast.compare(cell, runs=1, jobs=1).summary
    assert summary["baseline"] == "m-lwdf"
    assert {"m-lwdf", "rollout"} < set(summary["schedulers"])
    assert summary["ranked_by"] == "cost"


def test_traffic_with_deadlines_is_ranked_by_video_on_time_and_short_runs_are_warned_of():
    class Idle(yawcast.Scheduler):
        def choose(self, frame): ...

    cell = small(ue__xr={"rate_mbps": 400, "deadline_ms": 40}, cost__power_weight=10**6)
    comparison = yawcast.compare(cell, [Idle, "on-time"], runs=3, jobs=1)
    summary, means = comparison.summary, comparison.summary["schedulers"]
    assert means["Idle"]["cost"]["mean"] < means["on-time"]["cost"]["mean"]
    assert (summary["ranked_by"], summary["best"]) == ("video_on_time", "on-time")
    paired = stats.ttest_rel(*(comparison.values(n, "video_on_time") for n in ("on-time", "Idle")))
    mean, half = means["on-time"]["video_on_time_difference"].values()
    assert (mean - half, mean + half) == pytest.approx(paired.confidence_interval())
    assert "too short to judge 99%" in summary["warnings"][-1]
    alone = yawcast.run(cell, "on-time", seed=2).summary
    for metric in set(ADDED_METRICS) - {"block_error_rate", "handovers"}:
        assert comparison.table()[metric][-1] == alone[metric]


def test_block_errors_are_a_metric_only_where_blocks_can_fail():
    links = "radio.link", ["ideal", "nr"]
    table = yawcast.compare(small(), ["backpressure"], runs=1, sweep=links, jobs=1).table()
    failed = yawcast.run(small(radio__link="nr"), "backpressure").summary["block_error_rate"]
    assert table["block_error_rate"] == pytest.approx([float("nan"), failed], nan_ok=True)
    assert "handovers" not in table


@pytest.mark.parametrize(("other", "notes"), [("backpressure", 1), ("on-time", 0)])
def test_that_deadlines_are_ignored_is_said_once_and_only_if_all_ignore_them(other, notes):
    cell = small(ue__xr={"deadline_ms": 40})
    summary = yawcast.compare(cell, ["round-robin", other], runs=1, jobs=1).summary
    assert sum("ignores deadlines" in note for note in summary["notes"]) == notes


def test_a_swept_table_reads_as_words():
    assert value_text({"rate_mbps": 100, "fps": 90}) == "rate_mbps 100, fps 90"
    assert value_text([{"yaw_deg": 90}, {"yaw_deg": -90}]) == "yaw_deg 90 + yaw_deg -90"
    assert value_text([[1, 2], True]) == "[[1, 2], true]"
