"""Reading a motion file as yaw over time."""

from dataclasses import dataclass

import numpy as np

from common.arrays import BoolArray, FloatArray
from common.recordings.angles import SENSOR_RANGE_RAD_S, angle_yaw_rad
from common.recordings.gyroscope import gyroscope_yaw_rad
from common.recordings.interleaving import check_one_device
from common.recordings.options import MotionFile, TimeUnit
from common.recordings.poses import COMPASS_NAMES, Pose, choose_pose
from common.recordings.quaternions import quaternion_yaw_rad
from common.recordings.source import Source, listing, open_source
from common.recordings.tables import clock
from common.recordings.tables.columns import Column
from common.recordings.tables.owners import read_one_owner
from common.recordings.tables.table import Rows, Table

_PLAUSIBLE_RATES_HZ = (0.9, 2100.0)
# Ticks are only ten times finer than microseconds, so they count only at a headset's rates.
_PLAUSIBLE_TICK_RATES_HZ = (20.0, 400.0)
_PLAUSIBLE_DURATIONS_S = (0.5, 86_400.0)
_SLOW_RATE_HZ = 15.0
_DEVICE_NAMES = r"sensor(type)?|imu|tracker"
_GAP_S = 0.5
_JUMP_RAD = 0.1


@dataclass(frozen=True)
class Motion:
    time_s: FloatArray
    """Strictly increasing, from 0."""
    yaw_rad: FloatArray
    """Unwrapped, from 0, counter-clockwise seen from above."""
    sha256: str
    notes: tuple[str, ...]
    skipped_rows: int


def read_motion(spec: MotionFile) -> Motion:
    """The whole recording: `start_s` and `loop` are for whoever plays it."""
    source = open_source(spec.file)
    table = Table(source, spec)
    pose = choose_pose(table, spec)
    rows, time_s = _read_samples(table, spec, pose)
    values = rows.numbers[:, -len(pose.columns) :]
    gap_s = max(_GAP_S, 10 * float(np.median(np.diff(time_s))))
    if pose.kind == "quaternion":
        yaw_rad = quaternion_yaw_rad(table, spec, pose, values)
    elif pose.kind == "yaw":
        yaw_rad = angle_yaw_rad(source, spec, pose.columns[0], time_s, values[:, 0])
    else:
        yaw_rad = gyroscope_yaw_rad(source, spec, pose, time_s, values, gap_s)
    yaw_rad = (yaw_rad - yaw_rad[0]) * _turn_sign(source, spec, pose)
    _check_jumps(source, rows, time_s, yaw_rad)
    _note_gaps(source, pose, time_s, gap_s)
    return Motion(time_s, yaw_rad, source.sha256, tuple(source.notes), rows.skipped)


def _read_samples(table: Table, spec: MotionFile, pose: Pose) -> tuple[Rows, FloatArray]:
    """Usable rows, one for each time and in order, with the pose in their last columns."""
    source = table.source
    if spec.sample_rate_hz:
        rows = _read_one_device(table, pose, None)
        source.note(f"Rows are {spec.sample_rate_hz:g} a second, as set (`sample_rate_hz`).")
        time_s = np.arange(len(rows), dtype=np.float64) / spec.sample_rate_hz
    elif column := clock.find_time_column(table, spec):
        rows = clock.without_cut_time(table, column, _read_one_device(table, pose, column))
        unit_s = _time_unit_s(source, spec, column, rows.numbers[:, 0])
        rows, time_s = clock.in_time_order(source, rows, unit_s)
    else:
        raise table.error("found no column of times. Set `time_column`, or `sample_rate_hz`.")
    lost = _is_lost(pose, rows)
    rows, time_s = rows.skip(lost, source, "with no unit quaternion"), time_s[~lost]
    repeats = np.diff(time_s, prepend=-1) <= 0
    rows, time_s = rows.skip(repeats, source, "that repeat a time"), time_s[~repeats]
    if len(rows) < 2:
        raise source.error("motion takes samples at two or more times, and it has only one.")
    return rows, time_s - time_s[0]


def _read_one_device(table: Table, pose: Pose, time: Column | None) -> Rows:
    columns = [time, *pose.columns] if time else pose.columns
    rows = read_one_owner(table, columns, names=_DEVICE_NAMES)
    lost = _is_lost(pose, rows)
    if lost.mean() > 0.5:
        raise table.error(
            f"{listing(pose.columns)} are not a unit quaternion in most rows. Set `columns`."
        )
    check_one_device(table, pose, rows.select(~lost))
    return rows


def _is_lost(pose: Pose, rows: Rows) -> BoolArray:
    """A tracker that has lost its pose writes zeros."""
    if pose.kind != "quaternion":
        return np.zeros(len(rows), dtype=bool)
    return np.asarray(np.abs(np.linalg.norm(rows.numbers[:, -4:], axis=1) - 1) > 0.05)


def _time_unit_s(source: Source, spec: MotionFile, column: Column, times: FloatArray) -> float:
    steps = np.diff(times)
    steps = steps[steps != 0]
    # Two rows for each time are common (one an eye); many more would lose the motion.
    if len(steps) < max(1, len(times) // 5):
        raise source.error(
            f"{column} has {len(steps) + 1:,} time(s) for {len(times):,} row(s), which is too few."
            " Set `time_column` or `sample_rate_hz`, or choose one recording with `where`."
        )
    step, span = float(np.median(np.abs(steps))), float(np.ptp(times))

    def is_plausible(unit: TimeUnit) -> bool:
        low_hz, high_hz = _PLAUSIBLE_TICK_RATES_HZ if unit == "100ns" else _PLAUSIBLE_RATES_HZ
        shortest_s, longest_s = _PLAUSIBLE_DURATIONS_S
        unit_s = clock.SECONDS[unit]
        return 1 / high_hz <= step * unit_s <= 1 / low_hz and (
            shortest_s <= span * unit_s <= longest_s or (unit == "s" and span < shortest_s)
        )

    unit_s = clock.seconds_per_unit(source, column, spec, times[0], is_plausible)
    rate_hz = 1 / (step * unit_s)
    if unit_s < 1 and rate_hz < _SLOW_RATE_HZ and clock.is_unit_guessed(column, spec, times[0]):
        source.doubt(
            f"{column} has no unit, and is read as {rate_hz:.3g} samples a second, which is slow"
            " for a tracker. If it counts other ticks, such as 0.1 ms, set `sample_rate_hz`; set"
            " `time_unit` to confirm."
        )
    return unit_s


def _turn_sign(source: Source, spec: MotionFile, pose: Pose) -> int:
    if spec.handedness is None and pose.kind == "yaw" and pose.matches(COMPASS_NAMES):
        raise source.error(
            f"{pose.columns[0]} may run either way. Set `handedness` to left if it grows clockwise"
            " seen from above, as a compass does, or to right if counter-clockwise."
        )
    way = "clockwise" if spec.handedness == "left" else "counter-clockwise"
    reason = "as set" if spec.handedness else "by default; Unity and Unreal are left-handed"
    source.note(f"A positive turn is {way} seen from above, {reason} (`handedness`).")
    return -1 if spec.handedness == "left" else 1


def _check_jumps(source: Source, rows: Rows, time_s: FloatArray, yaw_rad: FloatArray) -> None:
    """A few jumps are a tracker recentring. Many mean that the file was misread."""
    allowed_rad = _JUMP_RAD + SENSOR_RANGE_RAD_S * np.diff(time_s)
    lines = rows.lines[1:][np.abs(np.diff(yaw_rad)) > allowed_rad]
    if len(lines) > max(3, 0.05 * len(rows)):
        raise source.error(
            f"the yaw jumps by more than 2000°/s, here and on {len(lines) - 1:,} more lines. Check"
            " `time_unit` and `angle_unit`; if rows of several devices are mixed, set `where`.",
            int(lines[0]),
        )
    if len(lines):
        source.note(f"The yaw jumps by more than 2000°/s on line {listing(lines, most=5)}.")


def _note_gaps(source: Source, pose: Pose, time_s: FloatArray, gap_s: float) -> None:
    steps_s = np.diff(time_s)
    if count := np.count_nonzero(steps_s > gap_s):
        filling = "holds still" if pose.kind == "gyroscope" else "turns steadily, the short way,"
        source.note(
            f"The yaw {filling} through {count:,} gap(s); the longest is {steps_s.max():.3g} s,"
            f" from {time_s[steps_s.argmax()]:.1f} s."
        )
