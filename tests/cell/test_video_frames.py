"""Video frames with deadlines: their traffic, their timing, and why they are late."""

import csv
import random
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import yawcast
from bs_service.downlink.lateness import Lateness
from bs_service.schedulers.scheduler import Grant
from bs_service.setup import RunOptions, bs_setup
from bs_service.traffic.files import load_traffic
from bs_service.traffic.xr import XrTraffic
from common.link.budget import LinkBudget
from common.protocol.room import Scene
from common.rules import TODAY
from tests.cell.slotted import bursts, ended, scripted, slotted, watch
from tests.manual.pages import saved_as
from tests.support.cells import assert_conserved, command, save


def test_xr_sizes_and_jitter_are_cut_gaussians_and_the_jitter_does_not_add_up():
    video = XrTraffic(rate_mbps=150, fps=90).timed_bytes(0, "ue")
    times_s, sizes = np.array(list(islice(video, 20_000))).T
    shares = sizes / (150e6 / 8 / 90)
    cut = 0.5 / 0.105
    assert stats.kstest(shares, stats.truncnorm(-cut, cut, 1, 0.105).cdf).pvalue > 0.001
    offsets_ms = 1000 * (times_s - np.arange(20_000) / 90)
    jitter_ms = offsets_ms - offsets_ms.mean()
    assert stats.kstest(jitter_ms, stats.truncnorm(-2, 2, 0, 2).cdf).pvalue > 0.001
    assert 7.9 < np.ptp(jitter_ms) <= 8
    assert abs(np.corrcoef(jitter_ms[1:], jitter_ms[:-1])[0, 1]) < 0.03


def test_each_ue_has_its_own_phase():
    def phase(ue):
        times_s = [time_s for time_s, _ in islice(XrTraffic(fps=10).timed_bytes(0, ue), 50)]
        return np.mean(times_s - np.arange(50) / 10) * 10 % 1

    assert stats.kstest([phase(f"ue{n}") for n in range(100)], "uniform").pvalue > 0.001


def test_fast_video_stays_in_order_and_loses_no_frame():
    times_s = [time_s for time_s, _ in islice(XrTraffic(fps=1000).timed_bytes(0, "ue"), 3000)]
    assert times_s == sorted(times_s)
    assert times_s[0] >= 0 and times_s[-1] == pytest.approx(3, abs=0.008)


@pytest.mark.parametrize(
    ("arrival_ms", "packets", "deadline_ms", "latency_ms", "discarded"),
    [
        (0.3, 1, 5, 0.95, 0),  # It waits for frame 1, whose first slot ends at 1.25 ms.
        (0.3, 40, 5, 0.95, 0),
        (0.3, 40.01, 5, 1.2, 0),  # Its last bytes need a packet, and that needs a slot.
        (1.0, 40, 5, 1.25, 0),  # Frame 1's slots were shared out as it came.
        (0.5, 240, 2, 2.0, 0),  # Its last slot ends at the very deadline.
        (0.5, 241, 2, None, 1),
        (0.49, 240, 2, None, 40),  # A slot that the deadline cuts is of no use.
    ],
)
@pytest.mark.parametrize("scheduler", ["on-time", "backpressure"])
def test_latency_runs_from_the_true_arrival_to_the_end_of_the_last_slot(
    scheduler, arrival_ms, packets, deadline_ms, latency_ms, discarded
):
    summary, frames = watch(slotted([bursts(deadline_ms, (arrival_ms, packets))]), scheduler)
    (end,) = ended(frames)
    assert end.latency_ms == pytest.approx(latency_ms)
    assert (summary["packets"]["dropped"], summary["packets"]["queued"]) == (discarded, 0)
    assert summary["video_frames"] == {"on_time": int(not discarded), "late": int(discarded > 0)}


@pytest.mark.parametrize("seed", range(6))
def test_any_grants_end_video_frames_as_a_slot_by_slot_simulation_does(seed):
    draw, deadlines_ms, granted = random.Random(seed), [2.6, 4.1], []
    rows = [sorted((draw.uniform(0, 30), draw.randint(1, 130)) for _ in range(16)) for _ in "ab"]
    ues = [bursts(ms, *own) for ms, own in zip(deadlines_ms, rows, strict=True)]
    cell = slotted(ues, frames=36, slots=5, ray_variance=2e-14)
    link = LinkBudget.of(cell)

    def choose(frame):
        cuts = sorted(draw.sample(range(6), 4))
        granted.append([Grant(draw.randrange(2), n, 0.3) for n in np.diff(cuts)])
        return granted[-1]

    summary, frames = watch(cell, scripted(choose))
    left, latencies_ms = [[packets for _, packets in own] for own in rows], {}
    for number, (grants, frame) in enumerate(zip(granted, frames, strict=True)):
        owners = [grant.ue for grant in grants for _ in range(grant.slots)]
        for slot, ue in enumerate(owners):
            end_ms, had = number + (slot + 1) / 5, owners[:slot].count(ue)
            before, after = (
                link.packets_carried(0.3, frame.gain[ue], n / 5) for n in (had, had + 1)
            )
            for _ in range(after - before):
                for index, (came_ms, _) in enumerate(rows[ue]):
                    if (
                        left[ue][index]
                        and came_ms < number
                        and end_ms <= came_ms + deadlines_ms[ue]
                    ):
                        left[ue][index] -= 1
                        if not left[ue][index]:
                            latencies_ms[ue, index] = end_ms - came_ms
                        break
    ours = sorted(ended(frames), key=lambda end: (end.ue, end.arrived_s))
    wanted = [latencies_ms.get((ue, index)) for ue in range(2) for index in range(16)]
    assert [end.latency_ms for end in ours] == pytest.approx(wanted, abs=1e-3)
    assert 0 < len(latencies_ms) < 32
    assert summary["packets"]["dropped"] == sum(map(sum, left))
    assert_conserved(summary)


def test_a_scheduler_sees_each_waiting_video_frame_and_can_pass_over_one():
    seen = []

    def choose(frame):
        seen.append(frame.video_frames)
        return [Grant(0, 1, frame.base_power_w, skip=1)] if frame.number == 1 else None

    _, frames = watch(slotted([bursts(3, (0.1, 500), (0.8, 50)), {}]), scripted(choose))
    assert seen[0] == [[], []]
    assert np.array(seen[1][0]) == pytest.approx(
        np.array([(0, 0, 500, 8, 0.9, 3), (0, 1, 50, 11, 0.2, 3)])
    )
    assert [video.packets for video in seen[2][0]] == [500, 10]
    assert [frame.dropped[0] for frame in frames[:5]] == [0, 0, 500, 10, 0]


def test_a_looped_recording_repeats_its_bursts_from_start_s():
    ue = bursts(500, (100, 1), (600, 2), (800, 3), start_s=0.5, loop=True)
    _, frames = watch(slotted([ue], frames=25, timing__frame_ms=50), "on-time")
    lap_s = 1.3 - 0.5  # A recording ends one mean gap after its last row.
    wanted = [(0.1, 2), (0.3, 3), (0.1 + lap_s, 2), (0.3 + lap_s, 3)]
    assert [(round(end.arrived_s, 6), end.packets) for end in ended(frames)] == [
        (round(time_s, 6), packets) for time_s, packets in wanted
    ]


def test_the_summary_and_the_table_of_video_frames_agree():
    xr = {"xr": {"rate_mbps": 700, "fps": 250, "deadline_ms": 4}}
    cell = slotted([xr, {"xr": {"rate_mbps": 20}}, xr, xr, {"arrival_rate": 0}], frames=400)
    summary = yawcast.run(cell, "on-time", out="out").summary
    rows = list(csv.DictReader(Path("out/video_frames.csv").read_text().splitlines()))
    shares = {}
    for name in ["u0", "u1", "u2", "u3", None]:
        fields = summary["ues"].get(name, summary)
        own = [row for row in rows if name in (None, row["ue"])]
        latencies_ms = [float(row["latency_ms"]) for row in own if not row["cause"]]
        late = len(own) - len(latencies_ms)
        assert fields["video_frames"] == {"on_time": len(latencies_ms), "late": late}
        assert fields["late_causes"]["busy_cell"] == late
        assert fields["mean_latency_ms"] == pytest.approx(np.mean(latencies_ms), abs=1e-3)
        p99_ms = np.quantile(latencies_ms, 0.99, method="inverted_cdf")
        assert fields["p99_latency_ms"] == pytest.approx(p99_ms, abs=0.011)
        shares[name] = len(latencies_ms) / len(own)
        assert fields["on_time_share"] == shares[name]
    assert summary["worst_ue"] == min(shares, key=shares.get)
    assert summary["satisfied_ues"] == 1 and summary["ues"]["u1"]["satisfied"]
    assert "video_frames" not in summary["ues"]["u4"]


def test_the_command_prints_each_ues_video_frames_and_the_worst_ue():
    cell = save(slotted([bursts(2, (0.5, 40), (5.5, 999)), bursts(2, (9.5, 80))]))
    lines = command("run", cell, "--scheduler=on-time", "--in-process", "--no-report").stdout
    assert lines.startswith("Under on-time, 66.67% of video frames were on time")
    assert "The worst UE is u0, with 50.00%" in " ".join(lines.split())
    [row] = [line.split() for line in lines.splitlines() if line.split()[:2] == ["u0", "50.00%"]]
    assert row[-3:] == ["0.75", "0.75", "1"]  # Its latencies, and the one cause with a column.


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"timing__frame_ms": 10, "timing__slots": 1}, "Deadline too short.*20 ms"),
        ({"queue__capacity_packets": 100}, "Buffer too small"),
    ],
)
@pytest.mark.filterwarnings("ignore:on-time delivered no packet")
def test_a_cell_in_which_video_cannot_be_on_time_says_why(changes, warning):
    with pytest.warns(UserWarning, match=warning):
        summary = yawcast.run(slotted([{"xr": {}}], frames=50, **changes), "on-time").summary
    assert summary["on_time_share"] == 0
    assert_conserved(summary)


@pytest.mark.parametrize(
    ("snr_db", "beam_loss_db", "blockage_db", "cause"),
    [
        (30, 0, 0, "busy_cell"),
        (15, 10, 10, "busy_cell"),  # The losses leave it at the ceiling.
        (-10, 35, 0, "wrong_beam"),
        (-10, 0.5, 35, "blocked_path"),
        (-10, 3, 3, "weak_link"),
        (3, 0, 20, "blocked_path"),  # It could have made it alone, at a third of the usual rate.
        (None, 0, 0, "weak_link"),
    ],
)
def test_a_late_video_frame_is_put_down_to_what_took_its_rate(
    snr_db, beam_loss_db, blockage_db, cause
):
    cell = slotted([{"xr": {}, "count": 3}])
    link = LinkBudget.of(cell)
    lateness = Lateness(bs_setup(cell, load_traffic(cell), RunOptions(scheduler="", seed=0)), TODAY)
    gain = snr_db and 10 ** (snr_db / 10) * link.noise_w / link.base_power_w
    for _ in range(30):  # Frames from before it came do not count.
        lateness.record([1.0] * 3, [1.0] * 3, None)
    for _ in range(9):
        scene = Scene(beam_loss_db=[beam_loss_db, 0, 0], blockage_db=[blockage_db, 0, 0])
        lateness.record([gain, 1.0, 1.0], [gain or 0, 1.0, 1.0], scene)
    assert lateness.cause(0, 140, slots=36) == cause


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_lone_ue_whose_link_cannot_keep_up_is_not_told_that_the_cell_is_busy():
    cell = slotted([{"xr": {"rate_mbps": 2500, "fps": 1000, "deadline_ms": 4}}], frames=60)
    summary = yawcast.run(cell, "earliest-deadline").summary
    assert summary["late_causes"]["short_deadline"] == summary["video_frames"]["late"] > 0


def test_the_manuals_scheduler_with_slots_runs_and_delivers_on_time():
    exec(saved_as("guides/scheduler", "shortest.py"), names := {})
    counts = yawcast.run("arena", names["Shortest"], periods=1).summary["video_frames"]
    assert counts["on_time"] > 5 * counts["late"]
