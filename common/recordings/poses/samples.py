"""The usable rows of a motion file: one device's, one for each time, and in order."""

from dataclasses import dataclass

import numpy as np

from common.arrays import FloatArray
from common.recordings.options import MotionFile, TimeUnit
from common.recordings.poses.columns import Pose, choose_pose
from common.recordings.poses.interleaving import check_labels, check_shared_times
from common.recordings.source import listing
from common.recordings.tables import clock
from common.recordings.tables.columns import Column
from common.recordings.tables.owners import read_one_owner
from common.recordings.tables.table import Rows, Table

# Phones' gyroscopes end at 2000°/s, which is 35 rad/s.
SENSOR_RANGE_RAD_S = 35.0
_PLAUSIBLE_RATES_HZ = (0.9, 2100.0)
# Ticks are only ten times finer than microseconds, so they count only at a headset's rates.
_PLAUSIBLE_TICK_RATES_HZ = (20.0, 400.0)
_PLAUSIBLE_DURATIONS_S = (0.5, 86_400.0)
_SLOW_RATE_HZ = 15.0
_DEVICE_NAMES = r"sensor(type)?|imu|tracker|fieldchildframe"
_GAP_S = 0.5
# Sensors deliver rows a little out of order; more than this is a new clock.
_MAX_DISORDER_S = 0.1


@dataclass(frozen=True)
class Samples:
    """What the reader of each kind of pose starts from."""

    table: Table
    spec: MotionFile
    pose: Pose
    rows: Rows
    time_s: FloatArray  # strictly increasing, from 0
    usable: Rows  # with the rows that repeat a time, such as the second eye's
    usable_time_s: FloatArray

    @property
    def values(self) -> FloatArray:
        """[sample, column] of the pose."""
        return self.rows.numbers[:, -len(self.pose.columns) :]

    @property
    def gap_s(self) -> float:
        """A step longer than this is a gap in the recording."""
        return max(_GAP_S, 10 * float(np.median(np.diff(self.time_s))))

    @property
    def is_left_handed(self) -> bool:
        return (self.spec.handedness or self.table.format.handedness) == "left"

    def beside(self, columns: list[Column]) -> FloatArray | None:
        """[sample, column] of other columns, with missing values interpolated, if they have any."""
        values = self.table.values(columns, self.rows.lines)
        known = np.isfinite(values).all(axis=1)
        return interpolated(self.time_s, self.time_s[known], values[known]) if known.any() else None


def interpolated(time_s: FloatArray, known_s: FloatArray, values: FloatArray) -> FloatArray:
    """[time, column] from [known time, column]."""
    return np.column_stack([np.interp(time_s, known_s, column) for column in values.T])


def read_samples(table: Table, spec: MotionFile) -> Samples:
    source, pose = table.source, choose_pose(table, spec)
    if spec.sample_rate_hz:
        rows = _read_one_device(table, spec, pose, None)
        rows = _counted_recording(table, spec, rows, spec.sample_rate_hz)
        time_s = clock.counted_time_s(source, len(rows), spec.sample_rate_hz)
    elif column := clock.find_time_column(table, spec):
        if column in pose.columns:
            raise table.error(f"{column} cannot be both the time and the pose. Check `columns`.")
        rows = clock.mend_timestamps(table, column, _read_one_device(table, spec, pose, column))
        unit_s = _time_unit_s(table, spec, column, rows.numbers[:, 0])
        rows, time_s = clock.in_time_order(source, spec, rows, unit_s, _MAX_DISORDER_S)
    else:
        raise table.error("found no column of times. Set `time_column`, or `sample_rate_hz`.")
    lost = pose.is_lost(rows.numbers[:, -len(pose.columns) :])
    usable, time_s = rows.skip(lost, source, f"with no unit {pose.kind}"), time_s[~lost]
    repeats = np.diff(time_s, prepend=-1) <= 0
    rows = usable.skip(repeats, source, "that repeat a time")
    if len(rows) < 2:
        raise source.error("motion takes samples at two or more times, and it has only one.")
    if spec.recording:
        check_labels(table, pose, usable)
    if repeats.any():
        check_shared_times(table, pose, usable)
    time_s = time_s - time_s[0]
    return Samples(table, spec, pose, rows, time_s[~repeats], usable, time_s)


def _read_one_device(table: Table, spec: MotionFile, pose: Pose, time: Column | None) -> Rows:
    columns = [time, *pose.columns] if time else pose.columns
    rows = read_one_owner(table, columns, names=_DEVICE_NAMES)
    lost = pose.is_lost(rows.numbers[:, -len(pose.columns) :])
    if lost.mean() > 0.5:
        what = "unit quaternion" if pose.kind == "quaternion" else "rotation matrix"
        raise table.error(f"{listing(pose.columns)} are not a {what} in most rows. Set `columns`.")
    # Recordings that follow each other would look like devices that take turns.
    if not spec.recording:
        check_labels(table, pose, rows.select(~lost))
    return rows


def _counted_recording(table: Table, spec: MotionFile, rows: Rows, rate_hz: float) -> Rows:
    """With no times, another recording starts where a count of rows falls and the pose breaks."""
    sizes = np.abs(rows.numbers)  # the same for q and −q
    moves = np.abs(np.diff(sizes, axis=0, prepend=sizes[:1])).max(axis=1)
    is_broken = moves > 5 * np.percentile(moves, 90)
    starts, what = np.zeros(len(rows), dtype=bool), ""
    for column in table.matching(clock.COUNTER_NAMES) + table.matching(clock.TIME_NAMES):
        counts = table.values([column], rows.lines).ravel()
        steps = np.diff(counts, prepend=counts[0])
        # A counter of 8 or 16 bits wraps within one recording.
        falls = (steps < 0) & ~np.isin(steps, (-255, -65_535))
        falls &= counts < np.nanmin(counts, initial=np.inf) - steps / 2
        is_count = column.name and np.mean(steps > 0) > 0.4 and falls.mean() < 0.1
        if is_count and (falls if spec.recording else falls & is_broken).any():
            starts, what = falls, f"{column} starts again"
            break
    time_s = np.arange(len(rows)) / rate_hz
    return rows.select(clock.one_recording(table.source, spec, rows, time_s, starts, what))


def _time_unit_s(table: Table, spec: MotionFile, column: Column, times: FloatArray) -> float:
    steps = np.diff(times)
    steps = steps[steps != 0]
    # Two rows for each time are common (one an eye); many more would lose the motion.
    if len(steps) < max(1, len(times) // 5):
        raise table.source.error(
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

    unit_s, is_guess = clock.seconds_per_unit(table, column, spec, times, is_plausible)
    rate_hz = 1 / (step * unit_s)
    if is_guess and unit_s < 1 and rate_hz < _SLOW_RATE_HZ:
        table.source.doubt(
            f"{column} has no unit, and is read as {rate_hz:.3g} samples a second, which is slow"
            " for a tracker. Set `time_unit`: it may count ticks of 100us."
        )
    return unit_s
