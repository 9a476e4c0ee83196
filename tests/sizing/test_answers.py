"""Cells for which release 0.2.0 gave a wrong capacity."""

import math

import pytest

import yawcast
from tests.support.cells import DATA
from tests.support.rooms import SHARED
from yawcast.sizing.dials import CountDial, RateDial

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def case(name, **changes):
    overrides = {key.replace("__", "."): value for key, value in changes.items()}
    return yawcast.load_scenario(DATA / "answers" / f"{name}.toml", overrides)


@pytest.mark.parametrize(("slots", "ues"), [(8, 20), (16, 22), (1, 11)])
def test_a_video_frame_takes_whole_slots(slots, ues):
    assert CountDial(case("wall", timing__slots=slots), seed=0).limit == ues


def test_airtime_allows_the_same_load_as_a_count_and_as_a_rate():
    rate_mbps = RateDial(case("wall"), seed=0).limit / 1000
    assert CountDial(case("wall", ue__xr__rate_mbps=rate_mbps), seed=0).limit >= 16
    assert CountDial(case("wall", ue__xr__rate_mbps=1.05 * rate_mbps), seed=0).limit < 16


def test_traffic_with_no_deadline_takes_no_airtime_from_video():
    found = yawcast.capacity(case("mixed"), runs=2, periods=2, jobs=1)
    assert (found.ues["on-time"], found.airtime_limit) == (3, 3)


def test_other_tables_video_takes_its_airtime_first():
    # Each of the 18 takes one slot 50 times a second, of 8,000. A player takes 4.27 × 90.
    cell = case("masked", ue__player__xr__rate_mbps=100)
    assert CountDial(cell, seed=0).limit == math.floor((8000 - 18 * 50) / (4.27 * 90))


def test_other_tables_ues_do_not_lift_the_share():
    assert yawcast.capacity(case("masked"), runs=1, jobs=1).ues == {"on-time": 0}


@pytest.mark.slow
def test_the_first_search_for_beams_does_not_fail_short_runs():
    found = yawcast.capacity(case("wall"), runs=2, periods=3)
    assert 18 <= found.ues["on-time"] <= 21
    assert any("too short to judge 99%" in text for text in found.summary["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "lone_share"), [(7, 0), (2, 1)])
def test_the_range_holds_the_true_capacity_whichever_way_two_seeds_agree(seed, lone_share):
    """A lone player is satisfied on only 10 of the seeds 10 to 25, so the true capacity is 0."""
    summary = yawcast.capacity(case("ceiling-1panel"), runs=2, seed=seed).summary
    found = summary["schedulers"]["on-time"]
    assert found["points"][0]["satisfied"] == {"mean": lone_share, "ci95": 0}
    low, high = found["range"]
    assert low == 0 and high >= found["capacity"] >= lone_share


@pytest.mark.slow
@pytest.mark.skipif(not SHARED.is_dir(), reason="the public recordings are absent")
def test_recorded_players_with_a_table_each_get_nearly_the_rate_that_airtime_allows():
    [table] = case("wall").model_dump(exclude_none=True)["ue"]
    del table["count"], table["head"]
    table["position_m"] = [[3, 12], [2.5, 7.5], 1.6]
    files = sorted(SHARED.glob("motion/eyenavgs_*.csv"))
    players = [
        table | {"name": f"p{number}", "motion": {"file": file, "recording": 1}}
        for number, file in enumerate(files, 1)
    ]
    found = yawcast.capacity(case("wall", ue=players), find="rate", runs=1, periods=4, jobs=1)
    assert found.summary["ues"] == 8
    assert 0.85 < found.rate_mbps["on-time"] / found.summary["airtime_limit_mbps"] < 1.1
