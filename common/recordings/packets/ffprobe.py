"""The video packets that ffprobe lists, in its default, compact, CSV or JSON form."""

import math
import re
from collections.abc import Iterable, Iterator

import numpy as np

from common.arrays import FloatArray
from common.recordings.json_text import json_values
from common.recordings.options import TrafficFile
from common.recordings.source import Source, listing, quote
from common.recordings.tables import clock
from common.recordings.tables.table import Rows

_START = re.compile(
    r"\s*(\[(packet|frame)\]|((packet|frame)\|)?(codec_type|media_type|stream_index|[pd]ts\w*)=|(packet|frame),((video|audio|data|N/A),|[-\d])"
    r'|\{\s*"(packets|frames)"\s*:\s*\[\s*\{[^}]*"\w*ts(_time)?"'
    r"|(video|audio),\d+,[-\dN]|(-?\d+\.\d{6}|N/A),[^\n]*,[K_][D_][C_]?,?\n)",
    re.IGNORECASE,
)
_FLAGS = re.compile(r"[K_][D_]?[C_]?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_AFTER_PACKETS = re.compile(r"^\[?(?:stream|format|program)[\]|]", re.MULTILINE | re.IGNORECASE)
_CSV_ROW = re.compile(r"^(?:packet|frame|video|audio|[-\d]|N/A).*", re.MULTILINE | re.IGNORECASE)
# The later names, like pkt_size, are those of `-show_frames`.
_TIMES = ("dts_time", "pts_time", "best_effort_timestamp_time", "pkt_pts_time", "pkt_dts_time")

Record = dict[str, str]


def is_ffprobe(source: Source) -> bool:
    return any(_START.match(text) for text in (source.text[:4000], _plain_csv(source.text[:4000])))


def read_ffprobe(source: Source, spec: TrafficFile) -> Rows:
    """Seconds from the first packet, and bytes.

    B-frames are sent before frames that are shown earlier. So the packets keep the file's order,
    which is the decoder's, and take their decoding times, or else the presentation times in order.
    """
    where = {key.lower(): str(value).lower() for key, value in (spec.where or {}).items()}
    # Without `where`, a packet that names no type counts as video.
    wanted, unnamed = (where, "") if where else ({"codec_type": "video"}, "video")
    records = {
        number: record
        for number, record in enumerate(_records(source), 1)
        if all(record.get(key, unnamed).lower() == value for key, value in wanted.items())
    }
    streams = sorted({record.get("stream_index", "") for record in records.values()} - {""})
    if len(streams) > 1:
        raise source.error(
            f"it mixes the streams {listing(map(quote, streams))}. Choose one, as in"
            f" `where` = {{ 'stream_index' = {quote(streams[0])} }}."
        )
    sizes = _sizes(records)
    if spec.sample_rate_hz:
        name, times = "a steady rate", clock.counted_time_s(source, len(sizes), spec.sample_rate_hz)
    else:
        name, times = _times(records)
    lines = np.array(list(records), dtype=np.int64)
    rows = Rows(np.column_stack([times, sizes]), np.empty((len(lines), 0), object), lines)
    unusable = ~np.isfinite(rows.numbers).all(axis=1) | (sizes < 0) | (sizes > 1e10)
    rows = rows.skip(unusable, source, "with no time or no size")
    steps_s = np.diff(np.sort(rows.numbers[:, 0]))
    if len(rows) < 2 or not np.median(steps_s):
        raise source.error(
            "found no video packets with a time and a size. List them with: ffprobe -select_streams"
            " v:0 -show_packets -of json VIDEO. If they have no times, set `sample_rate_hz`."
        )
    is_typed = streams or "codec_type" in records[int(lines[0])]
    if not is_typed and steps_s.min() < np.median(steps_s) / 4:
        source.doubt("The packets come unevenly, as with audio. Give ffprobe -select_streams v:0.")
    rows.numbers[:, 0] = np.sort(rows.numbers[:, 0]) - rows.numbers[:, 0].min()
    source.note(f"The format is ffprobe's: {len(rows):,} packets, in order, at {name}.")
    return rows


def _numbers(records: dict[int, Record], key: str) -> FloatArray:
    texts = (record.get(key, "") for record in records.values())
    return np.array([float(text) if _NUMBER.fullmatch(text) else math.nan for text in texts])


def _sizes(records: dict[int, Record]) -> FloatArray:
    """In CSV the size is the last number, unless that keeps growing, as `pos` does."""
    last, before = _numbers(records, "size"), _numbers(records, "before_size")
    if np.isfinite(before).any() and np.count_nonzero(np.diff(last) <= 0) < len(last) / 4:
        return before
    return np.fmax(last, _numbers(records, "pkt_size"))


def _times(records: dict[int, Record]) -> tuple[str, FloatArray]:
    """The first of the most complete clocks. Matroska lacks some times, and a raw stream all."""
    clocks = {key: _numbers(records, key) for key in _TIMES}
    durations_s = _numbers(records, "duration_time")
    if not np.isfinite(list(clocks.values())).any():
        return "duration_time", np.nancumsum(durations_s) - durations_s
    return max(clocks.items(), key=lambda named: np.isfinite(named[1]).sum())


def _records(source: Source) -> Iterator[Record]:
    text = source.text.strip()
    if text.startswith("{"):
        for _, value in json_values(source):
            items = value.get("packets") or value.get("frames") if isinstance(value, dict) else []
            for item in source.with_progress(items if isinstance(items, list) else []):
                yield _record(item.items() if isinstance(item, dict) else [])
    elif "=" in text[:4000]:
        # The first field, coming again, starts the next packet. Streams and the format come last.
        text = _AFTER_PACKETS.split(text, maxsplit=1)[0]
        fields: Record = {}
        for key, value in source.with_progress(re.findall(r"\b(\w+)=([^|\n]*)", text)):
            if key in fields and key == next(iter(fields)):
                yield _record(fields.items())
                fields = {}
            fields.setdefault(key, value)
        yield _record(fields.items())
    else:
        for line in source.with_progress(_CSV_ROW.findall(_plain_csv(text))):
            yield _csv_record(source, line)


def _record(pairs: Iterable[tuple[str, object]]) -> Record:
    return {key.lower().replace("media_", "codec_"): str(value).strip() for key, value in pairs}


def _plain_csv(text: str) -> str:
    """Undo what a spreadsheet may have done to it."""
    return re.sub("[;\t]", ",", re.sub('[" ]', "", text))


def _csv_record(source: Source, line: str) -> Record:
    """CSV has no names, but keeps the fields' order: the times, then the size."""
    cells = re.sub("(?i)^packet,", "", line).rstrip(",").split(",")
    if cells[0].lower() == "frame":
        raise source.error("ffprobe's CSV does not name the fields of frames. Use -of json.")
    record = {}
    if cells[0].isalpha():
        record["codec_type"] = cells.pop(0)
    end = next((index for index, cell in enumerate(cells) if _FLAGS.fullmatch(cell)), len(cells))
    if end >= 9:
        # Every field: stream_index, pts, pts_time, dts, dts_time, …, size, pos, flags.
        record |= {"stream_index": cells[0], "size": cells[end - 2]}
        return record | {"pts_time": cells[2], "dts_time": cells[4], "duration_time": cells[6]}
    times = [index for index, cell in enumerate(cells[:end]) if "." in cell or cell == "N/A"]
    last = max((index for index in times if cells[index] != "N/A"), default=end)
    tail = [cell for cell in cells[last + 1 : end] if re.fullmatch(r"-?\d+|N/A", cell)]
    # After the last time come any of dts, duration, size and pos, in that order.
    record |= dict(zip(("size", "before_size"), reversed(tail), strict=False))
    return record | ({"pts_time": cells[times[0]]} if tail else {})
