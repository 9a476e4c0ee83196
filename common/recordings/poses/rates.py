"""A gyroscope's rates as turns in radians: their unit, their bias, and whether they are rates."""

import math
import re
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from common.arrays import FloatArray
from common.recordings.physics import most_travel
from common.recordings.poses.samples import SENSOR_RANGE_RAD_S, Samples
from common.recordings.source import listing
from common.recordings.tables.angles import Guess, radians_per_unit

_BRISK_RAD_S = 12.0
# Full turns, there and back, in ten seconds. Players of the public recordings make up to 1.7.
_DOUBTFUL_TURNS = 3.0
_IMPOSSIBLE_TURNS = 5.0
# Gyroscopes resolve 0.1°/s or better, so none counts in steps of over 1°/s.
_COARSE_STEP_RAD_S = 0.02
_EVIDENCE_SAMPLES = 20_000
_OTHER_SENSORS = r"accel|gravity|magnet|position|location|orientation"
# At rest, the mean rates of six quarter-seconds in a row differ by little more than noise.
_REST_BLOCK_S = 0.25
_REST_BLOCKS = 6
_REST_SPREAD_RAD_S = (math.radians(0.1), math.radians(1.5))
_MOST_BIAS_RAD_S = math.radians(5)
_LEAST_DRIFT_RAD = math.radians(1)


def read_turns_rad(samples: Samples) -> FloatArray:
    """[sample, 1 or 3]: the turn since the sample before, which is none across a gap."""
    table, spec, rates = samples.table, samples.spec, samples.values
    if samples.pose.is_assumed and spec.kind is None:
        _check_is_gyroscope(samples)
    steps_s = np.diff(samples.time_s, prepend=0)[:, None]
    steps_s[steps_s > samples.gap_s] = 0
    turns = (rates + np.roll(rates, 1, axis=0)) / 2 * steps_s
    axis = "xyz".index((spec.up_axis or "z")[-1]) if rates.shape[1] == 3 else 0
    column, guess = samples.pose.columns[axis], partial(_guess_unit, samples, turns[:, axis])
    scale = radians_per_unit(table, column, spec.angle_unit, table.format.rate_unit, guess)
    if spec.remove_bias is False:
        return turns * scale
    return turns * scale - _bias_rad_s(samples, rates * scale) * steps_s


def _bias_rad_s(samples: Samples, rates: FloatArray) -> FloatArray:
    """What each axis reads while the device is at rest, or zeros."""
    none, duration_s = np.zeros(rates.shape[1]), float(samples.time_s[-1])
    size = max(1, round(_REST_BLOCK_S / float(np.median(np.diff(samples.time_s)))))
    count = len(rates) // size
    # No sensor is free of noise: rates that never change describe a steady turn.
    if count < _REST_BLOCKS or not np.ptp(rates, axis=0).any():
        return none
    blocks = rates[: count * size].reshape(count, size, -1)
    means = sliding_window_view(blocks.mean(axis=1), _REST_BLOCKS, axis=0)
    # Second differences hold the noise, and next to nothing of a smooth turn.
    noise = np.median(np.abs(np.diff(rates, 2, axis=0)), axis=0) / (0.6745 * math.sqrt(6))
    least, most = _REST_SPREAD_RAD_S
    is_steady = np.ptp(means, axis=2) < np.minimum(least + 5 * noise / math.sqrt(size), most)
    levels = means.mean(axis=2)
    levels = levels[(is_steady & (np.abs(levels) < _MOST_BIAS_RAD_S)).all(axis=1)]
    if not len(levels):
        return none
    # A slow, even turn is steady too, so only the rests near the slowest one count.
    slowest = levels[np.linalg.norm(levels, axis=1).argmin()]
    bias = levels[np.abs(levels - slowest).max(axis=1) < most / 2].mean(axis=0)
    if np.abs(bias).max() * duration_s < _LEAST_DRIFT_RAD and not samples.spec.remove_bias:
        return none
    sizes = ", ".join(f"{rate:.2f}" for rate in np.degrees(bias))
    samples.table.source.note(f"Removed a bias of {sizes} °/s, seen at rest (`remove_bias`).")
    return np.asarray(bias)


def _guess_unit(samples: Samples, turns: FloatArray) -> Guess:
    source, time_s, rates = samples.table.source, samples.time_s, samples.values
    peak = float(np.abs(rates).max())
    if SENSOR_RANGE_RAD_S < peak <= math.degrees(SENSOR_RANGE_RAD_S):
        return "deg", f"as a peak of {peak:.3g} rad/s is past a gyroscope's range"
    if peak > _BRISK_RAD_S:
        return None
    most = most_travel(time_s, np.cumsum(turns), 10) / math.tau
    spin = f"the device would make {most:.1f} full turns, either way, within 10 s"
    advice = "Set `angle_unit` to deg or rad."
    slow = f"the rates have no unit. In °/s they peak at only {peak:.3g}, and in rad/s"
    if most > _IMPOSSIBLE_TURNS:
        raise source.error(f"{slow} {spin}. {advice}")
    if (step := _resolution(rates)) > _COARSE_STEP_RAD_S:
        raise source.error(f"{slow} their steps of {step:.3g} are too coarse. {advice}")
    if most > _DOUBTFUL_TURNS:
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


def _check_is_gyroscope(samples: Samples) -> None:
    """Phone apps give every sensor the same bare x, y and z."""
    source = samples.table.source
    low, usual = np.percentile(np.linalg.norm(samples.values, axis=1), [5, 50])
    # Gravity, the Earth's field and a head's height are steady; turning comes and goes.
    is_field = low > 0.7 * usual and usual > 0.9
    name = " ".join([source.path.name, *map(str, (samples.spec.where or {}).values())]).lower()
    if "gyro" not in name and (is_field or re.search(_OTHER_SENSORS, name)):
        clue = f"their steady size of {usual:.3g}" if is_field else "the file's name"
        raise source.error(
            f"by {clue}, {listing(samples.pose.columns)} are not a gyroscope's. Use the"
            " gyroscope's file, or set `kind` to gyroscope if this is it."
        )
    source.note("Bare x, y and z are taken to be a gyroscope's: the header names no sensor.")
