"""Where a UE is and how it is turned.

Axes are right-handed with z up, and a UE's boresight is its own +x. An orientation is
Rz(yaw)·Ry(pitch)·Rx(roll), as in 3GPP TR 38.901 eq. 7.1-4: yaw is counter-clockwise seen from
above, and a positive pitch tilts the boresight down. The paper's UEs only yaw.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from common.arrays import FloatArray
from common.compiled import compiled

# Yaw, pitch and roll in radians, at one moment. Yaw is unwrapped.
Orientation = tuple[float, float, float]


@dataclass(frozen=True)
class Poses:
    """One UE's pose in each of several frames."""

    angles_rad: FloatArray  # [frames, 3]: yaw, pitch and roll
    position_m: FloatArray  # [frames, 3]

    @classmethod
    def of_yaw(cls, yaw_rad: FloatArray) -> Self:
        """A level UE that turns on the spot, at the origin."""
        angles_rad, position_m = np.zeros((2, len(yaw_rad), 3))
        angles_rad[:, 0] = yaw_rad
        return cls(angles_rad, position_m)

    def __getitem__(self, frames: int | slice) -> "Poses":
        return Poses(self.angles_rad[frames], self.position_m[frames])

    @property
    def yaw_rad(self) -> FloatArray:
        return self.angles_rad[:, 0]


def rotations(angles_rad: FloatArray) -> FloatArray:
    """From [..., 3] angles to [..., 3, 3] matrices, whose columns are the UE's axes in the room."""
    entries = _entries(*np.moveaxis(angles_rad, -1, 0))
    return np.stack(entries, axis=-1).reshape(*angles_rad.shape, 3)


@compiled()
def rotation(orientation: Orientation) -> FloatArray:
    """`rotations` for one orientation, in a kernel."""
    yaw, pitch, roll = orientation
    return np.array(_entries(yaw, pitch, roll)).reshape(3, 3)


@compiled()
def in_axes(axes: FloatArray, vectors: FloatArray, i: Any) -> tuple[Any, Any, Any]:
    """Column `i` of [3, n] vectors, along each of the three columns of `axes`."""
    x, y, z = vectors[0, i], vectors[1, i], vectors[2, i]
    return (
        axes[0, 0] * x + axes[1, 0] * y + axes[2, 0] * z,
        axes[0, 1] * x + axes[1, 1] * y + axes[2, 1] * z,
        axes[0, 2] * x + axes[1, 2] * y + axes[2, 2] * z,
    )


@compiled()
def _entries(yaw: Any, pitch: Any, roll: Any) -> tuple[Any, ...]:
    cy, cp, cr = np.cos(yaw), np.cos(pitch), np.cos(roll)
    sy, sp, sr = np.sin(yaw), np.sin(pitch), np.sin(roll)
    return (
        cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr,
        sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr,
        -sp, cp * sr, cp * cr,
    )  # fmt: skip
