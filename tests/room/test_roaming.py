"""Players who walk the whole floor."""

from pathlib import Path

import numpy as np
import pytest

import yawcast
from channel_emulator.room.players import true_poses
from common.errors import InputError
from tests.support.rooms import SHARED, room, world_of

FLOOR = {"position_m": [[3, 9], [2, 6], 1.6], "yaw_deg": [-180, 180]}
ROAMERS = {"name": "r", "count": 10, "roam": {}} | FLOOR
STANDING = {"name": "s", "count": 6, "head": {"walk_m_s": 0.4}} | FLOOR
MINUTE = np.arange(0, 60_000, 10)


def tracks(scenario, frames, seed=1):
    """[frames, UEs] of places, as x + iy, and of yaws."""
    poses = true_poses(world_of(scenario, seed).players, scenario.room, frames)
    return poses.position_m[..., 0] + 1j * poses.position_m[..., 1], poses.angles_rad[..., 0]


def least_gap_m(places_m):
    one, other = np.triu_indices(places_m.shape[1], 1)
    return np.abs(places_m[:, one] - places_m[:, other]).min()


@pytest.mark.parametrize(
    "ues",
    [
        [ROAMERS | {"count": 40}],
        [ROAMERS | {"roam": {"speed_m_s": 2}}],
        [ROAMERS | {"roam": {"speed_m_s": 0.1}}, STANDING],
        [ROAMERS, {"name": "post", "position_m": [6, 4, 1.6]}],
    ],
    ids=["packed", "running", "among those who shuffle", "round one who is still"],
)
def test_no_player_comes_within_half_a_metre_of_another(ues):
    places_m, _ = tracks(room(ue=ues), MINUTE)
    assert 0.5 <= least_gap_m(places_m) < 0.8
    assert np.abs(np.diff(places_m, axis=0)).max() < 0.03


def test_players_walk_all_over_their_ranges_at_their_speed_and_face_the_way_they_go():
    places_m, yaws_rad = tracks(room(ue=[ROAMERS]), MINUTE)
    visits, _, _ = np.histogram2d(
        places_m.real.ravel(), places_m.imag.ravel(), (6, 4), [[3, 9], [2, 6]]
    )
    assert visits.sum() == places_m.size
    assert visits.all()
    velocity_m_s = np.diff(places_m, axis=0) / 0.01
    assert np.abs(velocity_m_s).mean(axis=0) == pytest.approx(0.5, rel=0.12)
    assert (velocity_m_s * np.exp(-1j * yaws_rad[1:])).real.mean() > 0.44
    rates_deg_s = np.degrees(np.diff(yaws_rad[::5], axis=0)) / 0.05
    assert np.abs(rates_deg_s).max() < 115
    assert np.abs(np.diff(rates_deg_s, axis=0)).max() < 80


def test_a_head_turns_and_nods_on_top_of_the_body():
    body, head, both = (
        true_poses(world_of(scenario).players, scenario.room, MINUTE[:500])
        for keys in ({"roam": {}}, {"head": {}}, {"roam": {}, "head": {}})
        for scenario in [room(ue=[{"name": "one"} | FLOOR | keys])]
    )
    assert both.position_m == pytest.approx(body.position_m)
    assert both.angles_rad == pytest.approx(body.angles_rad + head.angles_rad - head.angles_rad[0])
    assert np.ptp(head.angles_rad, axis=0).min() > 0.1


def test_after_five_minutes_the_crowd_turns_about_and_walks_back():
    frames = np.arange(290_000, 310_001, 10)
    places_m, yaws_rad = tracks(room(ue=[ROAMERS | {"count": 3}, STANDING | {"count": 1}]), frames)
    assert places_m == pytest.approx(places_m[::-1])
    assert yaws_rad[-1, :3] == pytest.approx(yaws_rad[0, :3] + np.pi)
    assert np.abs(np.diff(yaws_rad[:, :3], axis=0)).max() < 0.04


def test_a_new_world_finds_the_same_crowd_from_the_seed():
    scenario = room(ue=[ROAMERS, STANDING])
    world, beams = world_of(scenario, 3), [5] * 16
    in_order = [world.gains(frame, beams, beams) for frame in range(0, 9001, 3000)]
    assert world_of(scenario, 3).gains(9000, beams, beams) == in_order[-1]
    assert not np.allclose(tracks(scenario, MINUTE[:9], 3)[0], tracks(scenario, MINUTE[:9], 4)[0])


def test_a_runs_saved_scenario_keeps_the_area_and_gives_the_same_run():
    scenario = room(ue__count=3, ue__roam={}, timing__periods=1, timing__period_frames=100)
    Path("saved.toml").write_text(scenario.resolved(4).to_toml())
    saved = room("saved.toml")
    assert saved.ue[2].roam.area_m == [[3, 11], [1.3, 6.7]]
    assert np.array_equal(tracks(saved, MINUTE[:999], 4), tracks(scenario, MINUTE[:999], 4))
    first, again = (yawcast.run(one, scheduler="on-time", seed=4) for one in (scenario, saved))
    assert first.summary["decisions_sha256"] == again.summary["decisions_sha256"]


@pytest.mark.parametrize(
    ("source", "keys", "cause"),
    [
        ("paper", {}, "roam needs a room"),
        ("arena", {"ue__count": 1, "ue__position_m": [4, 4, 1.6]}, "nowhere to walk"),
        ("arena", {"ue__head__walk_m_s": 1}, "Set roam.speed_m_s"),
        ("arena", {"ue__roam__area_m": [[1, 13], [1, 7]]}, "area_m is outside the room"),
        ("arena", {"ue__roam__area_m": [[1, 5], [1, 7]]}, "must lie within"),
    ],
)
def test_roaming_that_cannot_work_is_refused(source, keys, cause):
    with pytest.raises(InputError, match=cause):
        room(source, ue__roam__speed_m_s=1, **keys)


def test_a_fingerprint_with_every_key_of_a_room_fits_the_protocol():
    span = [-12.123456789, 12.12345678]
    keys = dict.fromkeys(("yaw_deg", "pitch_deg", "roll_deg"), span)
    ue = ROAMERS | keys | {"roam": {"speed_m_s": 0.123456789}, "panels": [{"yaw_deg": 12.345678}]}
    ue |= {"position_m": [[3, 9], 2.1234567, 1.6]}
    assert max(map(len, room(ue=[ue]).fingerprint().values())) <= 200


@pytest.mark.parametrize("motion", ["synthetic", "recorded"])
def test_players_who_walk_through_each_other_get_a_warning_that_names_roam(motion):
    keys = {"ue__count": 16, "ue__position_m": [[4, 8], [3, 5], 1.6]}
    if motion == "recorded":
        if not SHARED.is_dir():
            pytest.skip("needs the public recordings")
        file = SHARED / "motion" / "eyenavgs_103.csv"
        keys["ue__motion"] = {"file": file, "start_spread_s": 20}
    world = world_of(room(**keys))
    assert world.warnings(10) == []
    (warning,) = world.warnings(10_000)
    assert "walk through each other" in warning
    assert "`roam`" in warning
    assert world_of(room(**keys, ue__roam={})).warnings(10_000) == []
    assert world_of(room(**keys, room__blockage=False)).warnings(10_000) == []
