"""From a device's rotation in a file's axes to the head's orientation, and its yaw.

The head's axes are x forward, y left and z up. The world's are right-handed, with z up.
Quaternions are in SciPy's order: x, y, z, w.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from common.arrays import FloatArray

# The heading of an axis this near the vertical turns six times as fast as the head, or more.
_STEEP = math.sin(math.radians(80))
_RAISED = math.sin(math.radians(45))


@dataclass(frozen=True)
class Head:
    """What the reader of each kind of pose gives, in world axes in which the yaw starts at 0."""

    orientation: FloatArray
    yaw_rad: FloatArray
    world: FloatArray  # the matrix from the file's world axes to these
    is_left_handed: bool

    def ear_line(self) -> FloatArray:
        """Return [sample, 3] directions to the left, which stay level as a head turns and nods."""
        return np.asarray(Rotation.from_quat(self.orientation).apply([0, 1, 0]))

    def turns_rad(self) -> FloatArray:
        """Return the angle of the turn, about any axis, from each sample to the next."""
        alike = np.abs(np.sum(self.orientation[1:] * self.orientation[:-1], axis=1))
        return np.asarray(2 * np.arccos(np.minimum(alike, 1)))


def head_from(rotation: Rotation, world: FloatArray, offset_rad: float, is_left: bool) -> Head:
    """The yaw follows the head's level axis that lies `offset_rad` to the left of forward."""
    yaw_rad = steady_yaw_rad(rotation, np.array([math.cos(offset_rad), math.sin(offset_rad), 0]))
    start_rad = yaw_rad[0] - offset_rad
    orientation = change_axes(rotation, _turned(np.eye(3), -start_rad), np.eye(3)).as_quat()
    return Head(orientation, yaw_rad - yaw_rad[0], _turned(world, -start_rad), is_left)


def level_head(yaw_rad: FloatArray, world: FloatArray, is_left_handed: bool) -> Head:
    turn_rad = yaw_rad - yaw_rad[0]
    world = _turned(world, -yaw_rad[0])
    return Head(_pure_yaw(turn_rad), turn_rad, world, is_left_handed)


def with_yaw(head: Head, yaw_rad: FloatArray) -> Head:
    """The same pitch and roll, at other yaws."""
    turn, rest = map(Rotation.from_quat, (_pure_yaw(yaw_rad - head.yaw_rad), head.orientation))
    return replace(head, orientation=(turn * rest).as_quat(), yaw_rad=yaw_rad)


def _pure_yaw(yaw_rad: FloatArray) -> FloatArray:
    """[sample, 4] quaternions."""
    zeros = np.zeros_like(yaw_rad)
    return np.stack([zeros, zeros, np.sin(yaw_rad / 2), np.cos(yaw_rad / 2)], axis=-1)


def _turned(world: FloatArray, yaw_rad: float) -> FloatArray:
    cos, sin = math.cos(yaw_rad), math.sin(yaw_rad)
    return np.asarray(np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) @ world)


def unit_vector(axis: str) -> FloatArray:
    """For "x" or "-z"."""
    return np.where([name == axis[-1] for name in "xyz"], -1.0 if axis[0] == "-" else 1.0, 0.0)


def axes(forward: FloatArray, up: FloatArray, is_left_handed: bool) -> FloatArray:
    """The matrix whose rows are forward, left and up. It mirrors a left-handed file."""
    return np.array([forward, np.cross(up, forward) * (-1 if is_left_handed else 1), up])


def change_axes(rotation: Rotation, world: FloatArray, head: FloatArray) -> Rotation:
    """world · rotation · headᵀ, for two results of `axes` of the same handedness."""
    # Both mirror or neither does, and negating both leaves the product as it is.
    sign = np.sign(np.linalg.det(world))
    left, right = Rotation.from_matrix(sign * world), Rotation.from_matrix(sign * head.T)
    # The product is linear in the quaternion, and one matrix is far faster than SciPy's loop.
    linear = (left * Rotation.from_quat(np.eye(4)) * right).as_quat()
    return Rotation.from_quat(rotation.as_quat() @ linear)


def upright(head: Head) -> Head:
    """Return the head in the world that keeps the line through its ears most nearly level."""
    ears, rotation = head.ear_line(), Rotation.from_quat(head.orientation)
    vertical = np.linalg.eigh(ears.T @ ears)[1][:, 0]
    vertical *= math.copysign(1, vertical @ rotation.apply([0, 0, 1]).mean(axis=0))
    tip = Rotation.align_vectors([[0, 0, 1]], [vertical])[0]
    return head_from(tip * rotation, tip.as_matrix() @ head.world, 0.0, head.is_left_handed)


def steady_yaw_rad(head: Rotation, axis: FloatArray) -> FloatArray:
    """The unwrapped heading of one of the head's axes, except during a look straight up or down.

    There the heading swings round while the head hardly moves. So from 45° of pitch, past 80°
    and back to 45°, the yaw follows the head's own turning about the vertical. What that leaves
    to meet the heading again is spread over the look, in step with the head's movement.
    """
    x, y, z = head.apply(axis).T
    heading_rad = np.unwrap(np.arctan2(y, x))
    if np.abs(z).max() < _STEEP:
        return np.asarray(heading_rad)
    is_raised = np.abs(z) > _RAISED
    # Step k leads from sample k to k + 1. The steps of one look share a number.
    look = np.cumsum(~is_raised[:-1])
    is_steep = np.maximum(np.abs(z[:-1]), np.abs(z[1:])) >= _STEEP
    steps = np.flatnonzero(np.isin(look, look[is_steep]))
    look = look[steps]
    moves = (head[steps + 1] * head[steps].inv()).as_rotvec()
    moved_rad = np.linalg.norm(moves, axis=1)
    turns_rad = np.diff(heading_rad)
    # A head that goes right over comes out with its heading reversed, and has not turned.
    missing_rad = np.bincount(look, turns_rad[steps] - moves[:, 2])
    missing_rad = (missing_rad + np.pi / 2) % np.pi - np.pi / 2
    missing_rad[look[0]] *= not is_raised[steps[0]]
    missing_rad[look[-1]] *= not is_raised[steps[-1] + 1]
    share = moved_rad / np.maximum(np.bincount(look, moved_rad), 1e-12)[look]
    turns_rad[steps] = moves[:, 2] + missing_rad[look] * share
    yaw_rad = np.concatenate([[0.0], np.cumsum(turns_rad)])
    first_level = is_raised.argmin()
    return np.asarray(yaw_rad + heading_rad[first_level] - yaw_rad[first_level])


def euler_angles_rad(head: Rotation, near_yaw_rad: FloatArray) -> list[FloatArray]:
    """Yaw, pitch and roll of Rz·Ry·Rx: of the two sets that fit, the one near that yaw."""
    rest = (Rotation.from_quat(_pure_yaw(-near_yaw_rad)) * head).as_matrix()
    x, y, z = rest[:, :, 0].T
    side = np.where(x < 0, -1, 1)
    # Straight up or down, any yaw fits.
    yaw = np.where(np.hypot(x, y) < 1e-9, 0, np.arctan2(side * y, side * x))
    left = np.cos(yaw)[:, None] * rest[:, 1] - np.sin(yaw)[:, None] * rest[:, 0]
    pitch = np.arctan2(-z, side * np.hypot(x, y))
    return [near_yaw_rad + yaw, pitch, np.arctan2(-left[:, 2], left[:, 1])]
