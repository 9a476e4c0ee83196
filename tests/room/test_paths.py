"""Paths and blockage, against Sionna RT, a separate implementation's table, and brute force."""

import itertools
import json
import math

import numpy as np
import pytest

from channel_emulator.room.images import Images, permittivity
from tests.support.cells import DATA
from tests.support.rooms import reference_room, room, world_of
from yawcast.reports.channel import describe_channel

SIONNA = json.loads((DATA / "room-reference-values.json").read_text())["ues"]
WAVELENGTH_M = 299_792_458 / 60e9


@pytest.mark.parametrize("expected", SIONNA, ids=lambda ue: ue["name"])
def test_paths_and_best_pairs_are_those_of_sionna_rt(expected):
    shown = describe_channel(reference_room(), expected["name"], 0, 0)
    for kind in ("paths", "best_pairs"):
        for ours, theirs in zip(shown[kind], expected[kind], strict=True):
            assert {key: ours[key] for key in theirs} == pytest.approx(theirs, abs=0.02)


@pytest.mark.parametrize(
    ("x_m", "y_m", "loss_db"),
    [(2.5, 0, 0.28), (4.5, 0, 17.54), (4.5, 0.15, 5.31), (4.5, 0.4, 0.14)],
)
@pytest.mark.parametrize("side", [1, -1])
def test_a_body_takes_the_tabled_loss_from_the_direct_path(x_m, y_m, loss_db, side):
    ues = [
        {"name": "far", "position_m": [5, 4, 1.2], "yaw_deg": 180},
        {"name": "body", "position_m": [x_m, 4 + side * y_m, 1.6]},
    ]
    cell = {"ue": ues, "room__bs__position_m": [0, 4, 2.8], "room__reflections": 0}
    shown, clear = (
        describe_channel(reference_room(**cell, room__blockage=on), "far", 0, 0)
        for on in (True, False)
    )
    (path,) = shown["paths"]
    assert path["blockage_db"] == pytest.approx(loss_db, abs=0.005)
    assert path["blocker"] == ("body" if loss_db > 3 else None)
    assert path["gain_db"] == clear["paths"][0]["gain_db"]
    lost_db = clear["best_pairs"][0]["gain_db"] - shown["best_pairs"][0]["gain_db"]
    assert lost_db == pytest.approx(loss_db, abs=0.005)


def traced_by_hand(box, place_m):
    """Every sequence of surfaces, mirrored one at a time and kept if its points lie in the box."""
    surfaces = [(axis, at) for axis in range(3) for at in (0, box.size_m[axis])]
    for count in range(box.reflections + 1):
        for met in itertools.product(surfaces, repeat=count):
            images = [np.array(box.bs.position_m)]
            for axis, at in met:
                images.append(images[-1] + 2 * (at - images[-1][axis]) * np.eye(3)[axis])
            points = [np.array(place_m)]
            for (axis, at), image in zip(met[::-1], images[::-1], strict=False):
                share = (at - points[0][axis]) / (image[axis] - points[0][axis])
                points.insert(0, points[0] + share * (image - points[0]))
                inside = (points[0] > -1e-9).all() and (points[0] < np.add(box.size_m, 1e-9)).all()
                if not (inside and 1e-9 < share < 1):
                    break
            else:
                yield met, np.array([images[0], *points])


def gain_by_hand(box, met, points):
    legs = np.diff(points, axis=0)
    ways = legs / np.linalg.norm(legs, axis=1, keepdims=True)
    field = np.eye(3) - np.outer(ways[0], ways[0])
    for (axis, at), before, after in zip(met, ways, ways[1:], strict=False):
        name = box.walls if axis < 2 else box.ceiling if at else box.floor
        epsilon, cosine = permittivity(name, box.carrier_ghz), abs(before[axis])
        root = np.sqrt(epsilon - (1 - cosine**2))
        te = np.cross(before, np.eye(3)[axis])
        te /= np.linalg.norm(te)
        tm = np.outer(np.cross(te, after), np.cross(te, before))
        field = (
            (cosine - root) / (cosine + root) * np.outer(te, te)
            + (epsilon * cosine - root) / (epsilon * cosine + root) * tm
        ) @ field
    spreading = (WAVELENGTH_M / (4 * math.pi * np.linalg.norm(legs, axis=1).sum())) ** 2
    return spreading * (np.abs(field) ** 2).sum() / 2


@pytest.mark.parametrize("walls", ["glass", "metal"])
def test_three_reflections_agree_with_tracing_each_bounce(walls):
    box, place_m = reference_room(room__reflections=3, room__walls=walls).room, [6.3, 2.2, 1.1]
    paths = Images(box, box.bs).paths(np.array([place_m]).T.copy())
    gains, arrivals = paths.table[0, 0], paths.table[5:, 0]
    by_hand = list(traced_by_hand(box, place_m))
    assert len(by_hand) == np.count_nonzero(gains) == 63
    for met, points in by_hand:
        corners_m = paths.corners_m[: len(points), :, :, 0]
        (path,) = np.flatnonzero(np.abs(corners_m - points[..., None]).max(axis=(0, 1)) < 1e-9)
        assert gains[path] / gain_by_hand(box, met, points) == pytest.approx(1)
        back = points[-2] - points[-1]
        assert arrivals[:, path] == pytest.approx(back / np.linalg.norm(back))


def loss_by_hand(start, end, body, reach_m):
    run = math.dist(start[:2], end[:2])
    (east, north), (x, y) = (end - start)[:2] / run, (body - start)[:2]
    along, aside = x * east + y * north, y * east - x * north
    if not 0 < along < run or abs(aside) >= reach_m:
        return 0

    def f(a, edge, b, shadowed):
        extra = math.dist(a, edge) + math.dist(edge, b) - math.dist(a, b)
        size = math.pi / 2 * math.sqrt(math.pi * max(extra, 0) / WAVELENGTH_M)
        return math.atan(size if shadowed else -size) / math.pi

    height, top = start[2] + (end[2] - start[2]) * along / run, body[2] + 0.1
    a, b = (0, start[2]), (run, end[2])
    upright = f(a, (along, top), b, height < top) + f(a, (along, 0), b, True)
    level = sum(f((0, 0), (along, e), (run, 0), e > 0) for e in (0.15 + aside, 0.15 - aside))
    return -20 * math.log10(1 - upright * level)


def test_every_leg_loses_what_the_other_players_screens_take():
    scenario = room(ue__count=6)
    geometry, moment = world_of(scenario, seed=3).geometry(1234)
    places_m = geometry.position_m[moment]
    for ue, place_m in enumerate(places_m):
        expected = {}
        for met, points in traced_by_hand(scenario.room, place_m):
            expected[np.linalg.norm(np.diff(points, axis=0), axis=1).sum()] = sum(
                loss_by_hand(start, end, body, 1 if met else math.inf)
                for start, end in itertools.pairwise(points)
                for body in np.delete(places_m, ue, axis=0)
            )
        order = geometry.lengths_m[moment, ue].argsort()
        losses_db = -10 * np.log10(geometry.passed[moment, ue, order])
        assert losses_db == pytest.approx([expected[key] for key in sorted(expected)], abs=1e-6)
    assert geometry.passed[moment].min() < 0.1


@pytest.mark.parametrize("reflections", [2, 3])
@pytest.mark.parametrize(
    "place_m", [[0.1, 4, 2.8], [0.1, 4, 1], [6, 4, 2.8], [0, 0, 0], [10, 8, 3]]
)
@pytest.mark.parametrize("bs_m", [[0.1, 4, 2.8], [0, 0, 3]])
def test_players_on_an_axis_on_the_bs_or_on_each_other_have_finite_gains(
    place_m, bs_m, reflections
):
    cell = {"room__bs__position_m": bs_m, "room__reflections": reflections}
    scenario = reference_room(ue__position_m=place_m, room__blockage=True, **cell)
    with np.errstate(all="raise", under="ignore"):
        shown = describe_channel(scenario, None, 0, 0)
    json.dumps(shown, allow_nan=False)
    assert all(path["gain_db"] < -40 for path in shown["paths"])
