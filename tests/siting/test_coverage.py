"""The map of a room, and the choice of its access points."""

import csv
import itertools
import json
from pathlib import Path

import numpy as np
import pytest

import yawcast
from tests.support.cells import DATA, command, save
from tests.support.rooms import maze, room
from yawcast.reports.channel import describe_channel
from yawcast.siting import placing
from yawcast.siting.mounts import usual_mounts

WALL = {"name": "wall", "x_m": [6, 7], "y_m": [0, 8]}


@pytest.fixture
def few_samples(monkeypatch):
    monkeypatch.setattr(placing, "_SAMPLES", 400)


def test_the_map_of_venue_has_the_prototypes_values():
    found = yawcast.coverage("venue")
    assert found.worst_snr_db.shape == (20, 30)
    expected = {
        (0.25, 0.25): (24.95, 32.44),
        (3.75, 2.25): (34.13, 38.61),
        (7.25, 5.25): (36.77, 39.2),
    }
    for (x_m, y_m), snrs_db in expected.items():
        cell = list(found.y_m).index(y_m), list(found.x_m).index(x_m)
        assert (found.worst_snr_db[cell], found.median_snr_db[cell]) == pytest.approx(
            snrs_db, abs=0.01
        )


@pytest.mark.parametrize(("key", "share"), [("median_snr_db", 0.97), ("worst_snr_db", 0.92)])
def test_the_map_of_a_maze_is_near_sionna_rts_and_never_above_it(key, share):
    ours_db = np.maximum(getattr(yawcast.coverage(maze(), step_m=1), key), 5)
    rows = list(csv.DictReader((DATA / "maze-values.csv").read_text().splitlines()[1:]))
    errors_db = np.array(
        [ours_db[int(float(row["y_m"])), int(float(row["x_m"]))] - float(row[key]) for row in rows]
    )
    assert len(errors_db) == 150
    assert (np.abs(errors_db) <= 3).mean() >= share
    assert errors_db.max() < 1


def test_a_cell_has_the_snr_that_a_player_there_meets():
    found, snrs_db = yawcast.coverage(maze(), step_m=2.2), []
    assert found.x_m.tolist() == [1.1, 3.3, 5.5, 7.7, 9.9, 12.1, 14.3]
    for yaw_deg in range(0, 360, 15):
        ue = {"name": "a", "position_m": [12.1, 3.3, 1.6], "yaw_deg": yaw_deg}
        scenario = maze(ue=[ue | {"panels": [{"yaw_deg": 90}, {"yaw_deg": -90}]}])
        snrs_db.append(describe_channel(scenario, None, 0, 0)["link_budget"]["snr_db"])
    assert found.worst_snr_db[1, 5] == pytest.approx(min(snrs_db))
    assert found.median_snr_db[1, 5] == pytest.approx(np.median(snrs_db))


def test_json_has_null_in_an_obstacle_and_minus_300_behind_a_wall():
    file = save(room(room__obstacle=[WALL]))
    shown = json.loads(command("coverage", file, "--step-m", 1, "--json", "--out", "map").stdout)
    assert (shown["x_m"][:2], len(shown["y_m"])) == ([0.5, 1.5], 8)
    for key in ("worst_snr_db", "median_snr_db"):
        assert [row[6:8] for row in shown[key]] == [[None, -300]] * 8
        assert min(row[5] for row in shown[key]) > 0
    assert json.loads(Path("map/coverage.json").read_text()) == shown
    assert Path("map/coverage.png").read_bytes().startswith(b"\x89PNG")


def test_swaps_mend_a_greedy_choice():
    # The first row is the best alone, but the other two together are better.
    airtime = np.array([[2, 2, 2, 2], [1, 1, 9, 9], [9, 9, 1, 1]], dtype=float)
    assert [placing.choose(airtime, count) for count in (1, 2, 3)] == [[0], [1, 2], [0, 1, 2]]


@pytest.mark.parametrize("seed", range(5))
def test_the_choice_is_near_the_best_of_all(seed):
    airtime = np.random.default_rng(seed).exponential(size=(12, 40)) + 0.1
    best = min(
        airtime[list(rows)].min(axis=0).mean() for rows in itertools.combinations(range(12), 3)
    )
    assert airtime[placing.choose(airtime, 3)].min(axis=0).mean() < 1.1 * best


def test_an_l_shaped_room_has_mounts_on_its_inner_walls_and_none_inside_them():
    box = room(room__obstacle=[{"x_m": [7, 12], "y_m": [0, 3]}]).room
    mounts = {(*one.position_m[:2], one.yaw_deg) for one in usual_mounts(box, 1.6)}
    assert {(6.9, 1.5, 180), (9.5, 3.1, 90), (0.1, 4, 0), (6, 7.9, -90)} <= mounts
    assert not any(x_m > 7 and y_m < 3 for x_m, y_m, _ in mounts)


@pytest.mark.usefixtures("few_samples")
def test_two_placed_access_points_serve_both_sides_of_a_wall_and_the_rest_is_kept():
    scenario = room(room__obstacle=[WALL], room__bs__rows=2, ue__count=4, ue__roam={})
    found = yawcast.coverage(scenario, place=2, step_m=1, out="placed")
    saved = room("placed/scenario.toml")
    assert saved == found.scenario
    assert sorted(ap.position_m[0] > 6.5 for ap in saved.room.ap) == [False, True]
    assert {ap.rows for ap in saved.room.ap} == {2}
    assert np.nanmin(found.median_snr_db) > 10
    assert (saved.ue, saved.cell, saved.room.obstacle) == (
        scenario.ue,
        scenario.cell,
        scenario.room.obstacle,
    )
    with pytest.raises(yawcast.InputError, match="would be lost"):
        yawcast.coverage(scenario, place=1, out="placed")


@pytest.mark.slow
def test_the_command_chooses_from_a_users_own_mounts():
    mounts = {"out": "[0.1, 4, 2.8]\nyaw_deg = 180", "in": "[0.1, 3, 2.8]\npitch_deg = 15"}
    tables = [
        f'[[Room.AP]]\nname = "{name}"\nposition_m = {keys}\n' for name, keys in mounts.items()
    ]
    Path("mounts.toml").write_text("\n".join(tables), encoding="utf-16")
    options = "--place", 1, "--mounts", "mounts.toml", "--step-m", 2, "--out", "placed"
    text = command("coverage", "arena", *options).stdout
    assert "Chosen from 2 mounts" in text
    assert "The weakest place is" in text
    assert [ap.name for ap in room("placed/scenario.toml").room.ap] == ["in"]


@pytest.mark.parametrize(
    ("keys", "options", "cause"),
    [
        ({"source": "paper"}, {}, "needs a room"),
        ({"ue__channel": {"file": "paths.json"}}, {}, "paths from a file"),
        ({}, {"step_m": 0.01}, r"960,000 cells, past the limit of 50,000\. Use --step-m 0\.05 "),
        ({}, {"step_m": float("nan")}, "step must be from"),
        ({}, {"place": 17}, "from 1 to 16"),
        ({}, {"place": 0}, "from 1 to 16"),
        ({}, {"mounts": []}, "Say how many"),
        ({}, {"place": 2, "mounts": [{"position_m": [1, 1, 1]}]}, "too few to place 2"),
        ({}, {"place": 1, "mounts": [{"position_m": [1, 1, 1]}] * 501}, "limit of 500"),
        (
            {},
            {"place": 1, "mounts": [{"position_m": [1, 1, 1]}, {}]},
            "mount 2: position_m is missing",
        ),
        (
            {"room__obstacle": [WALL]},
            {"place": 1, "mounts": [{"position_m": [6.5, 1, 1]}]},
            "mount 1: position_m is inside the obstacle wall",
        ),
        ({}, {"place": 1, "mounts": DATA / "room-reference.toml"}, "list each mount as"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(keys, options, cause):
    with pytest.raises(yawcast.InputError, match=cause):
        yawcast.coverage(room(**keys), out="map", **options)
    assert not Path("map").exists()
