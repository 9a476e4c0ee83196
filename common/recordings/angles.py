"""The unit of a column of angles, and the yaw that it holds."""

import math

import numpy as np

from common.arrays import FloatArray
from common.recordings.options import AngleUnit, MotionFile
from common.recordings.source import Source
from common.recordings.tables.columns import ANGLE_UNITS, Column

RADIANS = {
    "deg": math.radians(1),
    "cdeg": math.radians(1e-2),
    "mdeg": math.radians(1e-3),
    "rad": 1.0,
    "mrad": 1e-3,
    "urad": 1e-6,
    "rev": math.tau,
    "rpm": math.tau / 60,
}
# Phones' gyroscopes end at 2000°/s, which is 35 rad/s.
SENSOR_RANGE_RAD_S = 35.0
_SPEED_WINDOW_S = 0.1
# "rps" is radians or revolutions, and "grad" degrees or gons, depending on who wrote it.
_OTHER_UNITS = (
    r"\b(rps|dph|lsb|counts|ticks|gon|grad|arc ?(sec|min)|(d|deci ?)deg)\b"
    r"|(/|per|deg|rad) ?(ms|min|h|hr|hour)\b"
)

Guess = tuple[AngleUnit, str] | None


def angle_yaw_rad(
    source: Source, spec: MotionFile, column: Column, time_s: FloatArray, angles: FloatArray
) -> FloatArray:
    scale = radians_per_unit(source, spec.angle_unit, column, _guess_angle_unit(time_s, angles))
    return np.unwrap(angles * scale)


def radians_per_unit(
    source: Source, stated: AngleUnit | None, column: Column, guess: Guess
) -> float:
    """The unit that the user or the header states, else the one that the values point to."""
    named = column.unit(ANGLE_UNITS)
    unit: str
    if stated:
        unit, reason = stated, "as set"
        if named not in (None, stated):
            source.doubt(f"{column} says {named}, but is read in {stated} as `angle_unit` is set.")
    elif (column.says(_OTHER_UNITS) and named != "rpm") or (column.bracket and not named):
        raise source.error(
            f"{column} is in no known unit. Set `angle_unit` if it is in deg or rad (a second, for"
            " a rate); otherwise convert it."
        )
    elif named:
        unit, reason = named, "as the file says"
    elif guess:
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
