"""Pillars and partitions: what they cut and reflect, and how players keep out of them."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from channel_emulator.room.players import true_poses
from common.errors import InputError
from tests.room.test_paths import gain_by_hand, traced_by_hand
from tests.support.cells import command
from tests.support.rooms import best_beams, maze, room, true_pairs, world_of
from yawcast.reports.channel import describe_channel

PILLAR = {"name": "pillar", "x_m": [4, 5], "y_m": [3.5, 4.5]}
CORNER = {"x_m": [7, 12], "y_m": [0, 3]}
SCREEN = {"x_m": [8, 8.1], "y_m": [4.5, 8], "height_m": 2.1}


def standing(*places_m, obstacles=(PILLAR,), **keys):
    ues = [{"name": f"u{n}", "position_m": list(place_m)} for n, place_m in enumerate(places_m)]
    return room(ue=ues, room__obstacle=list(obstacles), **keys)


def is_clear(points, box):
    """By looking at many points along each leg."""
    shares = np.linspace(0, 1, 4000)[1:-1, None]
    along = np.vstack([a + shares * (b - a) for a, b in itertools.pairwise(points)])
    for one in box.obstacles:
        low, high = np.transpose([one.x_m, one.y_m, [0, one.height_m]])
        if ((low < along) & (along < high)).all(axis=1).any():
            return False
    return True


def off_faces_by_hand(box, place_m):
    for one in box.obstacles:
        spans = [one.x_m, one.y_m, [0, one.height_m]]
        for axis, side in itertools.product((0, 1), (0, 1)):
            at, image = spans[axis][side], np.array(box.bs.position_m)
            image[axis] = 2 * at - image[axis]
            share = (at - place_m[axis]) / (image[axis] - place_m[axis])
            point = place_m + share * (image - place_m)
            if 0 < share < 1 and all(spans[a][0] <= point[a] <= spans[a][1] for a in (1 - axis, 2)):
                points = np.array([box.bs.position_m, point, place_m])
                of_its_material = box.model_copy(update={"walls": one.material})
                yield gain_by_hand(of_its_material, [(axis, at)], points), points


def test_the_paths_are_those_of_the_box_and_the_faces_that_run_into_nothing():
    scenario = room(room__obstacle=[PILLAR | {"material": "metal"}, CORNER, SCREEN], ue__count=20)
    box, (geometry, moment) = scenario.room, world_of(scenario, 1).geometry(0)
    from_faces = 0
    for place_m, gains in zip(geometry.position_m[moment], geometry.gains[moment], strict=True):
        walls = [(gain_by_hand(box, *path), path[1]) for path in traced_by_hand(box, place_m)]
        faces = [gain for gain, points in off_faces_by_hand(box, place_m) if is_clear(points, box)]
        expected = faces + [gain for gain, points in walls if is_clear(points, box)]
        assert sorted(gains[gains > 0]) == pytest.approx(sorted(expected), rel=1e-9, abs=0)
        from_faces += len(faces)
    assert from_faces >= 5


def test_channel_names_what_cut_the_direct_path_and_what_reflects():
    scenario = standing([6, 4, 1.6], [3, 4, 1.6])
    behind, before = (describe_channel(scenario, name, 0, 0) for name in ("u0", "u1"))
    assert (behind["direct_path_cut_by"], before["direct_path_cut_by"]) == ({"ap1": "pillar"}, {})
    assert [] not in [path["surfaces"] for path in behind["paths"]]
    assert ["pillar"] in [path["surfaces"] for path in before["paths"]]
    Path("room.toml").write_text(scenario.to_toml())
    assert "The direct path from ap1 is cut by pillar." in command("channel", "room.toml").stdout


def test_a_path_passes_over_a_low_partition_and_not_between_two_that_touch():
    low = PILLAR | {"height_m": 1.5}
    halves = [{"x_m": [4, 5], "y_m": y_m} for y_m in ([3, 4], [4, 5])]
    over, between = (standing([6, 4, 1.6], obstacles=one) for one in ([low], halves))
    assert describe_channel(over, None, 0, 0)["direct_path_cut_by"] == {}
    assert "ap1" in describe_channel(between, None, 0, 0)["direct_path_cut_by"]


def test_an_access_point_on_a_face_serves_that_side():
    mount = {"position_m": [5, 4, 2.5]}
    scenario = standing([8, 4.2, 1.6], [2, 4.2, 1.6], room__bs=mount)
    cut = [describe_channel(scenario, ue, 0, 0)["direct_path_cut_by"] for ue in ("u0", "u1")]
    assert cut == [{}, {"ap1": "pillar"}]


def test_the_scene_says_what_the_empty_room_would_have_given():
    places_m = [6, 4, 1.6], [3, 1, 1.6]
    world, empty = (
        world_of(standing(*places_m, obstacles=one, room__blockage=False)) for one in ([PILLAR], [])
    )
    lost_db = 10 * np.log10(true_pairs(empty, 0, 0).max() / true_pairs(world, 0, 0).max())
    assert lost_db > 3
    assert world.scene(0, *best_beams(world, 0)).obstacle_db[0] == pytest.approx(lost_db, abs=1e-4)
    assert empty.scene(0, [0, 0], [0, 0]).obstacle_db is None


def test_a_player_who_is_walled_off_has_no_gain_and_no_path_to_draw():
    world = world_of(standing([10, 4, 1.6], obstacles=[{"x_m": [6, 7], "y_m": [0, 8]}]))
    scene = world.scene(0, [0], [0])
    assert (world.gains(0, [0], [0]), scene.views[0].path_m) == ([0], [])
    assert scene.obstacle_db[0] > 200


@pytest.mark.parametrize("keys", [{"ue__roam": {"speed_m_s": 1}}, {"ue__head__walk_m_s": 1}])
def test_nobody_is_placed_in_an_obstacle_or_walks_through_one(keys):
    scenario = room(room__obstacle=[PILLAR, CORNER, SCREEN], **keys)
    world = world_of(scenario, 2)
    places_m = true_poses(world.players, scenario.room, np.arange(0, 60_000, 10)).position_m
    for one in scenario.room.obstacles:
        nearest_m = np.clip(places_m[..., :2], *np.transpose([one.x_m, one.y_m]))
        assert 0.249 < np.linalg.norm(nearest_m - places_m[..., :2], axis=2).min() < 0.8
    assert np.linalg.norm(np.diff(places_m, axis=0), axis=2).max() < 0.05
    is_warned = any("Held back by an obstacle" in warning for warning in world.warnings(60_000))
    assert is_warned == ("ue__roam" not in keys)


def test_those_who_roam_a_maze_keep_walking_and_get_behind_the_partition():
    scenario = maze()
    frames = np.arange(0, 300_000, 100)
    places_m = true_poses(world_of(scenario).players, scenario.room, frames).position_m
    speeds_m_s = np.linalg.norm(np.diff(places_m, axis=0), axis=2) / 0.1
    assert speeds_m_s.mean(axis=0).min() > 0.44
    is_behind = (places_m[..., 0] > 10) & (places_m[..., 1] < 6)
    assert (is_behind != is_behind[0]).any(axis=0).sum() >= 3


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"ue__position_m": [4.5, 4, 1.6]}, "position_m is inside the obstacle pillar"),
        ({"room__bs__position_m": [4.5, 4, 3]}, "bs.position_m is inside the obstacle pillar"),
        ({"room__obstacle__x_m": [0, 1], "room__bs__position_m": [0, 4, 2]}, "inside the obstacle"),
        ({"ue__position_m": [[4, 5], [3.4, 4.6], 1.6]}, "The obstacles leave no floor"),
        ({"ue__position_m": [[3.5, 5], [3.4, 4.6], 1.6]}, "do not fit.*clear of the obstacles"),
        ({"room__obstacle__x_m": [5, 4]}, r"x_m = \[5, 4\] must rise"),
        ({"room__obstacle__y_m": [5, 9]}, r"obstacle\.1 is outside the room: y"),
        ({"room__obstacle__height_m": 4}, "outside the room: z"),
        ({"room__obstacle": [CORNER] * 101}, "up to 100"),
        ({"room__obstacle": [PILLAR] * 2}, "2 obstacles are named"),
    ],
)
def test_obstacles_that_cannot_work_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        room(**{"room__obstacle": [PILLAR]} | keys)
