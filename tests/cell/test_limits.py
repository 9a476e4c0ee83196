"""Runs that would not fit on the disk or in memory."""

import json
import shutil
import signal
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

import yawcast
from tests.support.cells import YAWCAST, assert_conserved, command, save, small
from tests.support.processes import wait_until
from tests.support.rooms import room


def folder_bytes(folder):
    return sum(file.stat().st_size for file in Path(folder).iterdir())


def summary():
    path = Path("run/summary.json")
    return json.loads(path.read_text()) if path.exists() else {"frames": 0, "recorded_frames": 0}


@pytest.mark.parametrize(
    "options",
    [["--in-process"], ["--in-process", "--no-trace"], pytest.param([], marks=pytest.mark.slow)],
)
def test_an_endless_run_keeps_to_its_budget_and_what_it_kept_replays(options):
    words = ["run", save(small()), "--scheduler=backpressure", "--periods=0", "--disk-mb=0.6"]
    line = [*YAWCAST, *words, "--out=run", "--no-report", *options]
    with subprocess.Popen(
        line, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as run:
        try:
            wait_until(lambda: (now := summary())["frames"] > 2 * now["recorded_frames"])
        finally:
            run.send_signal(signal.SIGTERM)
        said = run.communicate()[1]
    assert "budget of 0.6 MB" in said and "--disk-mb" in said
    assert 0.4e6 < folder_bytes("run") <= 0.6e6
    kept = yawcast.load_run("run")
    assert len(kept.frames["queue"]) == kept.summary["recorded_frames"] < kept.summary["frames"]
    assert_conserved(kept.summary)
    whole = small(timing__periods=-(-kept.summary["frames"] // 20))
    delivered = yawcast.run(whole, "backpressure").frames["delivered"][: kept.summary["frames"]]
    assert kept.summary["packets"]["delivered"] == delivered.sum()
    assert "--no-trace" in options or yawcast.replay("run")
    assert "budget of disk" in yawcast.write_report("run").read_text()


def test_a_run_with_an_end_has_no_budget():
    words = "--in-process", "--periods=20", "--disk-mb=0.01", "--out=run", "--no-report"
    command("run", save(small()), *words)
    assert yawcast.replay("run", strict=True)


@pytest.mark.filterwarnings("ignore:These players")
@pytest.mark.parametrize("cell", [small(timing__periods=40), room(ue__count=3, timing__periods=2)])
def test_a_run_with_an_end_says_first_if_it_will_not_fit(cell, monkeypatch):
    yawcast.run(cell, "backpressure", out="measured")
    size = folder_bytes("measured")
    for name, free, warns in ("roomy", 3 * size, False), ("tight", 0.7 * size, True):
        monkeypatch.setattr(shutil, "disk_usage", lambda _, free=free: SimpleNamespace(free=free))
        with pytest.warns(UserWarning, match="not fit") if warns else monkeypatch.context():
            warnings = yawcast.run(cell, "backpressure", out=name).summary["warnings"]
        assert any("will not fit" in text for text in warnings) is warns


@pytest.mark.parametrize("processes", [False, True])
@pytest.mark.parametrize("scheduler", ["rollout", "priced", "base"])
def test_value_functions_past_a_host_s_limit_are_refused_before_any_work(scheduler, processes):
    crowd = room(ue__count=100, queue__capacity_packets=10_000)
    with pytest.raises(yawcast.InputError, match=r"4\.0 GB.*queue\.capacity_packets"):
        yawcast.run(crowd, scheduler, processes=processes)
