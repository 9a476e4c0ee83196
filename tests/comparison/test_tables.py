"""Results as tidy tables in pandas, and loaded again from their folders."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import yawcast
from tests.support.cells import DATA, small
from yawcast.batches.metrics import metrics_of
from yawcast.comparison.folder import load_comparison

TWO = ["rollout", "backpressure"]
KEY = "cost.power_weight"
# Made by release 0.1.0 with the arguments of `as_the_release`.
OLD = Path(__file__).with_name("made-by-0.1.0")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("swept")


@pytest.fixture(scope="module")
def comparison(folder):
    return yawcast.compare(small(), TWO, runs=3, sweep=(KEY, [150, 15000]), jobs=1, out=folder)


def test_a_runs_table_has_a_row_for_each_ue_in_each_frame_and_adds_up_to_its_summary():
    run = yawcast.run(small(), seed=2)
    frames, ues = pd.DataFrame(run.table()), pd.DataFrame(run.table("ue")).set_index("ue")
    assert len(frames) == 40
    row = frames.query("frame == 7 and ue == 'rotating1'").iloc[0]
    assert (row.scheduler, row.seed, row.queue) == ("rollout", 2, run.frames["queue"][7, 1])
    assert row.time_s == pytest.approx(0.07)
    assert frames.groupby("ue").delivered.sum().to_dict() == ues.packets_delivered.to_dict()


def test_a_comparisons_tables_hold_the_swept_value_and_agree_with_each_other(comparison):
    runs, ues, means = (pd.DataFrame(comparison.table(per)) for per in ("run", "ue", "mean"))
    assert (len(runs), len(ues)) == (12, 24)
    runs = runs.set_index(["scheduler", KEY, "seed"])
    alone = yawcast.run(small(cost__power_weight=15000), seed=1)
    assert runs.cost["rollout", 15000, 1] == alone.cost
    by_run = ues.groupby(["scheduler", KEY, "seed"])
    assert by_run.packets_dropped.sum().to_dict() == runs.dropped.to_dict()
    costs = means.query("metric == 'cost'").set_index(["scheduler", KEY])["mean"]
    assert runs.cost.groupby(["scheduler", KEY]).mean().to_dict() == pytest.approx(costs.to_dict())


@pytest.mark.parametrize(("per", "name"), [("run", "runs.csv"), ("ue", "ues.csv")])
def test_the_csv_files_are_the_same_tables(comparison, folder, per, name):
    expected = pd.DataFrame(comparison.table(per))
    pd.testing.assert_frame_equal(pd.read_csv(folder / name), expected, check_dtype=False)


def test_a_swept_range_is_one_cell_that_can_be_grouped_by():
    sweep = "ue.arrival_rate", [[1, 2], 5]
    runs = pd.DataFrame(yawcast.compare(small(), ["base"], runs=2, sweep=sweep, jobs=1).table())
    assert runs.groupby("ue.arrival_rate").size().to_dict() == {"[1, 2]": 2, "5": 2}


def test_a_comparison_loads_as_it_was_returned(comparison, folder):
    assert load_comparison(str(folder)) == comparison


def test_an_unknown_table_or_folder_is_refused(comparison):
    with pytest.raises(yawcast.InputError, match='per "run", "ue" or "mean"'):
        comparison.table("frame")
    with pytest.raises(yawcast.InputError, match=r"nowhere/comparison\.json"):
        load_comparison("nowhere")


def test_video_frames_on_time_and_beam_loss_are_metrics_where_a_run_has_them():
    summary = yawcast.run(small(), "base").summary
    assert not {"video_on_time", "mean_beam_loss_db"} & metrics_of(summary).keys()
    for ue, on_time, loss_db in zip(summary["ues"].values(), (9, 29), (1, 2), strict=True):
        ue |= {"video_frames": {"on_time": on_time, "late": 1}, "beam_loss_db": {"mean": loss_db}}
    metrics = metrics_of(summary)
    assert (metrics["video_on_time"], metrics["mean_beam_loss_db"]) == (38 / 40, 1.5)


def as_the_release(out, changes=None, **options):
    cell = small(timing__period_frames=12, **changes or {})
    sweep = "drift_plus_penalty.beta", [0.5, 2]
    usual = {"schedulers": ["rollout", "drift-plus-penalty"], "runs": 2, "sweep": sweep}
    return yawcast.compare(cell, **usual | options, bound=True, jobs=1, out=out)


def test_the_first_releases_comparison_loads():
    table = pd.DataFrame(load_comparison(OLD).table())
    pd.testing.assert_frame_equal(pd.read_csv(OLD / "runs.csv"), table, check_dtype=False)
    assert pd.DataFrame(load_comparison(OLD).table("ue")).empty


def test_the_first_releases_comparison_resumes_and_grows():
    shutil.copytree(OLD, "out")
    steps = []
    grown = as_the_release("out", runs=3, progress=lambda *step: steps.append(step))
    assert steps == [(done, 18) for done in range(13, 19)]
    fresh = as_the_release(None, runs=3)
    assert grown.table()["cost"] == pytest.approx(fresh.table()["cost"])
    assert load_comparison("out") == grown
    assert "12 of the 18 runs were made by another release" in grown.summary["notes"][-1]
    assert "fairness" not in grown.summary["schedulers"]["rollout"]


def test_the_first_releases_sweep_takes_more_values():
    shutil.copytree(OLD, "out")
    sweep = "drift_plus_penalty.beta", [0.1, 0.5, 2]
    costs = [as_the_release(out, sweep=sweep).table()["cost"] for out in ("out", None)]
    assert costs[0] == pytest.approx(costs[1])


@pytest.mark.parametrize(
    "options",
    [
        {"changes": {"cost__power_weight": 1400}},
        {"changes": {"tracking__sensor_delay_ms": 1e-6}},  # It changes no run that is stored.
        {"sweep": ("drift_plus_penalty.beta", [0.5, 3])},
        {"sweep": None},
        {"seed": 1},
    ],
    ids=str,
)
def test_the_first_releases_comparison_is_not_mixed_with_another(options):
    shutil.copytree(OLD, "out")
    with pytest.raises(yawcast.InputError, match="another scenario"):
        as_the_release("out", **options)
    for name in ("inputs.json", "journal.jsonl", "comparison.json"):
        assert Path("out", name).read_bytes() == (OLD / name).read_bytes()


def test_a_comparison_of_0_2_0_loads_and_is_not_mixed_with_corrected_results(monkeypatch):
    monkeypatch.setattr("common.scenario.cell.Cell.warmup_s", 0.02)  # as longer runs now have
    old = DATA / "release-0.2.0" / "comparison"
    shutil.copytree(old, "out")
    scenario, summary = old / "scenario.toml", load_comparison("out").summary
    sweep = summary["sweep"]["key"], [point["value"] for point in summary["sweep"]["points"]]
    with pytest.raises(yawcast.InputError, match="corrected"):
        yawcast.compare(scenario, [*summary["schedulers"]], runs=3, sweep=sweep, jobs=1, out="out")
    table = pd.DataFrame(load_comparison("out").table())
    pd.testing.assert_frame_equal(pd.read_csv(old / "runs.csv"), table, check_dtype=False)


def test_a_scheduler_that_starves_seven_of_eight_is_warned_of_once_and_shown_by_ue():
    class First(yawcast.Scheduler):
        def choose(self, frame):
            return yawcast.Action(0, frame.base_power_w)

    comparison = yawcast.compare("paper", [First, "backpressure"], runs=2, jobs=1)
    [warning] = comparison.summary["warnings"]
    assert "starved" in warning.lower()
    assert "2 of the 4 runs, under First only" in warning
    ues = pd.DataFrame(comparison.table("ue"))
    assert ues.groupby("scheduler").mean_delay_ms.count().to_dict() == {
        "First": 2,
        "backpressure": 16,
    }
