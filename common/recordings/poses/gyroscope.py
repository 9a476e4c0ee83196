"""The head from a gyroscope's rates, integrated in three dimensions.

The rates give the turning but not the vertical. That comes from an accelerometer if the file has
one, else from the axis that the device clearly turns about, else from `up_axis` at the start.
"""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from common.arrays import FloatArray
from common.recordings.options import Axis
from common.recordings.poses.columns import find_accelerometers
from common.recordings.poses.integration import integrated, levelled
from common.recordings.poses.orientation import Head, level_head, unit_vector, with_yaw
from common.recordings.poses.rates import read_turns_rad
from common.recordings.poses.rotations import device_head
from common.recordings.poses.samples import Samples
from common.recordings.source import listing

_AXES: list[Axis] = ["x", "y", "z", "-x", "-y", "-z"]
# How long an accelerometer is averaged over. Without one, the head is taken to be level on
# average over a far longer time, which keeps drift from tipping a long recording over.
_GRAVITY_S = 2.0
_LEVEL_S = 15.0
_LONG_RECORDING_S = 60.0
# A nod or a roll is about an axis at 90° to the up axis, so a lean is believed only short of that.
_MOST_LEAN_DEG = 80.0
_DOUBTFUL_LEAN_DEG = 45.0
_CLEAR_SWING_DEG = 5.0
_DOUBTFUL_SWING_DEG = 30.0
_CLEAR_SPAN_DEG = 20.0
_SAME_YAW_RAD = math.radians(2)


def gyroscope_head(samples: Samples) -> Head:
    is_left = samples.is_left_handed
    turns_rad = read_turns_rad(samples)
    sums_rad = np.cumsum(turns_rad, axis=0)
    if turns_rad.shape[1] == 1:
        sign = -1 if is_left != (samples.spec.up_axis or "z").startswith("-") else 1
        return level_head(sign * sums_rad[:, 0], np.eye(3), is_left)
    device, step_s = integrated(turns_rad), float(np.median(np.diff(samples.time_s)))
    if felt := _felt_vertical(samples):
        up, push = felt
        device = levelled(device, push, unit_vector(up), _GRAVITY_S / step_s)
    else:
        up = samples.spec.up_axis or "z"
        lean = _leaning_vertical(samples, device, up, sums_rad)
        if lean is not None or samples.time_s[-1] > _LONG_RECORDING_S:
            vertical = unit_vector(up) if lean is None else lean
            up = _nearest_axis(vertical)
            device = levelled(device, vertical, unit_vector(up), _LEVEL_S / step_s)
    head = device_head(samples, device, up, is_left, is_free=True)
    # The vertical is not known well enough to prefer either of two yaws this close. The plain
    # sum does not depend on it, so a level recording keeps one yaw however it is levelled.
    plain_rad = sums_rad @ unit_vector(up) * (-1 if is_left else 1)
    is_level = np.abs(head.yaw_rad - plain_rad).max() < _SAME_YAW_RAD
    return with_yaw(head, plain_rad) if is_level else head


def _nearest_axis(direction: FloatArray) -> Axis:
    return max(_AXES, key=lambda axis: float(unit_vector(axis) @ direction))


def _felt_vertical(samples: Samples) -> tuple[Axis, FloatArray] | None:
    """The device's axis nearest the vertical, and the upward push in g, if the file has one."""
    source, stated = samples.table.source, samples.spec.up_axis
    for xyz in find_accelerometers(samples.table, samples.pose):
        push = samples.beside(xyz)
        if push is None:
            continue
        low, usual = np.percentile(np.linalg.norm(push, axis=1), [25, 50])
        # With gravity taken out, what is left is small or comes and goes.
        if usual < 0.8 or low < 0.8 * usual:
            continue
        source.note(f"The vertical is where {listing(xyz)} feel gravity.")
        mean = push.mean(axis=0)
        # An accelerometer at rest reads upwards, but Apple's devices report the opposite.
        if stated:
            is_reversed = mean @ unit_vector(stated) < -0.5 * np.linalg.norm(mean)
        else:
            axis = _nearest_axis(mean)
            is_reversed = axis[0] == "-" and xyz[0].matches("grav")
            if axis[0] == "-" and (is_reversed or not samples.table.format.up_axis):
                source.doubt(
                    f"The device's {axis[is_reversed:]} axis is taken to point up. Set `up_axis` to"
                    f" {axis} if it was worn that way, or to {axis[1]} if it reports gravity"
                    " downwards, as an iPhone does. The wrong one mirrors the turns."
                )
        push *= (-1 if is_reversed else 1) / usual
        return _nearest_axis(push.mean(axis=0)), push
    return None


def _leaning_vertical(
    samples: Samples, device: Rotation, up: Axis, sums_rad: FloatArray
) -> FloatArray | None:
    """The direction in the device that it clearly turns about, if that is not `up`."""
    source, is_stated = samples.table.source, samples.spec.up_axis is not None
    # |Mv| is the cosine of how far a direction v swings, for a mean rotation M. Each mean is over
    # a stretch too short for drift to count.
    matrices = device[:: 1 + len(device) // 100_000].as_matrix()
    stretches = min(len(matrices), math.ceil(samples.time_s[-1] / _LEVEL_S))
    means = np.array([stretch.mean(axis=0) for stretch in np.array_split(matrices, stretches)])
    steadiness = (means.mT @ means).mean(axis=0)
    axis = unit_vector(up)
    best = np.linalg.eigh(steadiness)[1][:, -1]
    best *= math.copysign(1, best @ axis)
    cosines = [math.sqrt(max(v @ steadiness @ v, 0)) for v in (axis, best)] + [best @ axis]
    swing_deg, least_deg, lean_deg = np.degrees(np.arccos(np.minimum(cosines, 1)))
    if swing_deg > max(_CLEAR_SWING_DEG, 2 * least_deg) and lean_deg < _MOST_LEAN_DEG:
        text = f"The vertical is taken to be the axis of the turns, {lean_deg:.0f}° from {up}."
        if lean_deg > _DOUBTFUL_LEAN_DEG:
            source.doubt(f"{text} To confirm, set `up_axis` to {_nearest_axis(best)}.")
        else:
            source.note(text)
        return best
    reason = "as set" if is_stated else "as for a phone lying flat; upright, it is y"
    source.note(f"The device's {up} axis starts out vertical, {reason} (`up_axis`).")
    spans_deg = np.degrees(np.ptp(sums_rad, axis=0))
    is_lopsided = spans_deg.max() > max(_CLEAR_SPAN_DEG, 3 * spans_deg[2])
    if not is_stated and (is_lopsided or swing_deg > _DOUBTFUL_SWING_DEG):
        most = "xy"[spans_deg[:2].argmax()]
        source.doubt(
            f"The yaw is read about z, where it spans {spans_deg[2]:.1f}°, but the device turns"
            f" {spans_deg[:2].max():.0f}° about {most}. Set `up_axis` to {most} if that axis was"
            " vertical, or to z to confirm."
        )
    return None
