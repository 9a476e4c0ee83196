"""Paths from a plain table: a row for each, with its two angles and its power."""

import math

import numpy as np

from common.arrays import FloatArray, IntArray
from common.cluster import Cluster
from common.recordings.options import ChannelFile
from common.recordings.paths import LINK_OPTIONS, Paths, Step, may_be_strongest
from common.recordings.source import Source, listing
from common.recordings.tables.angles import Guess, own_radians, radians_per_unit
from common.recordings.tables.clock import SECONDS, TIME_UNITS
from common.recordings.tables.columns import Column
from common.recordings.tables.formats import SIONNA
from common.recordings.tables.opening import open_table
from common.recordings.tables.owners import read_one_owner
from common.recordings.tables.table import Rows, Table

_NAMES = {
    "AoA": r"aoa|arriv|phir",
    "AoD": r"aod|depart|phit",
    "power": r"gain|power|loss|variance",
}
_OTHER_NAMES = r"spread|elev|zen|el(deg|rad)?$|^el|theta|time|delay"
_ZOD_NAMES = r"^zod|^thetat|(aod|depart\w*)(zen|theta)"
_ZOA_NAMES = r"^zoa|^thetar|(aoa|arriv\w*)(zen|theta)"
_LINK_NAMES = r"[rt]x|receiver|transmitter|link|bs|node|drop|reali[sz]ation"
_STEP_NAMES = r"(time)?step|snapshot"
_MAX_STEPS = 1_000_000
_SHAPES = {"rays": r"^(n|num)?rays$", "aoa_spread_deg": "aoaspread", "aod_spread_deg": "aodspread"}


def read_table_paths(source: Source, spec: ChannelFile) -> Paths:
    table = open_table(source, spec)
    aoa, aod, power = _find_columns(table, spec)
    is_sionna = table.format is SIONNA
    step = table.matching("^step$")[:1] if is_sionna and "step" not in (spec.where or {}) else []
    source.refuse_options(spec, [x for x in LINK_OPTIONS if x != "step" or not step], "this table")
    extras = {key: xs[0] for key, x in _SHAPES.items() if not step and (xs := table.matching(x))}
    columns = [aoa, aod, power, *extras.values(), *step]
    rows = read_one_owner(table, columns, names=f"{_LINK_NAMES}|{_STEP_NAMES}")
    source.note(f"Read AoA, AoD and power from {listing([aoa, aod, power])} (`columns`).")
    # A table of ray variances is the scenario's own clusters, so it has their defaults.
    is_per_ray = power.matches("variance")
    shape: dict[str, FloatArray | float] = {
        key: Cluster.model_fields[key].default if is_per_ray else float(key == "rays")
        for key in _SHAPES
    }
    for index, (key, column) in enumerate(extras.items(), 3):
        degrees = math.degrees(own_radians(column, None, math.radians(1)))
        shape[key] = rows.numbers[:, index] * degrees
    gain_db = _gain_db(table, spec, power, rows)
    if is_per_ray:
        gain_db = gain_db + 10 * np.log10(np.maximum(shape["rays"], 1))
    is_wide = np.abs(rows.numbers[:, :2]).max() > 2 * math.pi + 0.01
    guess: Guess = ("deg", "as some are past 2π") if is_wide else None
    declared = None if is_wide else table.format.angle_unit
    usual = radians_per_unit(table, aoa, spec.angle_unit, declared, lambda: guess)
    aod_deg, zod_deg, aoa_deg, zoa_deg = (
        _beside(table, column, rows) * math.degrees(own_radians(column, spec.angle_unit, usual))
        for column in (aod, _named(table, _ZOD_NAMES), aoa, _named(table, _ZOA_NAMES))
    )
    steps = [Step(gain_db, aod_deg, zod_deg, aoa_deg, zoa_deg, _delays_s(table, rows))]
    if step:
        # A row with no power only marks a step that has no path.
        steps = [steps[0].select(i[gain_db[i] > -np.inf]) for i in _split_steps(source, rows)]
    spread = shape["rays"], shape["aoa_spread_deg"], shape["aod_spread_deg"]
    return Paths(steps, "the table", *spread, _are_azimuths(source, spec, aoa), rows.skipped)


def _named(table: Table, pattern: str) -> Column | None:
    return next((each for each in table.matching(pattern) if not each.matches("spread")), None)


def _beside(table: Table, column: Column | None, rows: Rows) -> FloatArray:
    return table.values([column], rows.lines).ravel() if column else np.full(len(rows), np.nan)


def _delays_s(table: Table, rows: Rows) -> FloatArray | None:
    """Return each path's delay, or None unless all are known, and short enough for a path."""
    column = _named(table, r"^(tau|delay|toa)([mnuμ]?s)?$")
    unit = column.unit(TIME_UNITS) if column else None
    delays_s = _beside(table, column, rows) * SECONDS[unit or "s"]
    return delays_s if (delays_s < 1e-4).all() else None


def _split_steps(source: Source, rows: Rows) -> list[IntArray]:
    """The rows of each step, by their last number. A step that no row names has no paths."""
    numbers = rows.numbers[:, -1]
    if (wrong := (numbers % 1 != 0) | (numbers < 0) | (numbers >= _MAX_STEPS)).any():
        line = int(rows.lines[wrong.argmax()])
        raise source.error(f"a step is a whole number from 0 to {_MAX_STEPS - 1:,}.", line)
    ends = np.cumsum(np.bincount(numbers.astype(np.int64)))
    return np.split(np.argsort(numbers, kind="stable"), ends[:-1])


def _find_columns(table: Table, spec: ChannelFile) -> list[Column]:
    if spec.columns:
        stated = [table.column(name, "columns") for name in spec.columns]
        if len(set(stated)) < 3:
            raise table.error("`columns` takes three different ones: the AoA, AoD and power.")
        if vertical := [each for each in stated[:2] if each.matches("^zo[ad]|zen|elev|thet")]:
            table.source.doubt(f"{vertical[0]} is read as an azimuth. Check `columns`.")
        return stated
    columns = []
    for meaning, pattern in _NAMES.items():
        found = [column for column in table.matching(pattern) if not column.matches(_OTHER_NAMES)]
        if len(found) != 1:
            problem = f"{listing(found)} may each be the" if found else "found no column of"
            raise table.error(f"{problem} {meaning}. Set `columns` to the AoA, AoD and power.")
        columns += found
    return columns


def _are_azimuths(source: Source, spec: ChannelFile, aoa: Column) -> bool:
    has_heading = spec.bs_heading_deg is not None or spec.ue_heading_deg is not None
    if spec.angles == "boresight" and has_heading:
        raise source.error("headings apply only when `angles` is azimuth. Remove them.")
    if spec.angles == "azimuth" or (not spec.angles and (has_heading or aoa.matches("az|phi"))):
        source.note("Angles are azimuths, counter-clockwise seen from above (`angles`).")
        return True
    source.note("Angles are clockwise from each array's boresight, as in a scenario (`angles`).")
    return False


def _gain_db(table: Table, spec: ChannelFile, column: Column, rows: Rows) -> FloatArray:
    source, values = table.source, rows.numbers[:, 2]
    if column.says(r"db[mw]|\bm?w\b") and spec.path_loss_db is None:
        raise source.error(f"{column} is a received power, not a gain. Set `path_loss_db`.")
    is_db = column.says("db") or values.min() < 0
    if spec.power_unit:
        unit = spec.power_unit
    elif column.matches("loss") and values.min() > 1:
        unit = "loss_db"
    elif not column.matches("loss") and (is_db or values.max() <= 1):
        unit = "gain_db" if is_db else "linear"
    else:
        raise source.error(
            f"neither the name nor the values of {column} settle what it holds. Set `power_unit`"
            " to gain_db, loss_db or linear."
        )
    source.note(f"Power is read as {unit} (`power_unit`).")
    if unit == "linear" and values.min() < 0:
        line = int(rows.lines[values.argmin()])
        raise source.error(f"a linear power in {column} is negative. Check `power_unit`.", line)
    sign = -1 if unit == "loss_db" else 1
    damaged = np.array([x for x in rows.skipped_lines if not table.is_remark(x)], dtype=np.int64)
    skipped = sign * table.values([column], damaged).ravel()
    # The file may end inside the last row's power.
    skipped[(damaged == table.last_line) & (not source.text[-1].isspace())] = np.nan
    if may_be_strongest(skipped, sign * values):
        source.doubt(f"A skipped row may be the strongest path: line {listing(damaged, most=5)}.")
    with np.errstate(divide="ignore"):
        return 10 * np.log10(values) if unit == "linear" else sign * values
