"""`explain` shows what a frame's decision was made of, and refuses what it cannot show."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import yawcast
from tests.support.cells import DATA, command, small
from tests.traces.editing import GOLDEN, two_access_points

STORED = DATA / "release-0.2.0"
BID_KEYS = ("bid", "power_w", "packets", "values")
MINE = '''
import numpy as np
import yawcast

class Ageing(yawcast.ValueScheduler):
    def values(self, outlook):
        print("planning")
        frames = outlook.first_frame + np.arange(outlook.frames)
        return np.outer(1 + frames, np.arange(201) ** 2 / 40)

class Patient(yawcast.Scheduler):
    """Waits for a long queue."""
    def choose(self, frame):
        ue = frame.best(2.0 * frame.queue)
        return yawcast.Action(ue, 0.25) if frame.number % 2 else None
'''


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """A folder with the user's file, and a run of each of its schedulers."""
    folder = tmp_path_factory.mktemp("own")
    (folder / "mine.py").write_text(MINE)
    for name in ("Ageing", "Patient"):
        yawcast.run(small(timing__periods=2), f"{folder}/mine.py:{name}", out=folder / name)
    return folder


def assert_as_in_the_results(explanation, run):
    row = {column: values[explanation.frame] for column, values in run.frames.items()}
    assert set(explanation.served) == set(np.array(run.ues)[row["served"] == 1])
    ues = explanation.ues.values()
    assert [ue["queue"] for ue in ues] == row["queue"].tolist()
    assert [ue["delivered"] for ue in ues] == row["delivered"].tolist()
    assert [ue["gain"] is None for ue in ues] == np.isnan(row["snr_db"]).tolist()
    for ue, snr_db in zip(ues, row["snr_db"], strict=True):
        assert ue["snr_db"] == (pytest.approx(snr_db, abs=1e-3) if ue["gain"] else None)


@pytest.mark.parametrize(
    ("folder", "frames"),
    [
        (GOLDEN / "rollout", [0, 5, 6, 11]),
        (GOLDEN / "priced", [7]),
        (STORED / "lockstep/room-priced", range(19, 50, 5)),
        (STORED / "lockstep/plane-xr-drift-plus-penalty", [8]),
        (STORED / "real-time/plane-rollout", [5, 24, 40, 74]),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_each_bid_is_the_least_that_the_shown_v_allows(folder, frames):
    run, checked = yawcast.load_run(folder), 0
    link, weight = yawcast.LinkBudget.of(run.scenario), run.scenario.cost.power_weight
    for frame in frames:
        explanation = yawcast.explain(folder, frame)
        assert_as_in_the_results(explanation, run)
        for ue in (ue for ue in explanation.ues.values() if ue["values"] and ue["gain"]):
            queue, values = ue["queue"], np.array(ue["values"])
            packets = np.arange(queue + 1)
            powers_w = link.received_power_w(packets) / ue["gain"]
            bids = weight * powers_w + values[queue - packets] - values[queue]
            bids[powers_w > link.max_power_w] = np.inf
            assert (ue["packets"], ue["bid"]) == (bids.argmin(), pytest.approx(bids.min()))
            assert ue["power_w"] == pytest.approx(powers_w[ue["packets"]])
            checked += ue["bid"] < 0
        for winner in explanation.served:
            assert f"{winner} bid lowest" in repr(explanation)
    assert checked


def test_a_users_v_is_that_of_the_frame_and_json_holds_nothing_else(own):
    arguments = "explain", own / "Ageing", "--frame=23", f"--scheduler={own}/mine.py:Ageing"
    found = json.loads(command(*arguments, "--json", "--plot=v.svg").stdout)
    for ue in found["ues"].values():
        assert ue["values"] == pytest.approx(24 * np.arange(201) ** 2 / 40)
    assert found["served"] == [min(found["ues"], key=lambda name: found["ues"][name]["bid"])]
    assert Path("v.svg").read_text().count("rotating1")


def test_a_users_v_needs_its_code_and_other_code_is_refused(own):
    with pytest.raises(yawcast.InputError, match=r"never loads code.*--scheduler"):
        yawcast.explain(own / "Ageing", 3)
    for other in ("drift-plus-penalty", "backpressure"):
        with pytest.raises(yawcast.RunError, match=r"does not repeat what .* for frame 3"):
            yawcast.explain(own / "Ageing", 3, other)


def test_a_users_choose_is_explained_by_its_docstring_and_its_score(own):
    explanation = yawcast.explain(own / "Patient", 4, f"{own}/mine.py:Patient")
    assert explanation.served == []
    assert explanation.why[0] == "The BS stayed silent."
    assert '"Waits for a long queue."' in explanation.why[1]
    assert all(ue["score"] == 2 * ue["queue"] for ue in explanation.ues.values())
    without_code = yawcast.explain(own / "Patient", 5)
    assert_as_in_the_results(without_code, yawcast.load_run(own / "Patient"))
    assert "at 0.250 W" in without_code.why[0]
    assert "--scheduler" in without_code.why[1]


@pytest.mark.parametrize(
    "scheduler", ["backpressure", "largest-rate", "longest-queue", "proportional-fair"]
)
def test_with_no_v_the_highest_score_wins_and_the_bid_is_null(scheduler):
    run = yawcast.run(small(ue__count=2), scheduler, out="out")
    for trace in Path("out").glob("ue-*.mcap"):
        trace.unlink()
    explanation = yawcast.explain("out", 19)
    assert_as_in_the_results(explanation, run)
    ues, [winner] = explanation.ues, explanation.served
    assert all(ue[key] is None for ue in ues.values() for key in BID_KEYS)
    assert ues[winner]["score"] == max(ue["score"] for ue in ues.values())
    assert f"{winner} had the highest" in repr(explanation)


def test_base_is_not_said_to_follow_the_bids():
    yawcast.run(small(), "base", out="out")
    assert "whatever the bids" in yawcast.explain("out", 3).why[1]


@pytest.mark.parametrize("run", ["room-on-time-full", "room-m-lwdf", "room-round-robin-swept"])
def test_slots_and_waiting_video_frames_add_up(run):
    folder = STORED / "lockstep" / run
    explanation = yawcast.explain(folder, 40)
    assert_as_in_the_results(explanation, yawcast.load_run(folder))
    ues = explanation.ues.values()
    assert 0 < sum(ue["slots"] for ue in ues) <= explanation.slots == 8
    assert all(sum(one["packets"] for one in ue["video_frames"]) == ue["queue"] for ue in ues)
    is_alone = sum(len(ue["video_frames"]) for ue in ues) == 1
    assert ("had a video frame waiting" if is_alone else "was due first") in repr(explanation)
    assert ("gave way" in repr(explanation)) == (run == "room-on-time-full")


def test_each_access_point_has_its_own_winner_and_a_handover_is_named():
    cell = two_access_points({"room.handover_ms": 3})
    run = yawcast.run(cell, "drift-plus-penalty", out="out")
    results = list(yawcast.read_trace("out/bs.mcap", types="frame"))
    both = next(one["frame"] for one in results if len(one["shares"]) == 2)
    explanation = yawcast.explain("out", both)
    assert_as_in_the_results(explanation, run)
    for name in explanation.served:
        assert f"At {explanation.ues[name]['access_point']}: {name} bid lowest" in repr(explanation)
    moved = next(one for one in results if one["handovers"])
    in_handover = yawcast.explain("out", moved["frame"]).why
    name = run.ues[moved["handovers"][0]]
    assert any(line.startswith("In a handover") and name in line for line in in_handover)
    failed = next(one for one in results if any(share["failed_blocks"] for share in one["shares"]))
    assert " failed." in repr(yawcast.explain("out", failed["frame"]))


def test_the_command_prints_both_tables_and_draws_a_frame_with_no_v():
    text = command(
        "explain", STORED / "lockstep/room-m-lwdf", "--frame=40", "--plot=a/b.PNG"
    ).stdout
    assert all(words in text for words in ("of the 8 slots", "Rate / mean", "Slots needed"))
    assert Path("a/b.PNG").read_bytes().startswith(b"\x89PNG")


def test_a_ue_that_has_not_joined_is_named_and_needs_no_trace():
    shutil.copytree(STORED / "real-time/plane-rollout", "out")
    Path("out/ue-rotating1.mcap").unlink()
    explanation = yawcast.explain("out", 5)
    assert "No report came in time: rotating1." in explanation.why
    assert explanation.ues["rotating1"]["values"] is None


def test_folders_from_separate_hosts_are_read_and_another_runs_trace_is_not(own):
    for trace in (own / "Ageing").glob("*.mcap"):
        Path("hosts", trace.stem).mkdir(parents=True)
        shutil.copy(trace, Path("hosts", trace.stem))
    scheduler = f"{own}/mine.py:Ageing"
    assert yawcast.explain("hosts", 9, scheduler) == yawcast.explain(own / "Ageing", 9, scheduler)
    shutil.copy(own / "Patient/ue-static1.mcap", "hosts/ue-static1")
    with pytest.raises(yawcast.InputError, match=r"ue-static1.mcap lacks this run's frame 9"):
        yawcast.explain("hosts", 9, scheduler)


@pytest.mark.parametrize(
    ("frame", "lost", "words"),
    [
        (12, None, "no frame 12: .* has frames 0 to 11"),
        (-1, None, "no frame -1: .* has frames 0 to 11"),
        (1.5, None, "whole number, not 1.5"),
        (3, "bs.mcap", "lacks the BS's trace, bs.mcap"),
        (3, "ue-static1.mcap", "lacks ue-static1.mcap"),
        (3, "*.mcap", "--no-trace"),
    ],
)
def test_a_missing_frame_or_trace_is_named(frame, lost, words):
    shutil.copytree(GOLDEN / "rollout", "out", ignore=lost and shutil.ignore_patterns(lost))
    with pytest.raises(yawcast.InputError, match=words):
        yawcast.explain("out", frame)


def test_several_runs_or_a_plot_of_no_known_format_are_refused():
    with pytest.raises(yawcast.InputError, match="holds several runs"):
        yawcast.explain(GOLDEN, 3)
    with pytest.raises(yawcast.InputError, match=r"--plot v\.txt"):
        yawcast.explain(GOLDEN / "rollout", 3, plot="v.txt")
