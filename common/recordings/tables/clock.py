"""Finding a table's time column and its unit, and putting rows in time order."""

from collections.abc import Callable

import numpy as np

from common.arrays import FloatArray
from common.recordings.options import PlayedFile, TimeUnit
from common.recordings.source import Source, listing
from common.recordings.tables.columns import Column
from common.recordings.tables.table import Rows, Table

SECONDS: dict[TimeUnit, float] = {"s": 1, "ms": 1e-3, "us": 1e-6, "100ns": 1e-7, "ns": 1e-9}
GAP_NAMES = r"next|gap|interval|delta|interarrival|prev|sincelast|^(iat|dt)([mnu]?s)?$"
_TIME_NAMES = r"time|stamp|elapsed|epoch|seconds|ticks|^(t|ts|t?[mnuμ]s|t?secs?|millis|micros)$"
_BEFORE_UNIT = r"(\b|time|stamp|elapsed|gap|delta|interval|^d?t)"
_UNIT_NAMES: dict[TimeUnit, str] = {
    "100ns": r"100 ?ns",
    "ns": rf"nano|{_BEFORE_UNIT}ns(ecs?)?\b",
    "us": rf"micro|{_BEFORE_UNIT}[uμ]s(ecs?)?\b",
    "ms": rf"milli|{_BEFORE_UNIT}ms(ecs?)?\b",
    "s": r"sec(ond)?s?\b|seconds|\bs\b",
}
_OTHER_UNITS = r"\b(min(ute)?s?|h|hours?|days?)\b"
# The years 2001 to 2065 as Unix time; Windows and .NET count 100 ns ticks from 1601 and from 1.
_DATES_S = (1e9, 3e9)
_TICK_ORIGINS_S = (0, 11_644_473_600, 62_135_596_800)
# Sensors and packet captures deliver rows a little out of order; more than this is a new clock.
_MAX_DISORDER_S = 0.1


def find_time_column(table: Table, spec: PlayedFile) -> Column | None:
    """The column of timestamps: the first that states its unit, else the first."""
    if spec.time_column is not None:
        return table.column(spec.time_column, "time_column")
    found = [column for column in table.matching(_TIME_NAMES) if not column.matches(GAP_NAMES)]
    found += [column for column in table.columns if column.holds_clock]
    return min(found, key=lambda column: column.unit(_UNIT_NAMES) is None, default=None)


def seconds_per_unit(
    source: Source,
    column: Column,
    spec: PlayedFile,
    first_value: float,
    is_plausible: Callable[[TimeUnit], bool],
) -> float:
    """The unit that the user or the header states, else the only one that the values allow."""
    named = "s" if column.holds_clock else column.unit(_UNIT_NAMES)
    if spec.time_unit:
        unit, reason = spec.time_unit, "as set"
    elif named:
        unit, reason = named, "as the file says"
    elif column.says(_OTHER_UNITS):
        raise source.error(f"{column} is in none of {listing(SECONDS)}. Convert it to seconds.")
    else:
        plausible = [unit for unit in SECONDS if is_plausible(unit)]
        dated = [unit for unit in plausible or SECONDS if _is_date(first_value, unit)]
        units = dated or plausible
        if len(units) != 1:
            raise source.error(
                f"neither the name nor the values of {column} settle its unit."
                f" Set `time_unit` to one of {listing(units or SECONDS)}."
            )
        unit = units[0]
        reason = "which makes it a date" if dated else "the only unit that gives a plausible rate"
    source.note(f"Time is {column} in {unit}, {reason} (`time_column`, `time_unit`).")
    return SECONDS[unit]


def is_unit_guessed(column: Column, spec: PlayedFile, first_value: float) -> bool:
    """Whether nothing but a plausible rate speaks for the unit."""
    is_stated = spec.time_unit or column.holds_clock or column.unit(_UNIT_NAMES)
    return not is_stated and not any(_is_date(first_value, unit) for unit in SECONDS)


def _is_date(value: float, unit: TimeUnit) -> bool:
    origins_s = _TICK_ORIGINS_S if unit == "100ns" else (0,)
    return any(_DATES_S[0] < value * SECONDS[unit] - start < _DATES_S[1] for start in origins_s)


def without_cut_time(table: Table, column: Column, rows: Rows) -> Rows:
    """A file that ends inside its last timestamp leaves a number that is digits too short."""
    if len(rows) > 2 and table.open_cell(rows, column):
        before, last = table.cells_at(rows.lines[-2:])[column.index]
        if len(last) < len(before) and rows.numbers[-1, 0] < rows.numbers[-2, 0]:
            return rows.skip(rows.lines == table.last_line, table.source, "cut short")
    return rows


def in_time_order(source: Source, rows: Rows, unit_s: float) -> tuple[Rows, FloatArray]:
    """The rows sorted by their first column, and their seconds from the earliest."""
    times = rows.numbers[:, 0]
    behind_s = (np.maximum.accumulate(times) - times) * unit_s
    if behind_s.max() > _MAX_DISORDER_S:
        row = int(np.argmax(behind_s > _MAX_DISORDER_S))
        raise source.error(
            f"time goes back by {behind_s[row]:.4g} s. If the file holds several recordings,"
            " choose one with `where` or split it; otherwise check `time_column`.",
            int(rows.lines[row]),
        )
    if behind_s.any():
        if np.mean(behind_s > 0) > 0.5:
            raise source.error("most times are below an earlier one. Check `time_column`.")
        source.note(f"Put {np.count_nonzero(behind_s):,} late row(s) in time order.")
        rows = rows.select(np.argsort(times, kind="stable"))
    return rows, (rows.numbers[:, 0] - times.min()) * unit_s
