"""Several access points: who is attached to which, handovers, and interference."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

import yawcast
from bs_service.schedulers import SCHEDULERS
from channel_emulator.room.fading import Fading
from common.protocol import messages as wire
from common.protocol.room import Offer
from tests.cell.slotted import watch
from tests.cell.test_base_station import Peers
from tests.support.cells import assert_conserved
from tests.support.rooms import room

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ENDS = [
    {"name": "west", "position_m": [0.1, 5, 3.3], "pitch_deg": 20},
    {"name": "east", "position_m": [14.9, 5, 3.3], "yaw_deg": 180, "pitch_deg": 20},
]
BOTH_WAYS = [{"yaw_deg": 0}, {"yaw_deg": 180}]


def hall(ues, frames=200, **changes):
    """`venue`'s room and radio with an access point at each end, and ideal beams."""
    keys = {
        "ue": ues,
        "room__ap": ENDS,
        "room__blockage": False,
        "tracking__beams": "tracked",
        "timing": {"frame_ms": 1, "slots": 8, "period_frames": min(frames, 100)},
        "timing__periods": max(frames // 100, 1),
    }
    return room("venue", **keys | changes)


def spinner(name="a", **keys):
    """With its one panel it faces each access point in turn, a turn in 0.2 s."""
    turning = {"position_m": [7.5, 5, 1.6], "angular_velocity_rad_s": 10 * np.pi}
    return {"name": name, "xr": {"rate_mbps": 100}} | turning | keys


@pytest.mark.parametrize("handover_ms", [0, 7])
def test_a_ue_follows_the_stronger_access_point_and_is_not_served_while_it_moves(handover_ms):
    ue = spinner(xr=None, arrival_rate=50)
    cell = hall([ue], 400, room__association="strongest", room__handover_ms=handover_ms)
    summary, frames = watch(cell, "longest-queue")
    moves = [frame.frame for frame in frames if frame.handovers]
    assert summary["handovers"] == summary["ues"]["a"]["handovers"] == len(moves) == 4
    assert [frames[n].access_point[0] for n in (10, 100, 200, 300)] == [1, 0, 1, 0]
    silent = {frame.frame for frame in frames[2:] if not frame.shares}
    assert silent == {move + n for move in moves for n in range(handover_ms)}
    for frame in frames:
        assert frame.bs_beam[0] // 32 == frame.access_point[0]
        assert all(share.access_point == frame.access_point[0] for share in frame.shares)
    attached = Counter(frame.access_point[0] for frame in frames)
    assert summary["access_points"]["east"]["mean_ues"] == attached[1] / 400
    assert_conserved(summary)


def test_a_ue_stays_twenty_ms_at_least():
    _, frames = watch(hall([spinner(angular_velocity_rad_s=100)], 300), "on-time")
    moves = [frame.frame for frame in frames if frame.handovers]
    assert len(moves) > 3 and all(b - a >= 20 and b % 5 == 0 for a, b in pairwise(moves))


def test_balanced_spreads_a_crowd_that_strongest_would_pile_on_one_access_point():
    crowd = {"name": "u", "count": 10, "position_m": [[3, 5], [3, 7], 1.6], "panels": BOTH_WAYS}
    balanced, strongest = (
        yawcast.run(hall([crowd | {"xr": {"rate_mbps": 200}}], room__association=policy)).summary
        for policy in ("balanced", "strongest")
    )
    assert strongest["access_points"]["west"]["mean_ues"] > 8.5
    assert 3 < balanced["access_points"]["east"]["mean_ues"] < 6
    assert balanced["on_time_share"] > 0.95 > strongest["on_time_share"]
    used = [one["airtime_used"] for one in balanced["access_points"].values()]
    assert balanced["airtime_used"] == pytest.approx(np.mean(used))


@pytest.mark.parametrize("link", ["nr", "ideal"])
def test_balanced_leaves_no_light_ue_at_an_idle_access_point_that_cannot_reach_it(link):
    """Behind the wall, a learning UE takes the noise of its sweeps for a faint signal."""
    facing = {"yaw_deg": 180, "panels": BOTH_WAYS}
    ues = [
        {"name": "heavy", "position_m": [5, 5, 1.6], "arrival_rate": 100} | facing,
        {"name": "light", "position_m": [5, 7, 1.6], "arrival_rate": 0, "initial_queue": 5}
        | facing,
    ]
    keys = {"room__obstacle": [{"x_m": [9, 9.2], "y_m": [0, 10]}], "tracking__beams": "learned"}
    radio = {"link": link, "noise_dbm_per_hz": -164, "max_power_dbm": 10, "base_power_dbm": 10}
    summary, frames = watch(hall(ues, 300, radio=radio, **keys), "round-robin")
    assert {frame.access_point[1] for frame in frames[200:]} == {0}
    assert summary["ues"]["light"]["packets"]["delivered"] == 5


def test_balanced_lets_no_download_push_video_onto_one_access_point():
    standing = {"yaw_deg": 180, "panels": BOTH_WAYS}
    ues = [
        {"name": f"viewer{y_m}", "position_m": [7.5, y_m, 1.6], "xr": {"rate_mbps": 450}} | standing
        for y_m in (3, 4, 6, 7)
    ]
    ues.append({"name": "download", "position_m": [3, 5, 1.6], "arrival_rate": 200} | standing)
    _, frames = watch(hall(ues), "on-time")
    assert sorted(frames[-1].access_point[:4]) == [0, 0, 1, 1]


@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_every_scheduler_serves_from_both_access_points_at_once_and_replays(scheduler):
    pair = [spinner(), spinner("b", position_m=[7, 3, 1.6], yaw_deg=180)]
    summary, frames = watch(
        hall(pair, queue__capacity_packets=300, room__association="strongest"), scheduler, out="run"
    )
    assert any(len({share.access_point for share in frame.shares}) == 2 for frame in frames)
    for frame in frames:
        used = Counter()
        for share in frame.shares:
            used[share.access_point] += share.slots
        assert max(used.values(), default=0) <= 8
    assert summary["handovers"] and all(
        ue["packets"]["delivered"] for ue in summary["ues"].values()
    )
    assert_conserved(summary)
    assert yawcast.replay("run", strict=True)


@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_a_deep_fade_reaches_no_report_and_no_grant_before_its_time(scheduler, monkeypatch):
    busy = {"xr": None, "arrival_rate": 40, "angular_velocity_rad_s": 0}
    ues = [spinner(name, position_m=[7, 3 + n, 1.6], **busy) for n, name in enumerate("abc")]
    cell = hall(ues, 10, queue__capacity_packets=200, timing__periods=2)
    _, usual = watch(cell, scheduler)
    at = Fading.at
    monkeypatch.setattr(Fading, "at", lambda self, n: at(self, n) * (1e-6 if n >= 15 else 1))
    _, faded = watch(cell, scheduler)
    assert (faded[15].grants, faded[15].bid) == (usual[15].grants, usual[15].bid)
    assert faded[15].delivered == 0 < usual[15].delivered
    assert faded[16].gain == usual[16].gain  # The report delay is two frames.
    assert faded[17].gain != usual[17].gain


def test_each_access_point_has_its_own_scheduler_which_sees_only_its_own_ues():
    seen = {}

    class Watcher(yawcast.Scheduler):
        def choose(self, frame):
            if frame.number > 1:
                view = *frame.present, *(frame.queue > 0), *map(bool, frame.video_frames)
                seen.setdefault(id(self), set()).add(view)

    still = {"angular_velocity_rad_s": 0, "initial_queue": 5, "xr": {"deadline_ms": 100}}
    pair = [spinner("a", yaw_deg=180, **still), spinner("b", position_m=[7, 3, 1.6], **still)]
    yawcast.run(hall(pair, 10), Watcher)
    assert sorted(map(list, seen.values())) == [[(False, True) * 3], [(True, False) * 3]]


def test_the_order_of_the_tables_does_not_decide_who_is_attached_where():
    places = {"a": [4, 3], "b": [4, 5], "c": [4, 7]}
    ues = [
        {"name": name, "position_m": [*place, 1.6], "panels": BOTH_WAYS, "xr": {"rate_mbps": 500}}
        for name, place in places.items()
    ]
    forwards, backwards = (yawcast.run(hall(order, 100)).summary for order in (ues, ues[::-1]))
    assert forwards["access_points"]["east"]["mean_ues"] > 0.9
    assert forwards["ues"] == backwards["ues"]


def two_on_one_wall(channels, **changes):
    wall = [
        {"position_m": [0.1, y, 2.7], "pitch_deg": 15, "channel": channel}
        for y, channel in zip((3, 6), channels, strict=True)
    ]
    ues = [
        {"name": "a", "position_m": [6, 2.6, 1.5], "yaw_deg": 185, "arrival_rate": 300},
        {"name": "b", "position_m": [7, 5.3, 1.5], "yaw_deg": 165, "arrival_rate": 300},
    ]
    keys = {"room__size_m": [10, 8, 3], "room__rician_k_db": 100, "room__ap": wall}
    return hall(ues, **keys | changes)


def test_on_one_channel_the_reported_gain_settles_at_the_sinr():
    def reported_db(cell):
        return yawcast.run(cell, "longest-queue").frames["snr_db"][-1]

    assert reported_db(two_on_one_wall([1, 2])) == pytest.approx([43.43, 43.29], abs=0.02)
    assert reported_db(two_on_one_wall([1, 1])) == pytest.approx([24.34, 25.84], abs=0.02)
    quiet = two_on_one_wall([1, 1], ue__b__arrival_rate=0)
    assert reported_db(quiet) == pytest.approx([43.43, 25.84], abs=0.02)


def test_blocks_fail_only_in_the_slots_in_which_the_other_access_point_sends():
    class FirstHalfOrAll(yawcast.Scheduler):
        def choose(self, frame):
            ue = frame.best(frame.queue)
            slots = 8 if ue == 0 else 3 if frame.number == 50 else 0
            return [yawcast.Grant(ue, slots, frame.base_power_w)] if slots else None

    _, frames = watch(two_on_one_wall([1, 1], frames=60, radio__snr_gap_db=8), FirstHalfOrAll)
    failed = {f.frame: s.failed_blocks for f in frames[5:] for s in f.shares if s.ue == 0}
    assert {frame: count for frame, count in failed.items() if count} == {50: 3}


@pytest.mark.parametrize(
    "pairs", [[(0, 0)], [(0, 0), (0, 5)], [(0, 0), (0, 64)], [(16, 0), (0, 32)], [(0, 32), (0, 0)]]
)
def test_offers_that_do_not_fit_the_access_points_are_dropped(pairs):
    peers = Peers(hall([spinner()]))
    peers.start()
    peers.report(0, offers=[Offer(ue_beam=u, bs_beam=b, gain=1e-9) for u, b in pairs])
    assert peers.bs.dropped == {"illegal": 1}


@pytest.mark.parametrize("wrong", [[], [[8]], [[0, 0]], [[], []]])
def test_failures_that_do_not_fit_the_transmission_are_dropped(wrong):
    peers = Peers(hall([spinner(initial_queue=500)]))
    peers.start()
    assert peers.report(0)[wire.TransmitSlots].blocks == [8]
    peers("emulator", wire.DeliveredSlots(frame=0, packets=[], failed=wrong))
    assert peers.bs.dropped == {"illegal": 1}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"room__ap": ENDS[:1]}, "a link that can fail"),
        ({"radio": {}}, "several access points"),
    ],
)
def test_a_ue_of_an_earlier_release_is_refused_with_the_reason(keys, cause):
    answer = Peers(hall([spinner()], **keys))("a", wire.Hello(protocol=1, name="a", newest=2))
    assert f"needs version 3 for {cause}" in answer[wire.Refuse].reason


def test_a_video_frame_that_the_empty_room_would_have_carried_is_put_down_to_the_obstacle():
    ue = spinner(angular_velocity_rad_s=0, yaw_deg=180)
    wall = [{"x_m": [3, 3.2], "y_m": [0, 10]}]
    summary = yawcast.run(hall([ue], 100, room__ap=ENDS[:1], room__obstacle=wall)).summary
    assert summary["late_causes"]["obstacle"] == summary["video_frames"]["late"] > 5


@pytest.mark.slow
def test_venue_decides_the_same_across_processes():
    cell = room("venue", ue__count=3, timing__period_frames=150, timing__periods=2)
    apart = yawcast.run(cell, processes=True, out="run").summary
    assert apart["decisions_sha256"] == yawcast.run(cell).summary["decisions_sha256"]
    assert apart["handovers"] and yawcast.replay("run", strict=True)
