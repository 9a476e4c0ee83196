"""Finding a table's time column and its unit, and putting one recording's rows in time order."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from common.arrays import BoolArray, FloatArray
from common.recordings.options import PlayedFile, TimeUnit
from common.recordings.source import Source, listing
from common.recordings.tables.columns import Column, Unit
from common.recordings.tables.table import Rows, Table

GAP_NAMES = r"next|gap|interval|delta|interarrival|prev|sincelast|^(iat|dt)([mnu]?s)?$"
_GUESSED_UNITS: list[TimeUnit] = ["s", "ms", "us", "100ns", "ns"]
TIME_NAMES = r"time|stamp|elapsed|epoch|seconds|ticks|^(t|ts|t?[mnuμ]s|t?secs?|millis|micros)$"
_BEFORE_UNIT = r"(\b|time|stamp|elapsed|gap|delta|interval|^d?t)"
TIME_UNITS: dict[TimeUnit, Unit] = {
    "100ns": Unit(1e-7, r"100 ?ns"),
    "100us": Unit(1e-4, r"100 ?[uμ]s"),
    "ns": Unit(1e-9, rf"nano|{_BEFORE_UNIT}ns(ecs?)?\b"),
    "us": Unit(1e-6, rf"micro|{_BEFORE_UNIT}[uμ]s(ecs?)?\b"),
    "ms": Unit(1e-3, rf"milli|{_BEFORE_UNIT}ms(ecs?)?\b"),
    "s": Unit(1, r"sec(ond)?s?\b|seconds|\bs\b"),
}
SECONDS = {name: unit.size for name, unit in reversed(TIME_UNITS.items())}
COUNTER_NAMES = r"^(frame|sample|packet|seq|step)?(id|idx|index|no|nr|num|number|count|counter)?$"
_OTHER_UNITS = r"\b(min(ute)?s?|h|hours?|days?)\b"
# The years 2001 to 2065 as Unix time; Windows and .NET count 100 ns ticks from 1601 and from 1.
_DATES_S = (1e9, 3e9)
_TICK_ORIGINS_S = (0, 11_644_473_600, 62_135_596_800)
_DAY_S = 86_400


def find_time_column(table: Table, spec: PlayedFile) -> Column | None:
    """The column of timestamps: the format's, else the first that states its unit, or the first."""
    if spec.time_column is not None:
        return table.column(spec.time_column, "time_column")
    for key in table.format.clocks:
        for column in table.matching(f"^{key}$"):
            if len(np.unique(table.sample([column]))) > 1:
                return column
    found = [column for column in table.matching(TIME_NAMES) if not column.matches(GAP_NAMES)]
    found += [column for column in table.columns if column.holds_clock and column not in found]
    found = found or [each for each in table.matching(GAP_NAMES) if only_grows(table, each)]
    best = min(found, key=lambda column: column.unit(TIME_UNITS) is None, default=None)
    for other in found:
        if best and other != best and _disagree(table.sample([best, other])):
            table.source.doubt(
                f"{best} and {other} run at different speeds, and {best} is read. Set"
                " `time_column` to the clock of the device that measured."
            )
    return best


def only_grows(table: Table, column: Column) -> bool:
    """As a time since the start does, which some loggers call a delta."""
    steps = np.diff(table.sample([column]).ravel())
    # A few gaps may grow by chance.
    fewest = 4 if column.matches("delta") else 20
    return bool(np.count_nonzero(steps > 0) >= fewest and steps.min() >= 0)


def _disagree(clocks: FloatArray) -> bool:
    """Whether two running clocks differ by more than a unit: by over 5% from a power of ten."""
    steps = np.diff(clocks, axis=0)
    if len(steps) < 10 or steps.min() < 0 or (steps > 0).mean(axis=0).min() < 0.5:
        return False
    decades = math.log10(steps[:, 0].sum()) - math.log10(steps[:, 1].sum())
    return abs(decades - round(decades)) > math.log10(1.05)


def counted_time_s(source: Source, count: int, rate_hz: float) -> FloatArray:
    """Return the times of `count` rows that come at a steady rate."""
    source.note(f"Rows are {rate_hz:g} a second, as set (`sample_rate_hz`).")
    return np.arange(count) / rate_hz


def seconds_per_unit(
    table: Table,
    column: Column,
    spec: PlayedFile,
    times: FloatArray,
    is_plausible: Callable[[TimeUnit], bool],
) -> tuple[float, bool]:
    """The unit of a time column, and whether only a plausible rate speaks for it."""
    source, known = table.source, table.format
    is_declared, is_guess = column.key in known.clocks, False
    if spec.time_unit:
        unit, reason = spec.time_unit, "as set"
    elif named := "s" if column.holds_clock else column.unit(TIME_UNITS):
        unit, reason = named, "as the file says"
    elif is_declared and known.counter_rate_hz:
        source.note(f"Time is {column} at {known.counter_rate_hz:g} Hz, as the file says.")
        return 1 / known.counter_rate_hz, False
    elif is_declared and known.time_unit and (is_plausible(known.time_unit) or not known.is_loose):
        unit, reason = known.time_unit, known.reason
    elif column.key and column.matches(COUNTER_NAMES) and np.median(np.diff(times)) == 1:
        raise source.error(f"{column} counts rows, and is no time. Set `sample_rate_hz`.")
    elif column.says(_OTHER_UNITS):
        raise source.error(f"{column} is in none of {listing(SECONDS)}. Convert it to seconds.")
    else:
        plausible = [unit for unit in _GUESSED_UNITS if is_plausible(unit)]
        dated = [unit for unit in plausible or _GUESSED_UNITS if _is_date(times[0], unit)]
        units = dated or plausible
        if len(units) != 1:
            raise source.error(
                f"neither the name nor the values of {column} settle its unit."
                f" Set `time_unit` to one of {listing(units or SECONDS)}."
            )
        unit, is_guess = units[0], not any(_is_date(times[0], each) for each in SECONDS)
        reason = "which makes it a date" if dated else "the only unit that gives a plausible rate"
    source.note(f"Time is {column} in {unit}, {reason} (`time_column`, `time_unit`).")
    return SECONDS[unit], is_guess


def _is_date(value: float, unit: TimeUnit) -> bool:
    origins_s = _TICK_ORIGINS_S if unit == "100ns" else (0,)
    return any(_DATES_S[0] < value * SECONDS[unit] - start < _DATES_S[1] for start in origins_s)


def mend_timestamps(table: Table, column: Column, rows: Rows) -> Rows:
    """Without a last time that the file's end cut short, and counting on where the clock wraps."""
    if len(rows) > 2 and table.open_cell(rows, column):
        before, last = table.cells_at(rows.lines[-2:])[column.index]
        if len(last) < len(before) and rows.numbers[-1, 0] < rows.numbers[-2, 0]:
            rows = rows.skip(rows.lines == table.last_line, table.source, "cut short")
    times = rows.numbers[:, 0]
    period = table.format.clock_period if column.key in table.format.clocks else 0
    period = _DAY_S if column.holds_clock else period
    if times.max() < period:
        wraps = np.cumsum(np.diff(times, prepend=0) < -0.9 * period)
        rows = replace(rows, numbers=np.column_stack([times + period * wraps, rows.numbers[:, 1:]]))
    return rows


def one_recording(
    source: Source, spec: PlayedFile, rows: Rows, time_s: FloatArray, starts: BoolArray, what: str
) -> BoolArray:
    """Which rows to read. `starts` marks those that begin another recording, as `what` shows."""
    numbers, count = np.cumsum(starts) + 1, int(starts.sum()) + 1
    if count == 1 and spec.recording in (None, 1):
        return ~starts
    if spec.recording is None or spec.recording > count:
        parts = np.split(time_s, np.flatnonzero(starts))
        lengths = listing((f"{np.ptp(part):.3g} s" for part in parts), most=8)
        raise source.error(
            f"{what + ', so ' if count > 1 else ''}the file holds {count:,} recording(s), of"
            f" {lengths}. Set `recording` to one from 1 to {count}, or choose one with `where`.",
            int(rows.lines[starts.argmax()]) if count > 1 else None,
        )
    source.note(f"Read recording {spec.recording} of {count} (`recording`).")
    return np.asarray(numbers == spec.recording)


def in_time_order(
    source: Source, spec: PlayedFile, rows: Rows, unit_s: float, max_disorder_s: float
) -> tuple[Rows, FloatArray]:
    """One recording's rows sorted by their first column, and their seconds from the earliest."""
    times = rows.numbers[:, 0]
    starts = np.diff(times, prepend=times[0]) * unit_s < -max_disorder_s
    if np.count_nonzero(starts) <= max(1, len(rows) // 10):
        chosen = one_recording(source, spec, rows, times * unit_s, starts, "time goes back")
        rows, times = rows.select(chosen), times[chosen]
    behind = np.maximum.accumulate(times) - times
    is_backwards = np.mean(behind > 0) > 0.5 and behind.max() > np.ptp(times) / 4
    if is_backwards or behind.max() * unit_s > max_disorder_s:
        line = int(rows.lines[behind.argmax()])
        raise source.error("time goes back, again and again. Check `time_column`.", line)
    if behind.any():
        source.note(f"Put {np.count_nonzero(behind):,} late row(s) in time order.")
        rows = rows.select(np.argsort(times, kind="stable"))
    return rows, (rows.numbers[:, 0] - times.min()) * unit_s
