"""Opening a file as a table, with what some formats need beyond their declaration."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from common.recordings.json_text import is_json, json_table
from common.recordings.options import RecordingFile
from common.recordings.source import Source
from common.recordings.tables.columns import squash
from common.recordings.tables.formats import TUM_NAMES, XSENS, Format, recognise
from common.recordings.tables.layout import known_layout
from common.recordings.tables.table import Table

_NS3_START = re.compile(r".*\brnti\b.*\btbsize\b.*\n\W*[du]l\b", re.IGNORECASE)
_PREAMBLE_CHARACTERS = 4000
# At 60 Hz, the clock of MT Manager steps by 167, and that of an Xsens DOT by 16,667.
_DOT_STEP = 5000


def open_table(source: Source, spec: RecordingFile) -> Table:
    start = source.text[:_PREAMBLE_CHARACTERS]
    if is_json(source):
        source.refuse_options(spec, ("separator", "decimal"), "a JSON file")
        table = _table_of(replace(source, row_word="sample"), spec, *json_table(source))
    elif _NS3_START.match(start):
        table = _ns3_table(source, spec)
    elif start.startswith('"No.",'):
        # Wireshark writes a quote inside a cell as \", which is not CSV's way.
        table = Table(replace(source, text=re.sub(r'\\"(?!\n)', "'", source.text)), spec)
    else:
        table = Table(source, spec)
        if _is_bare_tum(table) and not getattr(spec, "columns", None):
            pairs = zip(table.columns, TUM_NAMES, strict=True)
            table.columns = [replace(column, name=name) for column, name in pairs]
        elif re.search(r"format version\b.*\brotation type", start, re.IGNORECASE):
            _name_motive_columns(table, start)
        elif table.matching("^subframe$") and table.matching("^rx$") and not table.matching("^rw$"):
            raise source.error(
                "Vicon's RX, RY and RZ are a rotation vector, which is not read. Export"
                " quaternions, or convert them, as with SciPy's Rotation.from_rotvec."
            )
    table.format = recognise([column.key for column in table.columns])
    if table.format is XSENS:
        table.format = _xsens_format(table, start)
    elif table.format.is_up_in_doubt and re.match(r"#\s*ground truth", start, re.IGNORECASE):
        table.format = replace(table.format, is_loose=False, is_up_in_doubt=False)
    if table.format.name:
        source.note(f"The format is {table.format.name}.")
    return table


def _table_of(
    source: Source, spec: RecordingFile, names: list[str], rows: list[list[Any]], above: int = 0
) -> Table:
    """For a format whose own reader has found the cells, below `above` other lines."""
    if not any(rows):
        raise source.error("found no rows of numbers.")
    lines = [""] * above + ["\t".join(map(_as_cell, row)) for row in source.with_progress(rows)]
    layout = known_layout(names, lines, above)
    return Table(replace(source, text="\n".join(lines) + "\n"), spec, layout)


def _as_cell(value: object) -> str:
    if isinstance(value, str):
        return value if value.isalnum() else re.sub(r'[\s"#%]+|//', " ", value).strip()
    return "nan" if value is None else str(value)


def _ns3_table(source: Source, spec: RecordingFile) -> Table:
    """Older versions do not name the first column, and put a blank cell in downlink rows."""
    text = source.text.rstrip()
    text = text.replace(",", " " if "," in text[: text.find("\n")] else ".")
    names, *rows = (line.split() for line in re.sub('[;"]', " ", text).split("\n"))
    if not {"dlul", "direction"} & set(map(squash, names)):
        names.insert(0, "DL/UL")
    return _table_of(source, spec, names, rows, above=1)


def _name_motive_columns(table: Table, start: str) -> None:
    """OptiTrack's Motive names a column in three rows: its body, its quantity and its axis."""
    rows = list(zip(*table.cells_at(np.arange(min(table.last_line, 20)) + 1), strict=True))
    axes = next((at for at, row in enumerate(rows) if squash(row[0]) == "frame"), 0)
    if not axes or not re.search(r"rotation type\W+quaternion", start, re.IGNORECASE):
        raise table.source.error("export it from Motive with its header, and with quaternions.")
    bodies = next((row for row in rows if "name" in map(squash, row[:2])), [""] * len(rows[0]))
    unit = re.search(r"length units\W+(\w+)", start, re.IGNORECASE)
    for index, parts in enumerate(zip(bodies, rows[axes - 1], rows[axes], strict=True)):
        name = " ".join(parts).strip() if parts[1] else parts[2]
        name += f" ({unit[1]})" if unit and squash(parts[1]) == "position" else ""
        table.columns[index] = replace(table.columns[index], name=name)
    table.lines = table.lines[table.lines > axes + 1]


def _is_bare_tum(table: Table) -> bool:
    """With no header: eight columns between spaces, of which the last four are a quaternion."""
    if table.separator != "space" or [column.name for column in table.columns] != [""] * 8:
        return False
    sizes = np.linalg.norm(table.sample(table.columns[4:]), axis=1)
    return bool(len(sizes) and np.mean(np.abs(sizes - 1) < 0.01) > 0.9)


def _xsens_format(table: Table, preamble: str) -> Format:
    found = XSENS
    if re.search(r"coordinate system:\W*ned", preamble, re.IGNORECASE):
        found = replace(found, up_axis="-z")
    ticks = table.values(table.matching("^sampletimefine$")[:1], table.lines[:100]).ravel()
    steps = np.diff(ticks[np.isfinite(ticks)])
    if steps.any():
        if np.median(steps) > _DOT_STEP and not preamble.startswith("//"):
            return replace(found, name="Xsens DOT's CSV", time_unit="us", rate_unit="deg")
        return found
    if rate := re.search(r"(?:update|sample) rate:\W*([1-9]\d*\.?\d*)", preamble, re.IGNORECASE):
        clocks = ("packetcounter", "counter")
        return replace(found, clocks=clocks, clock_period=2**16, counter_rate_hz=float(rate[1]))
    # A plain table may have a counter and a gyroscope too.
    return found if table.matching("^sampletimefine$") or preamble.startswith("//") else Format()
