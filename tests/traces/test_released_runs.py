"""What release 0.2.0 stored keeps replaying, opening and making its report."""

import json
import shutil
from pathlib import Path

import pytest

import yawcast
from tests.support.cells import DATA

STORED = DATA / "release-0.2.0"
RUNS = sorted(str(trace.parent.relative_to(STORED)) for trace in STORED.glob("*/*/bs.mcap"))
BATCH_SCHEDULERS = ["earliest-deadline", "backpressure"]


def test_every_stored_run_is_found():
    assert len(RUNS) == 15


@pytest.mark.parametrize("run", RUNS)
def test_a_stored_run_replays_strictly(run):
    outcome = yawcast.replay(STORED / run, strict=True)
    assert outcome
    assert outcome.traces == len(list((STORED / run).glob("*.mcap")))


@pytest.mark.parametrize("run", RUNS)
def test_a_stored_run_opens_whole(run):
    stored = json.loads((STORED / run / "summary.json").read_text())
    result = yawcast.load_run(STORED / run)
    assert result.summary["decisions_sha256"] == stored["decisions_sha256"]
    assert result.frames["queue"].shape == (stored["frames"], len(stored["ues"]))
    assert result.frames["delivered"].sum() == stored["packets"]["delivered"]


@pytest.mark.parametrize("run", [run for run in RUNS if run.startswith("real-time")])
def test_a_stored_real_time_run_has_missed_reports_and_a_late_joiner(run):
    notices = [line["text"] for line in yawcast.read_trace(STORED / run, types=["notice"])]
    assert any("joined in frame" in text for text in notices)
    assert all(
        ue["missed_reports"] for ue in yawcast.load_run(STORED / run).summary["ues"].values()
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "scheduler"),
    [
        ("lockstep/room-looped-traffic", "earliest-deadline"),
        ("real-time/plane-rollout", "rollout"),
        ("comparison", "backpressure"),
        ("capacity", "earliest-deadline"),
    ],
)
def test_a_stored_folder_makes_its_report(folder, scheduler):
    shutil.copytree(STORED / folder, "copy")
    assert scheduler in yawcast.write_report("copy").read_text(encoding="utf-8")
    assert list(Path("copy/figures").glob("*.png"))


def test_a_stored_comparison_opens_whole():
    stored = json.loads((STORED / "comparison" / "comparison.json").read_text())
    comparison = yawcast.load_comparison(STORED / "comparison")
    assert {key: comparison.summary[key] for key in ("runs", "seed")} == {"runs": 2, "seed": 0}
    assert len(comparison.rows) == 8
    for name in BATCH_SCHEDULERS:
        mean = stored["sweep"]["points"][1]["schedulers"][name]["cost"]["mean"]
        assert comparison.values(name, "cost", 1).mean() == pytest.approx(mean)
