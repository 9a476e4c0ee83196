"""A traffic file's sizes, in bytes."""

import numpy as np

from common.arrays import IntArray
from common.recordings.options import SizeUnit, TrafficFile
from common.recordings.source import Source, listing
from common.recordings.tables.cells import may_mark_thousands
from common.recordings.tables.columns import Column, Unit
from common.recordings.tables.table import Rows, Table

# The k of "chunkBytes" and the m of "numBytes" are no prefixes.
_K = r"(?<!c)(?<!chun)(?<!lin)(?<!wor)(?<!pea)k"
_M = r"(\b|size|len|length|frame|burst)m"
_UNITS: dict[SizeUnit, Unit] = {
    "KiB": Unit(2**10, rf"{_K}ib(ytes?)?\b|kibibyte"),
    "MiB": Unit(2**20, rf"{_M}ib(ytes?)?\b|mebibyte"),
    "kbit": Unit(1e3 / 8, rf"{_K}bits?\b|kilobit"),
    "Mbit": Unit(1e6 / 8, rf"{_M}bits?\b|megabit"),
    "kB": Unit(1e3, rf"{_K}b(ytes?)?\b|kilobyte"),
    "MB": Unit(1e6, rf"{_M}b(ytes?)?\b|megabyte"),
    "bits": Unit(1 / 8, r"bits?\b"),
    "bytes": Unit(1, r"byte|octet|\bb\b"),
}
_IN_BITS = {"kB": "kbit", "MB": "Mbit"}
_RATES = r"/ ?s|bps|per ?sec"
_COUNTS = r"(?<!of )(?<!of)(packets|pkts|frames|words|blocks|segments)\W*$"
_OTHER_UNITS = r"\bgi?b(its?|ytes?)?\b|giga|\b[km]ibits?\b"
_MAX_ROW_BYTES = 10**10


def sizes_in_bytes(table: Table, spec: TrafficFile, column: Column, rows: Rows) -> IntArray:
    """Of the rows' last column."""
    source, stated = table.source, spec.size_unit
    unit, reason = (stated, "as set") if stated else _named_unit(source, column)
    source.note(f"Size is {column} in {unit}, {reason} (`size_column`, `size_unit`).")
    sizes = rows.numbers[:, -1] * _UNITS[unit].size
    wrong = (sizes < 0) | (sizes > _MAX_ROW_BYTES) | ((unit == "bytes") & (sizes % 1 != 0))
    if wrong.any():
        raise source.error(
            f"{rows.numbers[wrong.argmax(), -1]:g} in {column} is not a whole number of bytes from"
            " 0 to 10 GB. Remove any thousands separator, or set `size_column` or `size_unit`.",
            int(rows.lines[wrong.argmax()]),
        )
    texts = table.cells_at(rows.lines[:100])[column.index]
    if unit == "bytes" and not spec.decimal and all(map(may_mark_thousands, texts)):
        source.doubt(
            f"{texts[0]} in {column} is read as {sizes[0]:g} bytes. Remove any thousands"
            " separator, or set `decimal` to confirm."
        )
    # Rounding the running total of the fractions loses no bytes.
    carried = np.diff(np.round(np.cumsum(sizes % 1)), prepend=0)
    return np.asarray(np.floor(sizes) + carried, dtype=np.int64)


def _named_unit(source: Source, column: Column) -> tuple[SizeUnit, str]:
    unit = column.unit(_UNITS)
    if column.says(_RATES):
        raise source.error(f"{column} is a rate. Multiply it by each row's duration to get a size.")
    if column.says(_OTHER_UNITS) or (column.says(_COUNTS) and not unit):
        raise source.error(f"{column} is in none of {listing(_UNITS)}. Convert it to bytes.")
    if column.bracket and not unit:
        raise source.error(
            f"{column} names no known unit. Set `size_unit` if it is in one of {listing(_UNITS)};"
            " otherwise convert it to bytes."
        )
    # Letter case cannot tell kb from kB: people and programs change it freely.
    if unit in _IN_BITS and not column.says("byte"):
        source.doubt(
            f"{column} is read as {unit}, or {_UNITS[unit].size:,.0f} bytes. Set `size_unit` to"
            f" {_IN_BITS[unit]} if it counts bits, or to {unit} to confirm."
        )
    return (unit, "as the file says") if unit else ("bytes", "by default")
