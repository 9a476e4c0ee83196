"""Adding up a gyroscope's turns, and keeping the result level."""

import math

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation, Slerp

from common.arrays import FloatArray

_KNOTS_PER_WIDTH = 4


def integrated(turns_rad: FloatArray) -> Rotation:
    """The running product of [sample, 3] turns, each about the device's axes at that time.

    It runs along all the rows of a square at once, and then from row to row.
    """
    count, side = len(turns_rad), math.isqrt(len(turns_rad) - 1) + 1
    padded = np.vstack([turns_rad, np.zeros((side * side - count, 3))])
    square = Rotation.from_rotvec(padded).as_quat().reshape(side, side, 4)
    for column in range(1, side):
        before, turn = (Rotation.from_quat(square[:, i]) for i in (column - 1, column))
        square[:, column] = (before * turn).as_quat()
    for row in range(1, side):
        before, turns = Rotation.from_quat(square[row - 1, -1]), Rotation.from_quat(square[row])
        square[row] = (before * turns).as_quat()
    return Rotation.from_quat(square.reshape(-1, 4)[:count])


def levelled(device: Rotation, push: FloatArray, up: FloatArray, width: float) -> Rotation:
    """`device` with its drift in tilt taken out, so that the mean `push` points along `up`.

    `push` is an accelerometer's reading in the device's axes. In the gyroscope's nearly fixed
    axes, accelerations average out and gravity does not (Laidig and Seel's VQF filter rests on
    this). So it is smoothed there, by a Gaussian of `width` samples, and tipped upright by the
    least turns, which add nothing about the vertical.
    """
    count, stride = len(device), max(1, int(width / _KNOTS_PER_WIDTH))
    starts = np.arange(0, count, stride)
    sums = np.add.reduceat(device.apply(push), starts)
    gravity = gaussian_filter1d(sums, max(width / stride, 0.1), axis=0, mode="constant")
    # With no push at all, as in a free fall, any direction will do.
    gravity[~gravity.any(axis=1)] = up
    normals = np.cross(gravity[1:], gravity[:-1])
    sines = np.linalg.norm(normals, axis=1)
    angles_rad = np.arctan2(sines, np.sum(gravity[1:] * gravity[:-1], axis=1))
    tips_rad = normals * (angles_rad / np.maximum(sines, 1e-300))[:, None]
    first = Rotation.align_vectors([up], gravity[:1])[0].as_rotvec()
    knots = integrated(np.vstack([first, tips_rad, np.zeros(3)]))
    middles = np.append(starts + stride / 2, starts[-1] + 2 * stride)
    return Slerp(middles, knots)(np.maximum(np.arange(count), middles[0])) * device
