"""Yaw from a gyroscope's rates."""

import math
import re

import numpy as np

from common.arrays import FloatArray
from common.recordings.angles import SENSOR_RANGE_RAD_S, Guess, radians_per_unit
from common.recordings.options import MotionFile
from common.recordings.poses import Pose
from common.recordings.source import Source, listing
from common.recordings.tables.columns import ANGLE_UNITS

_BRISK_RAD_S = 12.0
# How far a head turns, there and back, in a stretch of this length.
_STRETCH_S = 10.0
_DOUBTFUL_TURNS = 3.0
_IMPOSSIBLE_TURNS = 5.0
# Gyroscopes resolve 0.1°/s or better, so none counts in steps of over 1°/s.
_COARSE_STEP_RAD_S = 0.02
_EVIDENCE_SAMPLES = 20_000
_CLEAR_SPAN_DEG = 20.0
_CLEAR_RATIO = 3.0
_OTHER_SENSORS = r"accel|gravity|magnet|position|location|orientation"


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
    axis = "xyz".index(spec.up_axis or "z") if len(pose.columns) == 3 else 0
    steps_s = np.diff(time_s)
    angles = np.zeros_like(rates)
    angles[1:] = (rates[1:] + rates[:-1]) / 2 * np.where(steps_s > gap_s, 0, steps_s)[:, None]
    np.cumsum(angles, axis=0, out=angles)
    column, guess = pose.columns[axis], None
    if not spec.angle_unit and not column.unit(ANGLE_UNITS):
        guess = _guess_unit(source, rates, _most_turns(time_s, angles[:, axis]))
    scale = radians_per_unit(source, spec.angle_unit, column, guess)
    if len(pose.columns) == 3:
        _note_up_axis(source, spec, np.degrees(np.ptp(angles, axis=0) * scale))
    return angles[:, axis] * scale


def _note_up_axis(source: Source, spec: MotionFile, spans_deg: FloatArray) -> None:
    if spec.up_axis:
        source.note(f"The up axis is {spec.up_axis}, as set (`up_axis`).")
        return
    source.note(
        "The up axis is taken to be z, as for a phone lying flat; upright, it is y (`up_axis`)."
    )
    if spans_deg.max() > max(_CLEAR_SPAN_DEG, _CLEAR_RATIO * spans_deg[2]):
        most = "xyz"[spans_deg.argmax()]
        source.doubt(
            f"The yaw is read about z, where it spans {spans_deg[2]:.1f}°, but the device turns"
            f" {spans_deg.max():.0f}° about {most}. Set `up_axis` to {most} if that axis was"
            " vertical, or to z to confirm."
        )


def _most_turns(time_s: FloatArray, yaw_rad: FloatArray) -> float:
    travel_rad = np.cumsum(np.abs(np.diff(yaw_rad, prepend=0)))
    later_rad = np.interp(time_s + _STRETCH_S, time_s, travel_rad)
    return float((later_rad - travel_rad).max()) / math.tau


def _guess_unit(source: Source, rates: FloatArray, turns: float) -> Guess:
    """`turns` is the most in any stretch, if the rates are in rad/s."""
    peak = float(np.abs(rates).max())
    if SENSOR_RANGE_RAD_S < peak <= math.degrees(SENSOR_RANGE_RAD_S):
        return "deg", f"as a peak of {peak:.3g} rad/s is past a gyroscope's range"
    if peak > _BRISK_RAD_S:
        return None
    spin = f"the device would make {turns:.1f} full turns, either way, within {_STRETCH_S:g} s"
    advice = "Set `angle_unit` to deg or rad."
    slow = f"the rates have no unit. In °/s they peak at only {peak:.3g}, and in rad/s"
    if turns > _IMPOSSIBLE_TURNS:
        raise source.error(f"{slow} {spin}. {advice}")
    if (step := _resolution(rates)) > _COARSE_STEP_RAD_S:
        raise source.error(
            f"{slow} their steps of {step:.3g} are too coarse for a sensor. {advice}"
        )
    if turns > _DOUBTFUL_TURNS:
        source.doubt(f"The rates have no unit and are read as rad/s, though {spin}. {advice}")
    return "rad", f"the usual unit, as a peak of {peak:.3g}°/s would be slow for a hand or a head"


def _resolution(rates: FloatArray) -> float:
    """The sensor's step, or 0 if the values show none other than a rounding to decimals."""
    steps = np.diff(np.unique(rates[:_EVIDENCE_SAMPLES].round(5)))
    if len(steps) < 10 or len(rates) < 10 * len(steps):
        return 0.0
    step = float(steps.min())
    is_regular = np.median(steps) < 1.01 * step
    return step if is_regular and abs(20 * step - round(20 * step)) > 0.01 else 0.0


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
