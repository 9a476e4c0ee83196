"""Paths from a plain table: a row for each, with its two angles and its power."""

import math

import numpy as np

from common.arrays import FloatArray
from common.radio.cluster import Cluster
from common.recordings.angles import RADIANS, Guess, radians_per_unit
from common.recordings.options import ChannelFile
from common.recordings.paths import LINK_OPTIONS, Paths
from common.recordings.source import Source, listing
from common.recordings.tables.columns import ANGLE_UNITS, Column
from common.recordings.tables.owners import read_one_owner
from common.recordings.tables.table import Rows, Table

_NAMES = {
    "AoA": r"aoa|arriv|phir",
    "AoD": r"aod|depart|phit",
    "power": r"gain|power|loss|variance",
}
_OTHER_NAMES = r"spread|elev|zen|el(deg|rad)?$|^el|theta|time|delay"
_LINK_NAMES = r"[rt]x|receiver|transmitter|link|bs|node|(time)?step|snapshot|drop|reali[sz]ation"
_SHAPE_NAMES = {
    "rays": r"^(n|num)?rays$",
    "aoa_spread_deg": "aoaspread",
    "aod_spread_deg": "aodspread",
}


def read_csv_paths(source: Source, spec: ChannelFile) -> Paths:
    source.refuse_options(spec, LINK_OPTIONS, "a CSV file")
    table = Table(source, spec)
    aoa, aod, power = _find_columns(table, spec)
    extras = {key: xs[0] for key, name in _SHAPE_NAMES.items() if (xs := table.matching(name))}
    rows = read_one_owner(table, [aoa, aod, power, *extras.values()], names=_LINK_NAMES)
    source.note(f"Read AoA, AoD and power from {listing([aoa, aod, power])} (`columns`).")
    # A table of ray variances is the scenario's own clusters, so it has their defaults.
    is_per_ray = power.matches("variance")
    shape: dict[str, FloatArray | float] = {
        key: Cluster.model_fields[key].default if is_per_ray else float(key == "rays")
        for key in _SHAPE_NAMES
    }
    for place, (key, column) in enumerate(extras.items(), 3):
        unit = column.unit(ANGLE_UNITS) or "deg"
        shape[key] = rows.numbers[:, place] * (RADIANS[unit] / RADIANS["deg"])
    gain_db = _gain_db(source, spec, power, rows)
    if is_per_ray:
        gain_db = gain_db + 10 * np.log10(np.maximum(shape["rays"], 1))
    is_wide = np.abs(rows.numbers[:, :2]).max() > 2 * math.pi + 0.01
    guess: Guess = ("deg", "as some are past 2π") if is_wide else None
    if aoa.unit(ANGLE_UNITS) != aod.unit(ANGLE_UNITS) and not spec.angle_unit:
        raise source.error(f"{aoa} and {aod} must be in one unit. Name it, or set `angle_unit`.")
    degrees = math.degrees(radians_per_unit(source, spec.angle_unit, aoa, guess))
    return Paths(
        rows.numbers[:, 0] * degrees,
        rows.numbers[:, 1] * degrees,
        gain_db,
        shape["rays"],
        shape["aoa_spread_deg"],
        shape["aod_spread_deg"],
        are_azimuths=_are_azimuths(source, spec, aoa),
        skipped_rows=rows.skipped,
    )


def _find_columns(table: Table, spec: ChannelFile) -> list[Column]:
    if spec.columns:
        return [table.column(name, "columns") for name in spec.columns]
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


def _gain_db(source: Source, spec: ChannelFile, column: Column, rows: Rows) -> FloatArray:
    values = rows.numbers[:, 2]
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
    if unit != "linear":
        return values if unit == "gain_db" else -values
    if values.min() < 0:
        line = int(rows.lines[values.argmin()])
        raise source.error(f"a linear power in {column} is negative. Check `power_unit`.", line)
    with np.errstate(divide="ignore"):
        return 10 * np.log10(values)
