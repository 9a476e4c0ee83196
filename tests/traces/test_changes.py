"""A replay that finds a difference says what it means, and how far it reaches."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import yawcast
from tests.live.test_gateway import packet, run_live
from tests.support.cells import DATA, command, save, small
from tests.traces.editing import GOLDEN, two_access_points
from yawcast import schedulers
from yawcast.traces.changes.wording import message_line

STORED = DATA / "release-0.2.0"
SKIPPING = """
import yawcast
class Skipping(yawcast.schedulers.LongestQueue):
    def choose(self, frame):
        return None if frame.number in (3, 7) else super().choose(frame)
"""


class Nudged(schedulers.Rollout):
    """Its bids change a little, and the packets that they ask for do not."""

    def values(self, outlook):
        return 1.00001 * np.array((yield from super().values(outlook)))


class HastyLater(schedulers.Rollout):
    def values(self, outlook):
        values = np.array((yield from super().values(outlook)))
        values[8:] *= 3
        return values


class OtherAdvice(schedulers.Rollout):
    def advise(self, plan, step, estimates):
        topic, schedule = super().advise(plan, step, estimates)
        return topic, schedule if plan.first_frame == 0 else np.zeros_like(schedule)


class FailsLater(schedulers.Rollout):
    def choose(self, frame):
        assert frame.number < 5, "the fifth"
        return None if frame.number == 2 else super().choose(frame)


@pytest.fixture(scope="module")
def rollout(tmp_path_factory):
    out = tmp_path_factory.mktemp("rollout")
    return out, yawcast.run(small(timing__periods=2), "rollout", out=out)


def first_difference(one, other):
    """The first frame in which two whole runs decide otherwise."""
    powers_differ = ~np.isclose(one.frames["power_w"], other.frames["power_w"], 1e-6, 0)
    frames = np.flatnonzero(powers_differ.any(axis=1))
    return int(frames[0]) if len(frames) else None


def test_a_changed_decision_is_told_in_the_users_terms_with_the_frames_messages():
    run = yawcast.run(small(), "longest-queue", out="out")
    served = run.ues[run.frames["served"][3].argmax()]
    Path("mine.py").write_text(SKIPPING)
    arguments = "replay", "out", "--scheduler=mine.py:Skipping"
    text = command(*arguments, status=1).stdout
    assert f"In frame 3, the BS served {served} at 0.5012 W, and now stays silent." in text
    assert f"static1 {run.frames['queue'][3, 0]}" in text.partition("Inputs:")[2]
    assert "report from UE rotating1" in text
    assert "transmit" in text.partition("Recorded outputs:")[2].partition("Replayed outputs:")[0]
    assert "Outputs differ in 2 frames." in text
    assert "@driver" not in text
    found = json.loads(command(*arguments, "--json", status=1).stdout)
    assert (found["ok"], found["frames_differing"], found["first_decision"]) == (False, 2, 3)
    assert (found["traces"], found["cut_short"]) == (4, [])


def test_a_long_message_loses_whole_fields_and_keeps_the_short_ones():
    beams = list(range(100_000, 100_008))
    message = {"type": "transmit_slots", "ue_beams": beams, "bs_beams": beams, "powers_w": [0.25]}
    assert message_line(message).endswith("100007], powers_w [0.25], ...")


def test_a_replay_that_passes_has_no_frame_and_no_decision_that_differs():
    found = json.loads(command("replay", GOLDEN / "rollout", "--json").stdout)
    assert (found["frames_differing"], found["first_decision"]) == (0, None)


@pytest.mark.parametrize("scheduler", [Nudged, HastyLater, OtherAdvice, "priced", "backpressure"])
def test_the_first_decision_is_where_a_whole_new_run_first_differs(rollout, scheduler):
    out, recorded = rollout
    outcome = yawcast.replay(out, scheduler)
    assert not outcome
    expected = first_difference(recorded, yawcast.run(small(timing__periods=2), scheduler))
    assert outcome.first_decision == expected
    assert (expected is None) == (scheduler is Nudged) == ("No decision changes" in repr(outcome))


def test_the_frames_that_differ_are_those_with_another_bid(rollout):
    out, _ = rollout
    reports = yawcast.read_trace(out / "bs.mcap", types="report")
    with_a_bid = {report["frame"] for report in reports if report["bid"]}
    outcome = yawcast.replay(out, Nudged)
    assert outcome.frames_differing == len(with_a_bid) > 10
    assert outcome.difference.frame == min(with_a_bid)
    assert ", and now bids " in outcome.difference.summary


@pytest.mark.parametrize("scheduler", [Nudged, HastyLater])
def test_without_the_emulators_trace_the_bs_is_given_the_new_reports(rollout, scheduler):
    shutil.copytree(rollout[0], "out", ignore=shutil.ignore_patterns("emulator.mcap"))
    whole = yawcast.replay(rollout[0], scheduler)
    assert yawcast.replay("out", scheduler).first_decision == whole.first_decision


def test_a_real_time_run_has_a_first_decision_too():
    outcome = yawcast.replay(STORED / "real-time/plane-rollout", HastyLater)
    assert 8 <= outcome.difference.frame <= outcome.first_decision


def test_a_live_run_is_judged_on_the_packets_that_it_recorded():
    class Steeper(schedulers.DriftPlusPenalty):
        beta = 0.50001

    run_live({3: [packet(number) for number in range(50)]}, "drift-plus-penalty")
    outcome = yawcast.replay("run", Steeper)
    assert (outcome.difference.field, outcome.first_decision) == ("report.bid", None)
    assert yawcast.explain("run", outcome.difference.frame).served == ["u0"]


def test_a_lone_ues_trace_does_not_claim_that_no_decision_changes(rollout):
    outcome = yawcast.replay(rollout[0] / "ue-static1.mcap", Nudged)
    assert outcome.first_decision is None
    assert "replay the folder of one whole run" in repr(outcome)


@pytest.mark.parametrize(
    ("run", "base"),
    [
        ("lockstep/room-on-time-full", schedulers.OnTime),
        ("real-time/room-m-lwdf", schedulers.MLwdf),
    ],
)
def test_with_slots_and_video_each_frame_is_judged_on_its_own(run, base):
    class Quieter(base):
        def choose(self, frame):
            grants = super().choose(frame)
            halved = [grant._replace(power_w=grant.power_w / 2) for grant in grants]
            return halved if frame.number in (20, 40) else grants

    outcome = yawcast.replay(STORED / run, Quieter)
    assert (outcome.frames_differing, outcome.first_decision) == (2, 20)
    assert "at 0.01 W, and now serves" in outcome.difference.summary


@pytest.mark.parametrize("recorded", ["round-robin", "on-time"])
def test_a_bs_keeps_its_course_with_several_access_points_and_a_link_that_can_fail(recorded):
    yawcast.run(two_access_points(), recorded, out="out")

    class Silent(yawcast.Scheduler):
        def choose(self, frame):
            return None

    busy = [
        one["frame"] for one in yawcast.read_trace("out/bs.mcap", types="frame") if one["shares"]
    ]
    outcome = yawcast.replay("out", Silent)
    assert (outcome.frames_differing, outcome.first_decision) == (len(busy), busy[0])
    assert "no longer fit" not in repr(outcome)


def test_a_difference_in_joining_is_in_no_frame():
    outcome = yawcast.replay(STORED / "lockstep/plane-round-robin", "rollout")
    assert (outcome.difference.field, outcome.difference.frame) == ("welcome.planner", None)
    assert "The first decision to change is in frame 0" in repr(outcome)


def test_a_bs_that_cannot_be_held_to_its_recorded_decisions_says_so():
    # A trace of format 2 does not say in which order several turns took the slots.
    outcome = yawcast.replay(STORED / "lockstep/room-round-robin-swept", "earliest-deadline")
    assert "the recorded inputs no longer fit the BS" in repr(outcome)
    assert outcome.frames_differing <= 50


def test_a_scheduler_that_fails_after_a_difference_has_both_told(rollout):
    outcome = yawcast.replay(rollout[0], FailsLater)
    assert outcome.first_decision == 2
    assert "failed in frame 5: AssertionError: the fifth" in repr(outcome)


@pytest.mark.parametrize(("name", "hint"), [("bidd", "bid"), ("report.gain", "gain")])
def test_an_unknown_field_cannot_be_ignored(name, hint):
    errors = command("replay", GOLDEN / "rollout", "--ignore", name, status=2).stderr
    assert f"--ignore {name}: no message has such a field. Did you mean {hint}?" in errors


def test_a_field_of_another_kind_of_run_or_of_an_older_release_can_be_ignored():
    assert yawcast.replay(GOLDEN / "rollout", ignore=["noise_floor", "ue", "to"])
    assert yawcast.replay(DATA / "format-2/room", ignore="powers_w")


@pytest.mark.parametrize("traces", ["", "bs.mcap", "emulator.mcap"])
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"cost__power_weight": 7}, "cost.power_weight was 1500.0, and is now 7.0"),
        ({"scheduler__mine__weight": 2}, "scheduler.mine.weight was not set, and is now 2"),
        ({"ue__2__arrival_rate": 3}, "ue.rotating1.arrival_rate was [2.0, 6.0], and is now 3.0"),
        ({"ue__1__clusters__2__rays": 5}, "ue.static1.clusters"),
        ({"ue__static__count": 2}, "ue.count: the UEs were static1, rotating1, and are now"),
    ],
)
def test_an_edited_scenario_fails_and_its_key_is_named(rollout, traces, change, words):
    outcome = yawcast.replay(rollout[0] / traces, scenario=small(**change))
    assert not outcome
    assert outcome.difference is None
    [line] = outcome.scenario_changes
    assert words in line


def test_the_same_scenario_passes_at_any_length_and_with_its_ranges_drawn(rollout):
    out, _ = rollout
    assert yawcast.replay(out, scenario=small(timing__periods=9))
    assert yawcast.replay(out, scenario=out / "scenario.toml")
    for run in (GOLDEN / "rollout", STORED / "lockstep/room-m-lwdf"):
        assert yawcast.replay(run, scenario=run / "scenario.toml")


def test_a_released_bs_alone_vouches_for_the_room_of_its_scenario():
    trace, scenario = (
        STORED / "real-time/room-on-time/bs.mcap",
        DATA / "format-2/room/scenario.toml",
    )
    changes = yawcast.replay(
        trace, scenario=yawcast.load_scenario(scenario, {"room.walls": "wood"})
    )
    of_the_room = [line for line in changes.scenario_changes if line.startswith("room.")]
    assert of_the_room == ['room.walls was "plasterboard", and is now "wood"']


def test_the_command_takes_a_scenario_with_overrides(rollout):
    arguments = "replay", rollout[0], "--scenario", save(small(radio__ue_antennas=8))
    assert "radio.ue_antennas was 16, and is now 8" in command(*arguments, status=1).stdout
    command(*arguments, "--set=radio.ue_antennas=16")


def test_an_edited_recording_fails_and_a_moved_one_does_not():
    def cell(folder, size):
        Path(folder).mkdir(exist_ok=True)
        rows = "".join(f"{t / 100},{size}\n" for t in range(40))
        Path(folder, "net.csv").write_text(f"time_s,bytes\n{rows}")
        return small(ue__1__traffic={"file": f"{folder}/net.csv"})

    yawcast.run(cell("here", 90000), "backpressure", out="out")
    assert yawcast.replay("out", scenario=cell("there", 90000))
    assert yawcast.replay("out", scenario=cell("here", 80000)).scenario_changes == (
        "ue.static1.traffic.file: the contents of net.csv have changed",
    )


def test_a_lone_ues_trace_cannot_vouch_for_a_scenario(rollout):
    with pytest.raises(yawcast.InputError, match="does not hold the scenario"):
        yawcast.replay(rollout[0] / "ue-static1.mcap", scenario=small())
