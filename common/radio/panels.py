"""Planar panels: the antennas of a room, at both ends.

A panel is rows × columns elements, half a wavelength apart, in its own y-z plane. Its beam
r·columns + c points where the unit direction has z = (2r + 1)/rows − 1 and
y = (2c + 1)/columns − 1. A device uses one panel at a time, and numbers its beams on through them.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from common.arrays import FloatArray, IntArray
from common.compiled import compiled, lanes, prepare
from common.pose import in_axes, rotations
from common.radio.series import angle_rad, exp, sin_pi
from common.scenario.room import Panel

# The element pattern of 3GPP TR 38.901, table 7.3-1.
_PEAK_DBI = 8.0
_FRONT_TO_BACK_DB = 30.0
_DB_PER_RAD2 = 12 / math.radians(65) ** 2
_NEPERS_PER_DB = math.log(10) / 10
# Turns the array factor's 0/0, at the centre of a beam, into its limit.
_TINY = 1e-30


class Panels:
    """The codebook of one or more panels on a device. Directions are in the device's axes.

    A kernel cannot take this object. It passes `axes` and `shapes` to `all_gains`, or a beam's
    row of `beam_shapes` to `beam_gain`.
    """

    def __init__(self, panels: Sequence[Panel]) -> None:
        prepare(__name__)
        self.panels = list(panels)
        angles_deg = [(p.yaw_deg, p.pitch_deg, p.roll_deg) for p in panels]
        # [panels, 3, 3]: the columns are a panel's axes on the device, the boresight first.
        self.axes = rotations(np.radians(angles_deg))
        self.shapes: IntArray = np.array([(p.rows, p.columns) for p in panels], dtype=np.int64)
        self.panel_of_beam: IntArray = np.arange(len(panels)).repeat([p.beams for p in panels])
        # [beams, 4]: its panel's rows and columns, then its own row and column.
        self.beam_shapes: FloatArray = np.array(
            [(p.rows, p.columns, *divmod(b, p.columns)) for p in panels for b in range(p.beams)],
            dtype=float,
        )

    @property
    def beams(self) -> int:
        return len(self.panel_of_beam)

    def gains(self, directions: FloatArray) -> FloatArray:
        """Linear power gains [..., beams], for [..., 3] unit vectors.

        In memory each beam's gains lie together, which is what makes many directions fast.
        """
        flat = np.array(directions.reshape(-1, 3).T, dtype=float, order="C")
        gains = all_gains(self.axes, self.shapes, flat)
        return gains.T.reshape(*directions.shape[:-1], self.beams)

    def beam_directions(self) -> FloatArray:
        """[beams, 3] unit vectors. A corner beam aimed past the panel's rim gets the rim."""
        parts = []
        for panel, axes in zip(self.panels, self.axes, strict=True):
            row, column = np.indices((panel.rows, panel.columns))
            z, y = _aim(panel.rows, row), _aim(panel.columns, column)
            aims = np.stack((np.sqrt(np.maximum(1 - y**2 - z**2, 0)), y, z), axis=-1).reshape(-1, 3)
            aims /= np.linalg.norm(aims, axis=1, keepdims=True)
            parts.append(np.einsum("ij,nj->ni", axes, aims))
        return np.concatenate(parts)


@compiled("f8[:, ::1](f8[:, :, ::1], i8[:, ::1], f8[:, ::1])")
def all_gains(axes: FloatArray, shapes: IntArray, directions: FloatArray) -> FloatArray:
    """Return every beam's gain, [beams, n], towards [3, n] unit vectors."""
    count, beams = directions.shape[1], 0
    for panel in range(len(shapes)):
        beams += shapes[panel, 0] * shapes[panel, 1]
    gains = np.empty((beams, count))
    y, z, element, by_row = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    beam = 0
    for panel in range(len(shapes)):
        own_axes, rows, columns = axes[panel], shapes[panel, 0], shapes[panel, 1]
        for i in lanes(count):
            x, y[i], z[i] = in_axes(own_axes, directions, i)
            element[i] = _element_gain(x, y[i], z[i])
        by_column = np.empty((columns, count))
        for column in range(columns):
            for i in lanes(count):
                by_column[column, i] = _line_gain(y[i], columns, column)
        for row in range(rows):
            for i in lanes(count):
                by_row[i] = element[i] * _line_gain(z[i], rows, row)
            for column in range(columns):
                for i in lanes(count):
                    gains[beam, i] = by_row[i] * by_column[column, i]
                beam += 1
    return gains


@compiled()
def beam_gain(x: Any, y: Any, z: Any, rows: Any, columns: Any, row: Any, column: Any) -> Any:
    """One beam's gain towards a unit vector in its panel's axes."""
    return _element_gain(x, y, z) * _line_gain(z, rows, row) * _line_gain(y, columns, column)


@compiled()
def _aim(elements: Any, step: Any) -> Any:
    """The direction cosine at which a line of elements points its beam number `step`."""
    return (2 * step + 1.0) / elements - 1


@compiled()
def _element_gain(x: Any, y: Any, z: Any) -> Any:
    up_rad = angle_rad(z, np.sqrt(np.abs((1 - z) * (1 + z))))
    round_rad = angle_rad(y, x)
    loss_db = _DB_PER_RAD2 * (up_rad * up_rad + round_rad * round_rad)
    return exp((_PEAK_DBI - np.minimum(loss_db, _FRONT_TO_BACK_DB)) * _NEPERS_PER_DB)


@compiled()
def _line_gain(cosine: Any, elements: Any, step: Any) -> Any:
    """The array factor of a line of N elements: sin²(Nπu) / (N·sin²(πu)), u = (cosine − aim)/2."""
    near = (cosine - _aim(elements, step)) / 2
    near = near - np.rint(near) + _TINY
    far = near * elements
    ratio = sin_pi(far - np.rint(far)) / sin_pi(near)
    return ratio * ratio * (1 / elements)
