"""How players move in a room."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from channel_emulator.setup import load_emulator_setup
from common.errors import InputError
from tests.support.rooms import SHARED, room, world_of


def recorded(**keys):
    """For 4 s a head turns left at 20°/s, looks 10° down, and walks along its first +x."""
    time_s = np.arange(401) / 100
    angles = np.column_stack((50 + 20 * time_s, 10 + 0 * time_s, -5 + 0 * time_s))
    walk_m = np.outer(0.5 * time_s, [np.cos(np.radians(50)), np.sin(np.radians(50)), 0]) + 7
    turns = Rotation.from_euler("ZYX", angles, degrees=True).as_quat()
    header = "time_s,pos_x,pos_y,pos_z,qx,qy,qz,qw"
    rows = np.column_stack((time_s, walk_m, turns))
    np.savetxt("walk.csv", rows, delimiter=",", header=header, comments="")
    motion = {"file": "walk.csv", "up_axis": "z", "forward_axis": "x"} | keys.pop("motion", {})
    return room(
        ue=[{"name": "one", "position_m": [4, 3, 1.6], "yaw_deg": 90, "motion": motion} | keys]
    )


def test_a_recording_starts_at_the_ues_place_and_yaw_and_keeps_its_own_tilt():
    poses = world_of(recorded(motion={"start_s": 1})).players[0].motion(np.array([0, 2000]))
    assert np.degrees(poses.angles_rad) == pytest.approx(np.array([[90, 10, -5], [130, 10, -5]]))
    # By start_s the head had turned 20° to the left of its way.
    way = [np.cos(np.radians(70)), np.sin(np.radians(70)), 0]
    assert poses.position_m == pytest.approx(np.add([4, 3, 1.6], np.outer([0, 1], way)))


def test_a_tilt_that_a_recording_overrules_gets_a_warning():
    assert world_of(recorded()).warnings(100) == []
    (record,) = load_emulator_setup(recorded(pitch_deg=20)).files
    assert "keeps its own pitch and roll" in record.notes[-1]


def test_the_first_reading_of_a_recording_already_has_its_rate():
    _, _, rate_rad_s, _ = world_of(recorded()).readings(0).of(0)
    assert np.degrees(rate_rad_s) == pytest.approx(20)


def test_a_looped_recording_walks_back_with_no_jump():
    setup = load_emulator_setup(recorded(motion={"loop": True, "start_s": 1}))
    setup.check_length(0)
    poses = setup.world(0).players[0].motion(np.arange(20_000))
    both = np.hstack((poses.angles_rad, poses.position_m))
    assert np.abs(np.diff(both, axis=0)).max() < 0.001
    assert both[6000] == pytest.approx(both[0])
    assert both[9000, 0] - both[0, 0] == pytest.approx(np.radians(60))


def test_a_recording_shorter_than_the_run_is_refused():
    setup = load_emulator_setup(recorded())
    setup.check_length(4000)
    with pytest.raises(InputError, match=r"set ue\.one\.motion\.loop = true"):
        setup.check_length(4500)


def test_a_player_is_held_at_a_wall_with_a_warning():
    world = world_of(recorded(position_m=[4, 7, 1.6]))
    geometry, moment = world.geometry(3000)
    assert geometry.position_m[moment, 0] == pytest.approx([4, 7.9, 1.6])
    assert world.warnings(1000) == []
    assert "0.1 m inside the room, which their motion would leave: one" in world.warnings(3000)[0]


def test_players_who_are_put_in_one_place_get_a_warning():
    (warning,) = world_of(room(ue__count=2, ue__position_m=[5, 4, 1.6])).warnings(100)
    assert "inside each other's bodies: player1" in warning


def test_a_bs_that_faces_its_own_wall_gets_a_warning():
    (warning,) = world_of(room(room__bs__yaw_deg=180)).warnings(100)
    assert "behind the BS's panel" in warning


def test_synthetic_heads_nod_and_walk_like_the_recorded_players():
    scenario = room()
    world = world_of(scenario)
    poses = [player.motion(np.arange(0, 400_000, 50)) for player in world.players]
    tilts_deg = np.degrees(np.vstack([one.angles_rad[:, 1:] for one in poses]))
    expected_deg = np.array([[-25, -15], [40, 15]])
    assert np.percentile(tilts_deg, [1, 99], axis=0) == pytest.approx(expected_deg, abs=3)
    for one, ue in zip(poses, scenario.resolved(0).ue, strict=True):
        speeds_m_s = np.linalg.norm(np.diff(one.position_m, axis=0), axis=1) / 0.05
        assert 0.1 < speeds_m_s.mean() < 0.25
        assert speeds_m_s.max() < 1
        assert 1 < np.ptp(one.position_m[:, 0]) < 2
        assert one.position_m[0].tolist() == [low for low, _ in ue.position_m]
        assert np.degrees(one.angles_rad[0]) == pytest.approx([ue.yaw_deg[0], 0, 0])
    assert not any("Held" in warning for warning in world.warnings(400_000))


def test_a_head_can_stand_still_and_keep_its_tilt():
    scenario = room(ue__head={"walk_m_s": 0, "nod_deg": 0}, ue__pitch_deg=20)
    poses = world_of(scenario).players[0].motion(np.arange(0, 9000, 100))
    assert not np.ptp(poses.position_m, axis=0).any()
    assert np.degrees(poses.angles_rad[:, 1]) == pytest.approx(20)
    assert np.ptp(poses.yaw_rad) > 0.1


def test_a_yaw_recording_turns_a_level_player_on_the_spot():
    Path("yaw.csv").write_text("time_s,yaw_deg\n" + "".join(f"{t / 10},{t}\n" for t in range(50)))
    scenario = room(ue__motion={"file": "yaw.csv"}, ue__yaw_deg=-30)
    poses = world_of(scenario).players[0].motion(np.array([0, 3000]))
    assert np.degrees(poses.angles_rad) == pytest.approx(np.array([[-30, 0, 0], [0, 0, 0]]))
    assert not np.ptp(poses.position_m, axis=0).any()


@pytest.mark.skipif(not SHARED.is_dir(), reason="needs the public recordings")
def test_players_who_share_a_recording_share_its_memory():
    file = SHARED / "motion" / "eyenavgs_103.csv"
    setup = load_emulator_setup(room(ue__motion={"file": file}, ue__2__motion__start_s=20))
    assert len(setup.contents.recordings) == 1
    assert len(setup.files) == 12
    walks_m = [p.motion(np.arange(0, 40_000, 100)).position_m for p in setup.world(0).players[:2]]
    assert all(0.3 < np.ptp(walk_m[:, :2], axis=0).max() < 3 for walk_m in walks_m)
