"""Yaw from a column of angles, or from a gyroscope's rates."""

import math
import re

import numpy as np

from common.arrays import FloatArray
from common.recordings.options import AngleUnit, MotionFile
from common.recordings.poses import Pose
from common.recordings.source import Source, listing
from common.recordings.tables.columns import ANGLE_UNITS, Column

RADIANS: dict[AngleUnit, float] = {"deg": math.pi / 180, "rad": 1.0}
# Phones' gyroscopes end at 2000°/s, which is 35 rad/s; a brisk head reaches about 12 rad/s.
SENSOR_RANGE_RAD_S = 35.0
_BRISK_RAD_S = 12.0
_SPEED_WINDOW_S = 0.1
_OTHER_SENSORS = r"accel|gravity|magnet|position|location|orientation"

Guess = tuple[AngleUnit, str] | None


def angle_yaw_rad(
    source: Source, spec: MotionFile, column: Column, time_s: FloatArray, angles: FloatArray
) -> FloatArray:
    scale = radians_per_unit(source, spec.angle_unit, column, _guess_angle_unit(time_s, angles))
    return np.unwrap(angles * scale)


def gyroscope_yaw_rad(
    source: Source,
    spec: MotionFile,
    pose: Pose,
    time_s: FloatArray,
    rates: FloatArray,
    gap_s: float,
) -> FloatArray:
    """The integral of [sample, 1 or 3] rates about the up axis, held through gaps."""
    if pose.is_assumed and spec.kind is None:
        _check_is_gyroscope(source, pose, rates)
    axis = 0
    if len(pose.columns) == 3:
        axis = "xyz".index(spec.up_axis or "z")
        source.note(
            f"The up axis is {spec.up_axis}, as set (`up_axis`)."
            if spec.up_axis
            else "The up axis is taken to be z, as for a phone lying flat; upright, it is y. The"
            f" device turns most about {'xyz'[np.abs(rates).sum(axis=0).argmax()]} (`up_axis`)."
        )
    scale = radians_per_unit(source, spec.angle_unit, pose.columns[axis], _guess_rate_unit(rates))
    steps_s = np.diff(time_s)
    turns = (rates[1:, axis] + rates[:-1, axis]) / 2 * np.where(steps_s > gap_s, 0, steps_s)
    return np.concatenate([[0.0], np.cumsum(turns * scale)])


def radians_per_unit(
    source: Source, stated: AngleUnit | None, column: Column, guess: Guess
) -> float:
    """The unit that the user or the header states, else the one that the values point to."""
    if stated:
        unit, reason = stated, "as set"
    elif named := column.unit(ANGLE_UNITS):
        unit, reason = named, "as the file says"
    elif guess and not column.bracket:
        unit, reason = guess
    else:
        raise source.error(
            f"neither the name nor the values of {column} settle whether it is in degrees or"
            " radians. Set `angle_unit` to deg or rad."
        )
    source.note(f"Angles are in {unit}, {reason} (`angle_unit`).")
    return RADIANS[unit]


def _guess_angle_unit(time_s: FloatArray, angles: FloatArray) -> Guess:
    if np.abs(angles).max() < 2 * math.pi + 0.01:
        wraps = np.abs(np.abs(np.diff(angles)) - 2 * math.pi) < 0.3
        return ("rad", "as they wrap round at 2π") if wraps.any() else None
    speeds = np.abs(np.interp(time_s + _SPEED_WINDOW_S, time_s, angles) - angles) / _SPEED_WINDOW_S
    if np.percentile(speeds, 99) > SENSOR_RANGE_RAD_S or np.median(speeds) > 2 * math.pi:
        return "deg", "as radians would be too fast for a head"
    return None


def _guess_rate_unit(rates: FloatArray) -> Guess:
    peak = float(np.abs(rates).max())
    if peak <= _BRISK_RAD_S:
        return "rad", f"as a peak of {peak:.3g}°/s would be too slow for a hand or a head"
    if SENSOR_RANGE_RAD_S < peak <= math.degrees(SENSOR_RANGE_RAD_S):
        return "deg", f"as a peak of {peak:.3g} rad/s is past a gyroscope's range"
    return None


def _check_is_gyroscope(source: Source, pose: Pose, rates: FloatArray) -> None:
    """Phone apps give every sensor the same bare x, y and z."""
    low, usual = np.percentile(np.linalg.norm(rates, axis=1), [5, 50])
    # Gravity, the Earth's field and a head's height are steady; turning comes and goes.
    is_field = low > 0.7 * usual and usual > 0.9
    name = source.path.name.lower()
    if "gyro" not in name and (is_field or re.search(_OTHER_SENSORS, name)):
        clue = f"their steady size of {usual:.3g}" if is_field else "the file's name"
        raise source.error(
            f"by {clue}, {listing(pose.columns)} are not a gyroscope's. Use the gyroscope's file,"
            " or set `kind` to gyroscope if this is it."
        )
    source.note("Bare x, y and z are taken to be a gyroscope's: the header names no sensor.")
