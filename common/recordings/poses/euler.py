"""The head from Euler angles: named yaw, pitch and roll, or named for the axes x, y and z."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from common.arrays import FloatArray
from common.recordings.options import Axis
from common.recordings.poses.columns import COMPASS_NAMES, find_position
from common.recordings.poses.orientation import Head, axes, head_from, level_head, unit_vector
from common.recordings.poses.rotations import UP_ADVICE, device_head, given_up_axis
from common.recordings.poses.samples import SENSOR_RANGE_RAD_S, Samples
from common.recordings.tables.angles import Guess, own_radians, radians_per_unit

_SPEED_WINDOW_S = 0.1
_CLEAR_SPAN_RAD = math.radians(20)
# No neck bends this far, in pitch or in roll.
_FULL_CIRCLE_RAD = math.radians(270)
# What turns a file's yaw, pitch and roll into ours, by whether y is up and it is left-handed.
_SIGNS = {
    (False, False): (1, 1, 1),  # ROS, Xsens
    (False, True): (-1, -1, 1),  # aircraft, compasses, Unreal
    (True, False): (1, -1, -1),  # OpenXR
    (True, True): (-1, 1, -1),  # Unity
}


def named_angles_head(samples: Samples) -> Head:
    """From a yaw, with the pitch and the roll if the file has them."""
    spec, pose, source = samples.spec, samples.pose, samples.table.source
    if spec.handedness is None and pose.matches(COMPASS_NAMES):
        raise source.error(
            f"{pose.columns[0]} may run either way. Set `handedness` to left if it grows clockwise"
            " seen from above, as a compass does, or to right if counter-clockwise."
        )
    angles = np.zeros((len(samples.time_s), 3))
    angles[:, :1] = samples.values
    for index, column in enumerate(pose.tilt, 1):
        if column and spec.kind != "yaw":
            angles[:, index] = samples.table.values([column], samples.rows.lines).ravel()
    scale = _radians_per_unit(samples, np.nan_to_num(angles))
    for index, column in enumerate([pose.columns[0], *pose.tilt]):
        if (known := np.isfinite(angles[:, index])).any():
            turns = np.unwrap(angles[known, index] * own_radians(column, spec.angle_unit, scale))
            angles[:, index] = np.interp(samples.time_s, samples.time_s[known], turns)
    angles = np.nan_to_num(angles)
    _put_heading_first(samples, angles)
    up, is_left = _named_up_axis(samples), samples.is_left_handed
    known_format = samples.table.format
    signs = _SIGNS[up[-1] == "y", is_left]
    if up[0] == "-":
        # The same axes, turned over about x.
        signs = (-signs[0], signs[1], -signs[2]) if up == "-y" else (-signs[0], -signs[1], signs[2])
    if spec.handedness in (None, known_format.handedness) and not spec.up_axis:
        signs = known_format.angle_signs or signs
    if known_format.is_phone:
        # A flat phone faces along y, so it pitches about x: the other way from a robot's y.
        signs = (signs[0], -signs[1], signs[2])
        if not spec.handedness:
            source.doubt(
                "Its angles are read as an iPhone's. On Android, or with standardised frames, they"
                " are mirrored: set `handedness` to left. The file's quaternion needs no option."
            )
    angles *= signs
    forward = {"x": "y", "y": "-z" if is_left == (up == "-y") else "z", "z": "x"}[up[-1]]
    if spec.forward_axis and spec.forward_axis[-1] != up[-1]:
        forward = spec.forward_axis
    world = axes(unit_vector(forward), unit_vector(up), is_left)
    if not angles[:, 1:].any():
        return level_head(angles[:, 0], world, is_left)
    source.note(
        f"A positive pitch looks {'down' if signs[1] > 0 else 'up'} (`up_axis`, `handedness`)."
    )
    return head_from(Rotation.from_euler("ZYX", angles), world, 0.0, is_left)


def axis_angles_head(samples: Samples) -> Head:
    spec, source = samples.spec, samples.table.source
    angles = samples.values * _radians_per_unit(samples, samples.values)
    up = given_up_axis(samples) or _most_turned_axis(samples, angles)
    order = spec.euler_order or {"x": "xzy", "y": "yxz", "z": "zyx"}[up[-1]]
    source.note(f"The device turns about its {', then '.join(order)} (`euler_order`).")
    is_unity = up == "y" and samples.values.min() >= 0 and samples.values[:, ::2].max() > 270
    is_left = samples.is_left_handed or bool(is_unity and not spec.handedness)
    device = Rotation.from_euler(order.upper(), angles[:, ["xyz".index(axis) for axis in order]])
    return device_head(samples, device, up, is_left)


def _radians_per_unit(samples: Samples, angles: FloatArray) -> float:
    def guess() -> Guess:
        guesses = [found for each in angles.T if (found := _guess_unit(samples.time_s, each))]
        return guesses[0] if guesses else None

    table, column = samples.table, samples.pose.columns[0]
    return radians_per_unit(table, column, samples.spec.angle_unit, table.format.angle_unit, guess)


def _guess_unit(time_s: FloatArray, angles: FloatArray) -> Guess:
    if np.abs(angles).max() < math.tau + 0.01:
        wraps = np.abs(np.abs(np.diff(angles)) - math.tau) < 0.3
        return ("rad", "as they wrap round at 2π") if wraps.any() else None
    speeds = np.abs(np.interp(time_s + _SPEED_WINDOW_S, time_s, angles) - angles) / _SPEED_WINDOW_S
    if np.percentile(speeds, 99) > SENSOR_RANGE_RAD_S or np.median(speeds) > math.tau:
        return "deg", "as radians would be too fast for a head"
    return None


def _put_heading_first(samples: Samples, angles: FloatArray) -> None:
    """Some files name the angles for the wrong axes. Only a heading goes all the way round."""
    spans = np.ptp(angles, axis=0)
    widest = int(spans.argmax())
    if widest and spans[widest] > _FULL_CIRCLE_RAD:
        yaw, other = samples.pose.columns[0], samples.pose.tilt[widest - 1]
        samples.table.source.doubt(
            f"{other} goes round by {math.degrees(spans[widest]):.0f}° and {yaw} by only"
            f" {math.degrees(spans[0]):.0f}°, so {other} is read as the yaw. To confirm, set"
            " `columns` to the one column that holds the heading."
        )
        angles[:, [0, widest]] = angles[:, [widest, 0]]


def _named_up_axis(samples: Samples) -> Axis:
    """The yaw needs none. For the position it is y or z, whichever the head moves along less."""
    if up := given_up_axis(samples):
        return up
    position = find_position(samples.table, samples.spec, samples.pose)
    if not position or not len(track := samples.table.sample(position)):
        return "z"
    up = "y" if np.ptp(track[:, 1]) < np.ptp(track[:, 2]) else "z"
    samples.table.source.note(f"The up axis is {up}, which the head moves along less (`up_axis`).")
    return up


def _most_turned_axis(samples: Samples, angles: FloatArray) -> Axis:
    spans = dict(zip("xyz", np.ptp(np.unwrap(angles, axis=0), axis=0), strict=True))
    up: Axis = "y" if spans["y"] > spans["z"] else "z"
    turns = ", ".join(f"{math.degrees(span):.0f}° about {axis}" for axis, span in spans.items())
    if spans[up] < max(_CLEAR_SPAN_RAD, 2 * sorted(spans.values())[1]):
        raise samples.table.source.error(
            f"the angles do not settle which axis is up: they span {turns}. {UP_ADVICE}"
        )
    samples.table.source.note(f"The up axis is {up}, as the angles span {turns} (`up_axis`).")
    return up
