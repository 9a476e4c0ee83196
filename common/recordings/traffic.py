"""Reading a burst or packet trace as bytes that arrive over time."""

from dataclasses import dataclass

import numpy as np

from common.arrays import FloatArray, IntArray
from common.recordings.options import TimeKind, TimeUnit, TrafficFile
from common.recordings.sizes import sizes_in_bytes
from common.recordings.source import Source, listing, open_source
from common.recordings.tables import clock
from common.recordings.tables.columns import Column
from common.recordings.tables.owners import read_one_owner
from common.recordings.tables.table import Rows, Table, choices, plain_labels

_SIZE_NAMES = r"size|byte|length|len$|octets|bits$"
_DIRECTION_NAMES = r"direction|^dir$|^link$"
_DESTINATION_NAMES = r"^(ip)?(dst|dest|destination)(ip|addr|address)?$"
_DOWNLINK = {"dl", "down", "downlink", "downstream", "download"}
_UPLINK = {"ul", "up", "uplink", "upstream", "upload"}
_PLAUSIBLE_BIT_RATES = (2e5, 2e9)
# A capture's clock starts just before its first packet. A later first time is some other clock.
_MAX_LEAD_S = 1.0


@dataclass(frozen=True)
class Traffic:
    time_s: FloatArray
    """Non-decreasing, from the recording's start, and below `duration_s`."""
    size_bytes: IntArray
    duration_s: float
    sha256: str
    notes: tuple[str, ...]
    skipped_rows: int


def read_traffic(spec: TrafficFile) -> Traffic:
    """The whole downlink of a trace: `start_s` and `loop` are for whoever plays it."""
    source = open_source(spec.file)
    table = Table(source, spec)
    time, kind = _find_time(table, spec)
    size = _find_size(table, spec, time)
    flow = _find_flow(table, spec)
    rows = read_one_owner(table, [time, size], [flow] if flow else [])
    if kind == "timestamp":
        rows = clock.without_cut_time(table, time, rows)
    elif spec.where:
        raise source.error("`where` would drop the gaps of the other rows. Use timestamps.")
    size_bytes = sizes_in_bytes(source, spec.size_unit, size, rows)
    unit_s = _time_unit_s(source, spec, time, kind, rows.numbers[:, 0], int(size_bytes.sum()))
    if kind == "timestamp":
        lines = rows.lines
        rows, time_s = clock.in_time_order(source, rows, unit_s)
        size_bytes = size_bytes[np.searchsorted(lines, rows.lines)]
        lead_s = rows.numbers[0, 0] * unit_s
        time_s, last_gap_s = time_s + (lead_s if 0 < lead_s < _MAX_LEAD_S else 0), 0.0
    else:
        time_s, last_gap_s = _add_up_gaps(source, time, kind, rows, unit_s)
    mean_gap_s = float(np.ptp(time_s)) / max(len(time_s) - 1, 1)
    duration_s = float(time_s[-1]) + (last_gap_s or mean_gap_s)
    if flow:
        downlink = _downlink_rows(source, flow, rows)
        time_s, size_bytes = time_s[downlink], size_bytes[downlink]
    total_bytes = int(size_bytes.sum())
    source.note(
        f"{total_bytes:,} bytes in {duration_s:.4g} s: {total_bytes * 8e-6 / duration_s:.4g} Mb/s."
    )
    return Traffic(time_s, size_bytes, duration_s, source.sha256, tuple(source.notes), rows.skipped)


def _find_time(table: Table, spec: TrafficFile) -> tuple[Column, TimeKind]:
    stamps = clock.find_time_column(table, spec)
    gaps = next(iter(table.matching(clock.GAP_NAMES)), None)
    wants_gaps = spec.time_column is None and spec.time_kind not in (None, "timestamp")
    column = (gaps or stamps) if wants_gaps else (stamps or gaps)
    if column is None:
        raise table.error("found no column of times or gaps. Set `time_column`.")
    if spec.time_kind:
        return column, spec.time_kind
    if not column.matches(clock.GAP_NAMES):
        return column, "timestamp"
    return column, "gap-after" if column.matches("next|gap|interval") else "gap-before"


def _find_size(table: Table, spec: TrafficFile, time: Column) -> Column:
    if spec.size_column is not None:
        return table.column(spec.size_column, "size_column")
    found = [column for column in table.matching(_SIZE_NAMES) if column != time]
    if len(found) != 1:
        problem = f"{listing(found)} may each be the size" if found else "found no column of sizes"
        raise table.error(f"{problem}. Set `size_column`.")
    return found[0]


def _find_flow(table: Table, spec: TrafficFile) -> Column | None:
    """The column that tells the downlink from other traffic, unless the user chose by it."""
    patterns = (_DIRECTION_NAMES, _DESTINATION_NAMES)
    found = [column for name in patterns for column in table.columns if column.matches(name)]
    is_chosen = any(table.column(name, "where") in found for name in spec.where or {})
    return found[0] if found and not is_chosen else None


def _time_unit_s(
    source: Source,
    spec: TrafficFile,
    column: Column,
    kind: TimeKind,
    times: FloatArray,
    total_bytes: int,
) -> float:
    span = float(np.ptp(times) if kind == "timestamp" else np.abs(times).sum())
    if span < 1e-9 or (kind == "gap-before" and not times[1:].any()):
        raise source.error(f"no time passes in {column}. Check `time_column` and `time_kind`.")
    if kind == "timestamp" and np.mean(np.diff(times) < 0) > 0.25:
        raise source.error(
            f"{column} falls too often to hold timestamps. If it holds gaps, set `time_kind` to"
            " gap-after or gap-before."
        )

    def is_plausible(unit: TimeUnit) -> bool:
        duration_s = span * clock.SECONDS[unit]
        slowest, fastest = _PLAUSIBLE_BIT_RATES
        if unit == "s" and (times % 1).any():
            return True
        return duration_s >= 1 and slowest <= 8 * total_bytes / duration_s <= fastest

    return clock.seconds_per_unit(source, column, spec, times[0], is_plausible)


def _add_up_gaps(
    source: Source, column: Column, kind: TimeKind, rows: Rows, unit_s: float
) -> tuple[FloatArray, float]:
    """Each row's time, and the gap after the last row if the file gives it."""
    gaps_s = rows.numbers[:, 0] * unit_s
    if gaps_s.min() < 0:
        line = int(rows.lines[gaps_s.argmin()])
        raise source.error(f"the gap in {column} is negative. Check `time_kind`.", line)
    source.note(f"Each time is the {kind.replace('-', ' ')} its row (`time_kind`).")
    ends_s = np.cumsum(gaps_s)
    if kind == "gap-before":
        return ends_s, 0.0
    return np.concatenate([[0.0], ends_s[:-1]]), float(gaps_s[-1])


def _downlink_rows(source: Source, column: Column, rows: Rows) -> IntArray:
    labels = plain_labels(rows.labels[:, 0])
    downlink = np.isin(labels, list(_DOWNLINK))
    unknown = ~downlink & ~np.isin(labels, list(_UPLINK))
    if unknown.all() and len(set(labels)) == 1:
        return np.arange(len(rows))
    # The last line may end inside its label.
    if unknown[:-1].any() or not downlink.any():
        raise source.error(
            f"{column} holds {choices(labels)}, which does not settle the rows that go to the UE."
            f' Choose them with `where` = {{ {column} = "…" }}.'
        )
    source.note(f"Read the {downlink.sum():,} downlink rows of {len(rows):,}, by {column}.")
    return np.flatnonzero(downlink)
