"""Reading a burst or packet trace as bytes that arrive over time."""

from dataclasses import dataclass, replace

import numpy as np

from common.arrays import FloatArray, IntArray
from common.recordings import physics
from common.recordings.options import TimeKind, TimeUnit, TrafficFile
from common.recordings.packets.ffprobe import is_ffprobe, read_ffprobe
from common.recordings.packets.flows import downlink_rows, find_flow
from common.recordings.packets.sizes import sizes_in_bytes
from common.recordings.source import Reading, Source, listing, open_source
from common.recordings.tables import clock
from common.recordings.tables.columns import Column, squash
from common.recordings.tables.opening import open_table
from common.recordings.tables.owners import read_one_owner
from common.recordings.tables.table import Rows, Table

_SIZE_NAMES = r"size|byte|length|len$|octets|bits$"
_TIME_OPTIONS = ("time_column", "time_unit", "time_kind")
_TABLE_OPTIONS = ("separator", "decimal", "size_column", "size_unit", *_TIME_OPTIONS)
_PLAUSIBLE_BIT_RATES = (2e5, 2e9)
# A capture's clock starts just before its first packet. A later first time is some other clock.
_MAX_LEAD_S = 1.0
# Captures and B-frames put rows a little out of order; more than this is a new clock.
_MAX_DISORDER_S = 0.5


@dataclass(frozen=True)
class Traffic(Reading):
    time_s: FloatArray  # non-decreasing, from the recording's start, and below `duration_s`
    size_bytes: IntArray
    duration_s: float


def read_traffic(spec: TrafficFile) -> Traffic:
    """The whole downlink of a trace: `start_s` and `loop` are for whoever plays it."""
    source = open_source(spec.file, takes_captures=True)
    if source.is_capture:
        from common.recordings.packets.capture import COLUMNS, read_capture

        source.refuse_options(spec, (*_TABLE_OPTIONS, "sample_rate_hz"), "a packet capture")
        flow = None if COLUMNS[0].key in map(squash, spec.where or {}) else COLUMNS[0]
        return _stamped(source, spec, read_capture(source, spec), 1, flow)
    # Columns that the user names are read as a plain table.
    if is_ffprobe(source) and (spec.time_column is None or spec.size_column is None):
        source.refuse_options(spec, _TABLE_OPTIONS, "ffprobe's output")
        return _stamped(source, spec, read_ffprobe(source, spec), 1, None)
    return _table_traffic(open_table(source, spec), spec)


def _table_traffic(table: Table, spec: TrafficFile) -> Traffic:
    source = table.source
    flow = find_flow(table, spec)
    labels = [flow] if flow else []
    if spec.sample_rate_hz:
        source.refuse_options(spec, (*_TIME_OPTIONS, "recording"), "rows at a `sample_rate_hz`")
        size = _find_size(table, spec, None)
        rows = read_one_owner(table, [size], labels)
        time_s = clock.counted_time_s(source, len(rows), spec.sample_rate_hz)
        numbers = np.column_stack([time_s, sizes_in_bytes(table, spec, size, rows)])
        return _stamped(source, spec, replace(rows, numbers=numbers), 1, flow)
    if len(table.columns) == 1:
        raise source.error(
            "it has one column, and traffic takes both a time and a size. For sizes of frames, set"
            " `sample_rate_hz`. To a Mahimahi trace's milliseconds, add a column of 1500s."
        )
    time, kind = _find_time(table, spec)
    size = _find_size(table, spec, time)
    is_ns3 = table.format.size == "tbsize"
    rows = read_one_owner(table, [time, size], labels, "cellid" if is_ns3 else "")
    if kind == "timestamp":
        rows = clock.mend_timestamps(table, time, rows)
    elif spec.where:
        raise source.error("`where` would drop the gaps of the other rows. Use timestamps.")
    rows.numbers[:, 1] = sizes_in_bytes(table, spec, size, rows)
    unit_s = _time_unit_s(table, spec, time, kind, rows)
    if is_ns3:
        # A redundancy version above 0 is the same data again.
        repeats = table.values(table.matching("^rv$"), rows.lines).sum(axis=1) > 0
        rows = rows.skip(repeats, source, "that are retransmissions")
    if kind == "timestamp":
        return _stamped(source, spec, rows, unit_s, flow)
    source.refuse_options(spec, ["recording"], "a trace of gaps")
    time_s, last_gap_s = _add_up_gaps(source, time, kind, rows, unit_s)
    rows.numbers[:, 0] = time_s
    return _traffic(source, spec, rows, flow, last_gap_s)


def _stamped(
    source: Source, spec: TrafficFile, rows: Rows, unit_s: float, flow: Column | None
) -> Traffic:
    """From rows of a timestamp and bytes."""
    if len(rows):
        rows, time_s = clock.in_time_order(source, spec, rows, unit_s, _MAX_DISORDER_S)
    if not len(rows) or time_s[-1] < 1e-9:
        raise source.error("no time passes between the packets that are read.")
    lead_s = rows.numbers[0, 0] * unit_s
    rows.numbers[:, 0] = time_s + (lead_s if 0 < lead_s < _MAX_LEAD_S else 0)
    return _traffic(source, spec, rows, flow, 0.0)


def _traffic(
    source: Source, spec: TrafficFile, rows: Rows, flow: Column | None, last_gap_s: float
) -> Traffic:
    """From rows of seconds and bytes. A `last_gap_s` of 0 stands for the mean gap."""
    time_s = rows.numbers[:, 0]
    mean_gap_s = float(np.ptp(time_s)) / max(len(time_s) - 1, 1)
    duration_s = float(time_s[-1]) + (last_gap_s or mean_gap_s)
    if flow:
        rows = rows.select(downlink_rows(source, flow, rows, rows.numbers[:, 1]))
    time_s, sizes = rows.numbers.T.copy()
    total = int(sizes.sum())
    source.note(f"{total:,} bytes in {duration_s:.4g} s: {total * 8e-6 / duration_s:.4g} Mb/s.")
    physics.check_traffic(source, spec, rows, duration_s)
    notes = tuple(source.notes)
    return Traffic(source.sha256, notes, rows.skipped, time_s, sizes.astype(np.int64), duration_s)


def _find_time(table: Table, spec: TrafficFile) -> tuple[Column, TimeKind]:
    stamps = clock.find_time_column(table, spec)
    gaps = next(iter(table.matching(clock.GAP_NAMES)), None)
    wants_gaps = spec.time_column is None and spec.time_kind not in (None, "timestamp")
    column = (gaps or stamps) if wants_gaps else (stamps or gaps)
    if column is None:
        raise table.error("found no column of times. Set `time_column`, or `sample_rate_hz`.")
    if spec.time_kind:
        return column, spec.time_kind
    if not column.matches(clock.GAP_NAMES) or clock.only_grows(table, column):
        return column, "timestamp"
    return column, "gap-after" if column.matches("next|gap|interval") else "gap-before"


def _find_size(table: Table, spec: TrafficFile, time: Column | None) -> Column:
    if spec.size_column is not None:
        column = table.column(spec.size_column, "size_column")
        if column == time:
            raise table.error(f"{column} is both the time and the size. Check `size_column`.")
        return column
    found = table.matching(f"^{table.format.size}$") if table.format.size else []
    found = table.columns if len(table.columns) == 1 else found
    found = [column for column in found or table.matching(_SIZE_NAMES) if column != time]
    if len(found) != 1:
        problem = f"{listing(found)} may each be the size" if found else "found no column of sizes"
        raise table.error(f"{problem}. Set `size_column`.")
    return found[0]


def _time_unit_s(
    table: Table, spec: TrafficFile, column: Column, kind: TimeKind, rows: Rows
) -> float:
    source, times, total_bytes = table.source, rows.numbers[:, 0], rows.numbers[:, 1].sum()
    span = float(np.ptp(times) if kind == "timestamp" else np.abs(times).sum())
    if span < 1e-9 or (kind == "gap-before" and not times[1:].any()):
        raise source.error(f"no time passes in {column}. Check `time_column` and `time_kind`.")
    is_jumbled = (np.maximum.accumulate(times) - times).max() > span / 4
    if kind == "timestamp" and is_jumbled and np.mean(np.diff(times) < 0) > 0.25:
        clocks = listing(x for x in table.matching("") if clock.only_grows(table, x)) or "a clock"
        raise source.error(
            f"{column} falls too often to hold timestamps. Set `time_column` to {clocks}, or set"
            " `sample_rate_hz`. If it holds gaps, set `time_kind` to gap-after or gap-before."
        )

    def is_plausible(unit: TimeUnit) -> bool:
        duration_s = span * clock.SECONDS[unit]
        slowest, fastest = _PLAUSIBLE_BIT_RATES
        if unit == "s" and (times % 1).any():
            return True
        return duration_s >= 1 and slowest <= 8 * total_bytes / duration_s <= fastest

    return clock.seconds_per_unit(table, column, spec, times, is_plausible)[0]


def _add_up_gaps(
    source: Source, column: Column, kind: TimeKind, rows: Rows, unit_s: float
) -> tuple[FloatArray, float]:
    """Each row's time, and the gap after the last row if the file gives it."""
    gaps_s = rows.numbers[:, 0] * unit_s
    if gaps_s.min() < 0:
        line = int(rows.lines[gaps_s.argmin()])
        raise source.error(f"the gap in {column} is negative. Check `time_kind`.", line)
    if physics.keeps_growing(gaps_s):
        source.doubt(f"{column} keeps growing, like a timestamp. Check `time_kind`.")
    source.note(f"Each time is the {kind.replace('-', ' ')} its row (`time_kind`).")
    ends_s = np.cumsum(gaps_s)
    if kind == "gap-before":
        return ends_s, 0.0
    return np.concatenate([[0.0], ends_s[:-1]]), float(gaps_s[-1])
