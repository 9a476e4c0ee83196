import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from common.compiled import compiled
from common.radio.panels import Panels
from common.radio.series import angle_rad, exp, sin_pi
from common.scenario.room import Panel

PANELS = [
    Panel(rows=4, columns=8, yaw_deg=120, pitch_deg=-20, roll_deg=35),
    Panel(rows=3, columns=1),
    Panel(rows=2, columns=5, yaw_deg=-90),
]


def summed_over_elements(panel, direction):
    angles = panel.yaw_deg, panel.pitch_deg, panel.roll_deg
    x, y, z = Rotation.from_euler("ZYX", angles, degrees=True).inv().apply(direction)
    zenith, azimuth = np.degrees([np.arccos(z), np.arctan2(y, x)])
    element_db = 8 - min(12 * ((zenith - 90) / 65) ** 2 + 12 * (azimuth / 65) ** 2, 30)
    rows, columns = np.indices((panel.rows, panel.columns))
    for r, c in zip(rows.flat, columns.flat, strict=True):
        aim_z, aim_y = (2 * r + 1) / panel.rows - 1, (2 * c + 1) / panel.columns - 1
        field = np.exp(1j * np.pi * (rows * (z - aim_z) + columns * (y - aim_y))).sum()
        yield 10 ** (element_db / 10) * abs(field) ** 2 / rows.size


def test_gains_equal_the_sum_over_elements_even_at_beam_centres_and_on_the_axes():
    panels = Panels(PANELS)
    directions = np.random.default_rng(1).normal(size=(40, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    directions = np.vstack((directions, panels.beam_directions(), np.eye(3), -np.eye(3)))
    expected = [[g for p in PANELS for g in summed_over_elements(p, d)] for d in directions]
    level = np.abs(directions[:, 2]) < 1  # straight up has no azimuth
    assert panels.gains(directions)[level] == pytest.approx(np.array(expected)[level], abs=1e-8)
    assert np.isfinite(panels.gains(directions)).all()


def test_each_beam_is_its_panels_strongest_in_its_own_direction():
    panels = Panels([PANELS[0]])
    best = panels.gains(panels.beam_directions()).argmax(axis=1)
    corners = {0, 7, 24, 31}
    assert [b for b in range(32) if best[b] != b and b not in corners] == []


@pytest.mark.parametrize("shape", [(), (0,), (2, 5)])
def test_gains_keep_the_shape_of_the_directions(shape):
    directions = np.broadcast_to([1.0, 0, 0], (*shape, 3))
    assert Panels(PANELS).gains(directions).shape == (*shape, 45)


@compiled("UniTuple(f8, 3)(f8, f8)")
def series_at(x, y):
    return sin_pi(x / 2), angle_rad(y, x), exp(8 * x)


def test_the_compiled_series_match_the_c_library():
    edges = [(x, y) for x in (-1.0, 0.0, 1e-30, 1.0) for y in (-1.0, 0.0, 1e-30, 1.0)]
    for x, y in [*edges, *np.random.default_rng(0).uniform(-1, 1, (2000, 2))]:
        true = math.sin(math.pi * x / 2), abs(math.atan2(y, x)), math.exp(8 * x)
        assert series_at(x, y) == pytest.approx(true, rel=2e-14, abs=0)
