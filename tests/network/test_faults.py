"""Processes that are killed, frozen or cut off, and disks that fill."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

import yawcast
from tests.network.testbed import PERIOD, UES, need
from tests.support.cells import command

# Long enough that a busy machine does not lose a healthy UE.
TIMEOUT = "--timeout=2"


def assert_static1_was_away_once_and_served_again(cell, bs):
    bs.says("UE static1 joined")
    cell.runs_on()
    bs.stop()
    result = cell.check()
    (joined,) = map(int, re.findall(r"joined in frame (\d+)", bs.log))
    away = np.flatnonzero(np.isnan(result.frames["snr_db"][:, 0]))
    assert len(away) > PERIOD
    assert joined - 1 <= away[-1] <= joined
    assert result.frames["served"][away, 1].any()
    assert result.frames["served"][joined : (joined // PERIOD + 2) * PERIOD, 0].any()
    assert result.summary["ues"]["rotating1"]["missed_reports"] == 0


def goes_on_without_static1(cell, bs):
    bs.says("UE static1 is silent")
    cell.runs_on()
    assert bs.log.count("is silent") == 1


def test_a_killed_ue_costs_one_timeout_and_is_served_when_it_restarts(cell):
    bs, ue, *_ = cell.bs(TIMEOUT), cell.ue("static1"), cell.ue("rotating1"), cell.emulator()
    cell.runs_on()
    ue.kill()
    goes_on_without_static1(cell, bs)
    cell.ue("static1")
    assert_static1_was_away_once_and_served_again(cell, bs)
    assert "up to the cut: ue-static1.mcap" in command("replay", cell.out).stdout


@pytest.mark.slow
def test_a_frozen_ue_costs_one_timeout_and_is_served_when_it_thaws(cell):
    bs, ue, *_ = cell.bs(TIMEOUT), cell.ue("static1"), cell.ue("rotating1"), cell.emulator()
    cell.runs_on()
    ue.freeze()
    goes_on_without_static1(cell, bs)
    ue.thaw()
    assert_static1_was_away_once_and_served_again(cell, bs)


@pytest.mark.slow
@pytest.mark.parametrize("from_host", [None, "emulator"], ids=["from all", "from the emulator"])
def test_a_ue_that_is_cut_off_costs_one_timeout_and_returns(spread_cell, lan, from_host):
    cell = spread_cell
    bs = cell.bs(TIMEOUT, "--insecure", host=lan.on("bs"))
    cell.emulator("--insecure", host=lan.on("emulator"))
    ue = cell.ue("static1", host=lan.on("ue1"))
    cell.ue("rotating1", host=lan.on("ue2"))
    cell.runs_on()
    lan.cut("ue1", from_host)
    goes_on_without_static1(cell, bs)
    if from_host is None:  # The other case returns on connections that may have lasted.
        ue.says("Waiting for the BS at")
    lan.mend("ue1")
    assert_static1_was_away_once_and_served_again(cell, bs)


def test_a_ue_may_join_late(cell):
    bs, *_ = cell.bs("--join-timeout=0.1"), cell.ue("rotating1"), cell.emulator()
    bs.says("Starting without static1")
    cell.runs_on()
    cell.ue("static1")
    assert_static1_was_away_once_and_served_again(cell, bs)


@pytest.mark.slow
def test_a_killed_or_frozen_emulator_changes_no_decision(cell):
    bs, emulator, _ = cell.bs(TIMEOUT), cell.emulator(), cell.ue(*UES)
    cell.runs_on()
    emulator.kill()
    bs.says("Lost the emulator")
    emulator = cell.emulator()
    cell.runs_on()
    emulator.freeze()
    bs.says("Waiting for the emulator in frame")
    emulator.thaw()
    cell.runs_on()
    assert "is silent" not in bs.stop()
    cell.assert_decided_as_in_process(cell.check())


@pytest.mark.slow
def test_a_frozen_bs_changes_no_decision(cell):
    bs, _, ues = cell.bs(TIMEOUT), cell.emulator(), cell.ue(*UES)
    cell.runs_on()
    bs.freeze()
    ues.says("Waiting for the BS to start frame")
    bs.thaw()
    cell.runs_on()
    bs.stop()
    cell.assert_decided_as_in_process(cell.check())


@pytest.mark.slow
def test_in_real_time_frames_wait_for_a_frozen_emulator_which_survives_its_backlog(cell):
    bs, emulator, _ = cell.bs("--realtime"), cell.emulator(), cell.ue(*UES)
    cell.runs_on()
    emulator.freeze()
    bs.says("Waiting for the emulator in frame")
    emulator.thaw()
    cell.runs_on()
    assert "is silent" not in bs.stop()
    emulator.exits()
    cell.check()


@pytest.mark.slow
def test_an_emulator_that_is_cut_off_changes_no_decision(spread_cell, lan):
    cell = spread_cell
    bs = cell.bs("--insecure", host=lan.on("bs"))
    cell.emulator("--insecure", host=lan.on("emulator"))
    cell.ue(*UES, host=lan.on("ue1"))
    cell.runs_on()
    lan.cut("emulator")
    bs.says("Waiting for the emulator at")
    lan.mend("emulator")
    cell.runs_on()
    assert "is silent" not in bs.stop()
    cell.assert_decided_as_in_process(cell.check())


def test_a_stopped_bs_writes_its_summary_and_ends_even_a_ue_that_was_not_listening(cell):
    bs, emulator, ues = cell.bs(), cell.emulator(), cell.ue(*UES)
    cell.runs_on()
    ues.freeze()
    bs.stop()
    emulator.exits()
    ues.thaw()
    ues.exits()
    summary = cell.check().summary
    assert not summary["complete"]
    assert len((cell.out / "frames.csv").read_text().splitlines()) == 1 + 2 * summary["frames"]


def test_a_killed_bs_leaves_readable_results_and_the_others_serve_the_next(cell):
    bs, *others = cell.bs("--timeout=60"), cell.emulator(), cell.ue(*UES)
    cell.runs_on(periods=15)
    bs.kill()
    cell.bs("--out=next", "--periods=2", "--seed=3", "--scheduler=priced", "--timeout=60").exits()
    for service in others:
        service.exits()
    cell.assert_decided_as_in_process(cell.check())
    rows = len((cell.out / "frames.csv").read_text().splitlines()) - 1
    assert rows <= 2 * (cell.frames() + PERIOD)
    expected = yawcast.run(cell.scenario, "priced", seed=3, periods=2).summary
    assert yawcast.load_run("next").summary["decisions_sha256"] == expected["decisions_sha256"]


@pytest.fixture
def small_disk(stack):
    need("mount", root=True)
    disk = Path("disk").absolute()
    disk.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=48k", "small", disk], check=True)
    stack.callback(subprocess.run, ["umount", disk], check=True)
    return disk


def test_a_full_disk_is_a_clear_error_and_what_was_written_can_be_read(small_disk, cell):
    cell.emulator()
    cell.ue(*UES)
    error = cell.bs(f"--out={small_disk}", "--no-trace").exits(1)
    assert re.search(rf"Cannot write {small_disk}/.*The disk is full", error)
    assert yawcast.load_run(small_disk).summary["frames"] > 0


@pytest.mark.parametrize("trace", ["--trace", "--no-trace"])
@pytest.mark.parametrize("scenario", ["paper", "arena"])
def test_a_whole_cell_that_fills_the_disk_names_the_file(small_disk, scenario, trace):
    words = "--in-process", "--set=ue.count=1", "--scheduler=backpressure", "--periods=20", trace
    error = command("run", scenario, *words, f"--out={small_disk}", status=1).stderr
    assert re.search(rf"Error: Cannot write {small_disk}/[\w.-]+: .*The disk is full", error)


def test_a_ue_whose_trace_fills_the_disk_says_so_and_the_trace_replays(small_disk, cell):
    cell.emulator()
    cell.bs()
    error = cell.ue(*UES, f"--out={small_disk}").exits(1)
    assert re.search(r"Cannot write .*\.mcap.*The disk is full", error)
    assert yawcast.replay(small_disk).cut_short
