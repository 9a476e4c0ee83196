"""Each simple scheduler's rule, and the BS's books, checked on what a run recorded."""

from collections import deque
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import yawcast
from bs_service.traffic.kind import Context
from bs_service.traffic.poisson import Poisson
from tests.support.cells import paper, small


@pytest.mark.parametrize(
    ("scheduler", "score"),
    [
        ("backpressure", lambda rate, queue: rate * queue),
        ("largest-rate", lambda rate, queue: rate),
        ("longest-queue", lambda rate, queue: queue),
    ],
)
def test_a_benchmark_serves_its_best_ue_at_the_base_power(scheduler, score):
    f = yawcast.run(paper(ue__initial_queue=150), scheduler).frames
    rate = np.log2(1 + 10 ** (f["snr_db"] / 10))
    assert np.array_equal(f["served"].argmax(axis=1), score(rate, f["queue"]).argmax(axis=1))
    assert f["power_w"].sum(axis=1) == pytest.approx(10**-0.3)


def test_round_robin_takes_turns():
    served = yawcast.run("paper", "round-robin").frames["served"].argmax(axis=1)
    assert served.tolist() == [frame % 8 for frame in range(100)]


@pytest.mark.parametrize(
    ("changes", "weight"), [({}, 0.05), ({"scheduler__proportional_fair__window_frames": 4}, 0.25)]
)
def test_proportional_fair_divides_the_rate_by_its_moving_average(changes, weight):
    f = yawcast.run(paper(**changes), "proportional-fair").frames
    average = np.ones(8)
    for rate, served in zip(np.log2(1 + 10 ** (f["snr_db"] / 10)), f["served"], strict=True):
        assert served.argmax() == (rate / average).argmax()
        average = (1 - weight) * average + weight * rate * served


@pytest.mark.parametrize(("key", "value"), [("window_frames", 0), ("windw_frames", 5)])
def test_a_wrong_setting_is_refused(key, value):
    cell = yawcast.load_scenario("paper", {f"scheduler.proportional-fair.{key}": value})
    with pytest.raises(yawcast.InputError, match="window_frames"):
        yawcast.run(cell, "proportional-fair")


def test_the_base_policy_ignores_what_happens_after_its_plan():
    cell = paper().resolved(0)
    first, second = (yawcast.run(cell, "base", seed=seed).frames for seed in (1, 2))
    assert np.array_equal(first["served"], second["served"])
    assert not np.array_equal(first["delivered"], second["delivered"])


def test_with_nothing_to_gain_bidders_stay_silent_and_benchmarks_spend():
    empty = small(ue__initial_queue=0, ue__arrival_rate=0)
    assert yawcast.run(empty, "rollout").cost == 0
    assert yawcast.run(empty, "backpressure").cost == pytest.approx(20 * 1500 * 10**-0.3)


@pytest.mark.filterwarnings("ignore:UEs were starved")
def test_delay_is_per_delivered_packet_first_in_first_out():
    result = yawcast.run(paper(timing__frame_ms=5), "largest-rate", periods=2)
    f, delays = result.frames, []
    for ue in range(8):
        waiting = deque([-1] * f["queue"][0, ue])
        for frame in range(200):
            delays += [frame - waiting.popleft() for _ in range(f["delivered"][frame, ue])]
            waiting += [frame] * (f["arrived"][frame, ue] - f["dropped"][frame, ue])
    assert result.summary["packets"]["dropped"] > 0
    assert result.summary["mean_delay_ms"] == pytest.approx(5 * np.mean(delays))
    assert result.summary["p99_delay_ms"] == 5 * np.quantile(delays, 0.99, method="inverted_cdf")
    ends = f["delivered"].sum(axis=0).cumsum()
    for ue, own in zip(result.summary["ues"].values(), np.split(delays, ends[:-1]), strict=True):
        assert ue["mean_delay_ms"] == pytest.approx(5 * own.mean())
        assert ue["p99_delay_ms"] == 5 * np.quantile(own, 0.99, method="inverted_cdf")


def test_a_scheduler_that_starves_ues_gets_a_warning_that_names_them():
    class Favourite(yawcast.Scheduler):
        def choose(self, frame):
            return yawcast.Action(0, frame.base_power_w)

    with pytest.warns(UserWarning, match="starved: static2, static3, .*, rotating4"):
        ues = yawcast.run("paper", Favourite).summary["ues"]
    assert [ue["mean_delay_ms"] is None for ue in ues.values()] == [False] + [True] * 7


@pytest.mark.parametrize("seed", range(4))
def test_the_published_cell_notes_its_overload_and_does_not_warn(seed):
    cell = yawcast.load_scenario("published", {"radio.max_power_dbm": 27})
    summary = yawcast.run(cell, "backpressure", seed=seed).summary
    assert summary["warnings"] == []
    assert ["overloaded on purpose" in note for note in summary["notes"]] == [True]


def test_a_cell_made_from_the_published_one_is_warned_like_any_other():
    with pytest.warns(UserWarning, match="The cell is overloaded"):
        cell = yawcast.load_scenario("published", {"ue.count": 12})
        assert yawcast.run(cell, "backpressure").summary["notes"] == []


def test_orientation_carries_over_from_period_to_period():
    yaw_deg = yawcast.run(small(), periods=3).frames["yaw_deg"]
    assert yaw_deg[:, 1] == pytest.approx(np.degrees(0.02 * np.arange(60)))


def test_arrivals_are_poisson():
    frames = Poisson(rate=3.3).arrivals(Context("ue", 0, 0.01, 1, []))
    packets = (sum(n for _, n in bursts) for bursts in frames)
    counts = np.bincount(np.minimum(list(islice(packets, 50_000)), 10))
    chances = np.append(stats.poisson.pmf(range(10), 3.3), stats.poisson.sf(9, 3.3))
    assert stats.chisquare(counts, 50_000 * chances).pvalue > 0.001


def test_a_traffic_file_loses_no_bytes_to_rounding():
    rows = [(0.004 * i, 7001 + 13 * i) for i in range(100)]
    Path("net.csv").write_text("time_s,bytes\n" + "".join(f"{t:.3f},{b}\n" for t, b in rows))
    cell = small(ue__traffic={"file": "net.csv", "loop": True}, timing__periods=4)
    result = yawcast.run(cell, "rollout")
    by_frame = np.bincount([4 * i // 10 for i in range(100)], [size for _, size in rows])
    wanted = np.cumsum(np.tile(by_frame, 2)) // 30_000
    assert np.array_equal(result.frames["arrived"][:, 0].cumsum(), wanted)
    assert [(file["kind"], file["file"]) for file in result.summary["files"]] == [
        ("traffic", "net.csv")
    ] * 2
    with pytest.raises(yawcast.InputError, match=r"net\.csv has 0\.4 s.*loop = true"):
        yawcast.run(yawcast.load_scenario(cell, {"ue.traffic.loop": False}))


def test_video_comes_in_bursts_at_its_mean_rate():
    cell = small(ue__video={"rate_mbps": 120, "fps": 25}, timing__period_frames=1000)
    arrived = yawcast.run(cell, "backpressure").frames["arrived"]
    assert arrived.mean() == pytest.approx(120e6 / 8 / 100 / 30_000, rel=0.03)
    assert (arrived > 0).mean() == pytest.approx(0.25, abs=0.002)
    assert arrived[arrived > 0].std() / 20 == pytest.approx(0.2, abs=0.03)


@pytest.mark.filterwarnings("ignore:UEs were starved")
def test_a_hopeless_cell_and_an_uncovered_ue_get_warnings():
    with pytest.warns(UserWarning, match="overloaded"):
        packets = yawcast.run(paper(radio__array_gain=False)).summary["packets"]
    assert packets["dropped"] > 0.7 * packets["arrived"]
    behind = [{"aoa_deg": 180, "aod_deg": 0, "ray_variance": 1e-13}]
    with pytest.warns(UserWarning, match=r"Never covered: static1\."):
        yawcast.run(small(ue__static__clusters=behind))
    assert yawcast.run("paper").summary["warnings"] == []
