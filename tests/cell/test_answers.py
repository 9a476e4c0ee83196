"""Figures that an engineer can act on: each case has one right answer, known by another route."""

import csv
import json
import random
from itertools import groupby, islice
from pathlib import Path

import numpy as np
import pytest

import yawcast
from bs_service.results.video_tally import VideoTally
from bs_service.schedulers import SCHEDULERS
from bs_service.schedulers.sharing import MeanRates
from bs_service.setup import RunOptions, bs_setup
from bs_service.traffic.files import load_traffic
from common.protocol.events import VideoFrameEnd
from common.protocol.messages import Report
from tests.cell.slotted import bursts, scripted, slotted
from tests.support.cells import DATA, assert_conserved, command, save, small

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ANSWERS = DATA / "answers"


def case(name, scheduler="on-time", out=None, **changes):
    keys = {key.replace("__", "."): value for key, value in changes.items()}
    scenario = yawcast.load_scenario(ANSWERS / f"{name}.toml", keys)
    return yawcast.run(scenario, scheduler, out=out).summary


def warned(summary, *words):
    return any(all(word in text for word in words) for text in summary["warnings"])


def test_a_ue_fares_the_same_listed_first_or_last():
    first, last = case("me-first"), case("me-last")
    assert first["video_frames"]["late"] > 10
    assert first["ues"]["me"]["video_frames"] == last["ues"]["me"]["video_frames"]


# Their turns go round the list in order, so another order is another run, but favours nobody.
BY_TURNS = ("round-robin", "rollout", "base")


def overloaded_twins(order, slots):
    """Equal UEs at the ceiling that get the same video frames at once, so everything is a tie."""
    stream = bursts(4, *[(ms + 0.5, 150) for ms in range(0, 240, 4)])
    ues = [{"name": f"u{number}"} | stream for number in order]
    return slotted(ues, frames=40, slots=slots, timing__periods=6, queue__capacity_packets=150)


@pytest.mark.parametrize("slots", [1, 4])
@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_no_scheduler_breaks_a_tie_by_the_order_of_the_tables(scheduler, slots):
    forwards, backwards = (
        yawcast.run(overloaded_twins(order, slots), scheduler).summary["ues"]
        for order in (range(5), range(4, -1, -1))
    )
    delivered = {name: ue["packets"]["delivered"] for name, ue in forwards.items()}
    assert min(delivered.values()) > 0.5 * max(delivered.values()) > 0
    if scheduler not in BY_TURNS:
        assert delivered == {name: ue["packets"]["delivered"] for name, ue in backwards.items()}


def test_round_robin_delivers_when_a_slot_holds_less_than_a_packet():
    packets = case("rr", "round-robin")["packets"]
    assert packets["delivered"] > 0.98 * (packets["initial"] + packets["arrived"]) > 400


def test_round_robin_gives_equal_turns_though_they_do_not_fill_a_frame():
    cell = slotted([{"count": 3, "arrival_rate": 5}], 60, slots=8, queue__packet_bytes=90_000)
    ues = yawcast.run(cell, "round-robin").summary["ues"].values()  # A packet takes 3 slots.
    assert all(ue["packets"]["delivered"] in (39, 40) for ue in ues)


def test_the_mean_rate_of_a_late_joiner_starts_from_its_first_report():
    link, means = small().link, MeanRates(100)
    report = Report(0, 0.0, 0.0, 0, 1e-9, 0, 0)
    for reports in [[report, None]] * 5 + [[report, report]]:
        relative = means.relative_rates(yawcast.Frame(0, [1, 1], reports, link))
    assert relative == pytest.approx([1, 1])


@pytest.mark.parametrize("ceiling", [{}, {"radio": {"bandwidth_mhz": 100}}])
def test_a_deadline_that_no_link_could_meet_is_named_as_the_cause(ceiling):
    summary = case("one-player", ue__xr__deadline_ms=1.5, **ceiling)
    assert summary["late_causes"]["short_deadline"] == summary["video_frames"]["late"] > 5
    assert warned(summary, "Deadline too short")


def test_a_cell_that_suits_its_traffic_gets_no_warning():
    assert case("one-player")["warnings"] == []


@pytest.mark.parametrize("kind", ["video", "poisson", "file"])
def test_a_buffer_too_small_is_warned_of_for_traffic_with_no_deadline_too(kind):
    Path("packets.csv").write_text("time_s,bytes\n" + "0.5,1500\n" * 300 + "2,1500\n")
    keys = {"poisson": {"ue__arrival_rate": 190}, "file": {"ue__traffic": {"file": "packets.csv"}}}
    summary = case("small-buffer", "backpressure", **keys.get(kind, {}))
    assert summary["packets"]["dropped"] and warned(summary, "queue.capacity_packets")


def test_packets_too_large_for_the_video_frames_are_warned_of():
    summary = case("big-packets")
    added = summary["throughput_mbps"] / 30 - 1
    [text] = summary["warnings"]
    assert "queue.packet_bytes" in text
    assert int(text.split("adds ")[1].split("%")[0]) == pytest.approx(100 * added, abs=3)


def test_a_link_that_whole_packets_waste_is_warned_of():
    assert warned(case("short-frames", timing__period_frames=400), "waste 46% of the link")
    mended = case("short-frames", timing={"frame_ms": 1, "slots": 8, "period_frames": 100})
    assert not warned(mended, "waste")


def test_a_scheduler_that_ignores_deadlines_says_so_and_names_one_that_does_not():
    short = {"timing__period_frames": 5}
    [note] = case("one-player", "rollout", **short)["notes"]
    assert "rollout ignores deadlines" in note and "on-time" in note
    assert case("one-player", **short)["notes"] == []


@pytest.mark.parametrize("deadline", [{"deadline_ms": 50}, {}])
def test_a_looped_file_with_a_spread_plays_all_of_itself_in_every_lap(deadline):
    traffic = {"file": str(ANSWERS / "gop.csv"), "loop": True, "start_spread_s": 0.5} | deadline
    cell = yawcast.load_scenario(ANSWERS / "gop.toml", {"ue.traffic": traffic})
    saved = yawcast.load_scenario(save(cell.resolved(0)))
    played = []
    for scenario in cell, saved:
        setup = bs_setup(scenario, load_traffic(scenario), RunOptions(scheduler="", seed=0))
        assert len(setup.recordings) == 1
        streams = [source.traffic.arrivals(setup.context(source.name)) for source in setup.sources]
        played.append([[sum(n for _, n in frame) for frame in islice(s, 4000)] for s in streams])
    assert played[0] == played[1]
    for packets in played[0]:
        assert sum(packets) * 1500 * 8 / 4e6 == pytest.approx(144.2, abs=0.5)
    assert len({np.argmax(packets) for packets in played[0]}) == 3


@pytest.mark.slow
def test_the_first_search_for_beams_does_not_decide_who_is_satisfied():
    summary = case("wall", ue__count=20, timing__periods=4)
    assert (summary["satisfied_ues"], summary["warmup_s"]) == (20, 0.2)


def test_a_warm_up_is_left_out_of_the_shares_and_kept_in_the_books():
    stream = bursts(3, (0.5, 900), (10.5, 40), (15.5, 80))
    whole, warmed = (
        yawcast.run(slotted([stream], timing__warmup_s=seconds), "on-time").summary
        for seconds in (0, 0.01)
    )
    assert (whole["on_time_share"], warmed["on_time_share"]) == (2 / 3, 1)
    assert (whole["longest_freeze_ms"] > 0, warmed["longest_freeze_ms"]) == (True, 0)
    assert whole["mean_delay_ms"] > warmed["mean_delay_ms"] == 1
    assert whole["packets"] == warmed["packets"]
    assert_conserved(warmed)


def test_a_ue_with_no_finished_video_frame_is_undecided():
    summary = yawcast.run(slotted([bursts(3, (0.5, 1)), bursts(3, (500, 1))]), "on-time").summary
    assert [ue["satisfied"] for ue in summary["ues"].values()] == [True, None]
    assert (summary["satisfied_ues"], summary["undecided_ues"]) == (1, 1)
    all_warm_up = yawcast.run(slotted([{"xr": {}}], timing__warmup_s=1), "on-time").summary
    assert warned(all_warm_up, "timing.warmup_s") and all_warm_up["on_time_share"] is None


def test_airtime_throughput_and_fairness_follow_from_the_slots_given_out():
    queues = [{"initial_queue": 1000, "arrival_rate": 0}, {"initial_queue": 800, "arrival_rate": 0}]
    shares = scripted(lambda f: [yawcast.Grant(0, 2, 0.1), yawcast.Grant(1, 1, 0.1)])
    summary = yawcast.run(slotted(queues, frames=10), shares).summary
    assert summary["airtime_used"] == 0.75
    assert [ue["throughput_mbps"] for ue in summary["ues"].values()] == pytest.approx([960, 480])
    assert summary["throughput_mbps"] == pytest.approx(1440)
    assert summary["fairness"] == pytest.approx((0.8 + 0.5) ** 2 / (2 * (0.8**2 + 0.5**2)))


def worst_spells(arrivals):
    """From (time, is late) in order, by brute force."""
    runs = [len(list(run)) for late, run in groupby(late for _, late in arrivals) if late]
    ends = [end for end, _ in arrivals if end - arrivals[0][0] >= 1]
    seconds = [[late for t, late in arrivals if end - 1 < t <= end] for end in ends]
    return max(runs, default=0), min(1 - np.mean(second) for second in seconds)


@pytest.mark.parametrize("seed", range(5))
def test_freezes_and_the_worst_second_are_found_though_video_frames_end_out_of_order(seed):
    draw = random.Random(seed)
    arrivals = [(k / 50 + draw.uniform(0, 0.01), draw.random() < 0.3) for k in range(200)]
    tally = VideoTally(deadline_ms=100, interval_ms=20)
    for arrived_s, late in sorted(arrivals, key=lambda one: one[0] + 0.1 * one[1]):
        fate = (
            {"latency_ms": None, "cause": "busy_cell"} if late else {"latency_ms": 1, "cause": None}
        )
        tally.add(VideoFrameEnd(ue=0, arrived_s=arrived_s, packets=1, **fate))
    run, share = worst_spells(arrivals)
    assert tally.worst_spells() == pytest.approx((20 * run, share))


def test_a_run_s_worst_spells_agree_with_its_table_of_video_frames():
    summary = case("me-first", out="run", timing__periods=3)
    rows = list(csv.DictReader(Path("run/video_frames.csv").read_text().splitlines()))
    for name, ue in summary["ues"].items():
        own = sorted((float(r["arrived_s"]), bool(r["cause"])) for r in rows if r["ue"] == name)
        run, share = worst_spells(own)
        assert (ue["longest_freeze_ms"], ue["worst_second_share"]) == pytest.approx(
            (run * 1000 / 90, share)
        )
    assert summary["longest_freeze_ms"] > 0 and summary["worst_second_share"] < 1


def test_a_scenario_names_the_scheduler_of_commands_that_name_none():
    cell = small(default_scheduler="Round_Robin")
    assert yawcast.run(cell).summary["scheduler"] == "round-robin"
    assert yawcast.run(cell, "base").summary["scheduler"] == "base"
    assert yawcast.run(small()).summary["scheduler"] == "rollout"
    printed = command("run", save(cell), "--in-process", "--json", "--no-report").stdout
    assert json.loads(printed)["scheduler"] == "round-robin"
    for name in ("on-tim", "mine.py:Mine"):  # A scenario never loads code.
        with pytest.raises(yawcast.InputError, match="default_scheduler"):
            yawcast.run(small(default_scheduler=name))


def test_frames_hold_each_bid_and_the_winner_has_the_lowest():
    frames = yawcast.run(small(), "drift-plus-penalty", out="run").frames
    served = frames["served"] == 1
    assert served.sum() > 10
    assert (frames["bid"][served] == frames["bid"].min(axis=1)[served.any(axis=1)]).all()
    assert (frames["bid_power_w"][served] == frames["power_w"][served]).all()
    assert (yawcast.load_run("run").frames["bid"] == frames["bid"]).all()
    assert np.isnan(yawcast.run(small(), "backpressure").frames["bid"]).all()


def test_a_failed_run_says_why_in_its_summary():
    failing = scripted(lambda frame: None if frame.number < 7 else 1 / 0)
    with pytest.raises(yawcast.RunError):
        yawcast.run(small(), failing, out="run")
    assert "frame 7: ZeroDivisionError" in yawcast.load_run("run").summary["error"]
    assert yawcast.run(small()).summary["error"] is None


def test_a_run_within_its_warm_up_claims_no_delay_and_no_beam_loss():
    short = ["ue.count=2", "timing.period_frames=20", "timing.warmup_s=1"]
    options = [word for key in short for word in ("--set", key)]
    said = command("run", "arena", *options, "--periods", "1", "--in-process", "--out", "run")
    summary = yawcast.load_run("run").summary
    assert summary["packets"]["delivered"] > 0
    assert summary["beam_loss_db"] is summary["ues"]["player1"]["beam_loss_db"] is None
    assert "Mean delay       unknown" in said.stdout
    assert "0.0 ms" not in said.stdout.partition("Host's time")[0]
    assert "Mean beam loss" not in said.stdout
