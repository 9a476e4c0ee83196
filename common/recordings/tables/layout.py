"""Finding a table's separator, decimal mark, header and first row from its first lines."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain, islice, repeat

from common.recordings.options import DecimalMark, RecordingFile, Separator
from common.recordings.source import Source
from common.recordings.tables import cells
from common.recordings.tables.columns import Column

_SAMPLE_LINES = 300
_MAX_LINE_CHARACTERS = 20_000
_ANGLE = r"[mcuµμ]?(deg(rees)?|rad(ians)?|°|dps)(/s)?|rpm"
_SIZE = r"([km]i?)?(b|bits?|bytes)"
_OTHER = r"[kcm]?m(/s.*)?|(milli|centi)?met(er|re)s|dBm?|k?Hz|m?g|[mµμu]T|mV|°C|%|-"
_UNIT = re.compile(rf"[(\[].*[)\]]|[mnuµμ]?s(ec(ond)?s?)?|{_ANGLE}|{_SIZE}|{_OTHER}|", re.I)


@dataclass(frozen=True)
class Layout:
    separator: Separator
    decimal: DecimalMark
    columns: list[Column]
    first_row: int
    """Index of the first line of data."""
    cells_per_row: int
    """In a usual row, with the empty cells that trailing separators leave."""
    filled_per_row: int


def find_layout(source: Source, lines: list[str], spec: RecordingFile) -> Layout:
    sample = _sample(lines)
    separator = spec.separator or max(
        cells.SEPARATORS, key=lambda choice: _fit([cells.split(lines[i], choice) for i in sample])
    )
    rows = {index: cells.split(lines[index], separator) for index in sample}
    usual = _usual_rows(list(rows.values()))
    if not usual:
        raise source.error("found no rows of numbers. It should be a table, such as a CSV file.")
    by_column = list(zip(*usual, strict=True))
    numeric = [index for index, column in enumerate(by_column) if _holds_values(column)]
    first_row = next((index for index, row in rows.items() if _is_data(row, numeric)), None)
    if first_row is None:
        raise source.error("found no column of numbers. If it has one, set `separator`.")
    data = _usual_rows([row for index, row in rows.items() if index >= first_row])
    filled = [cells.filled_width(row) for row in data]
    names, first_row = _header(lines[:first_row], separator, max(filled))
    above = cells.split(lines[first_row - 1], separator) if first_row else []
    # Spaces between thousands make more columns than a header between tabs has names for.
    has_tabs = above and lines[first_row - 1].count("\t") == lines[first_row].count("\t") > 0
    if has_tabs and not names and not spec.separator and separator == "space":
        return find_layout(source, lines, spec.model_copy(update={"separator": "tab"}))
    if not names and separator != "space" and _is_wordy(above):
        source.doubt(
            f"Line {first_row} looks like a header, but does not have a name for each of the"
            f" {max(filled)} columns. Mend it, so that units, users and directions can be seen."
        )
    columns = _columns(names, data)[: max(*filled, len(names))]
    decimal = spec.decimal or _decimal_mark(data, separator, lines[-_SAMPLE_LINES:])
    return Layout(separator, decimal, columns, first_row, len(data[0]), min(filled))


def known_layout(names: list[str], lines: list[str], first_row: int) -> Layout:
    """Of lines with a tab between each two cells."""
    rows = [cells.split(lines[index], "tab") for index in _sample(lines)]
    usual = [row for row in rows if len(row) == len(names)] or [[""] * len(names)]
    return Layout("tab", ".", _columns(names, usual), first_row, len(names), len(names))


def _columns(names: list[str], rows: list[list[str]]) -> list[Column]:
    named = zip(chain(names, repeat("")), zip(*rows, strict=True), strict=False)
    return [
        Column(index, name, _holds_values(texts, _has_digit), any(map(cells.is_clock, texts)))
        for index, (name, texts) in enumerate(named)
    ]


def _is_wordy(row: list[str]) -> bool:
    is_wide = cells.filled_width(row) > 2
    return is_wide and not cells.is_comment(row[0]) and not any(map(_is_value, row))


def _sample(lines: list[str]) -> list[int]:
    """Indices of the first lines that may be data."""
    short = (i for i, line in enumerate(lines) if len(line) < _MAX_LINE_CHARACTERS)
    likely = (i for i in short if re.search(r"\d", lines[i]))
    return list(islice((i for i in likely if not cells.is_comment(lines[i])), _SAMPLE_LINES))


def _is_value(cell: str) -> bool:
    return cells.is_number(cell) or cells.is_clock(cell)


def _usual_rows(rows: list[list[str]]) -> list[list[str]]:
    """Of the rows that hold a number, those of the width that holds the most."""
    numbers: Counter[int] = Counter()
    for row in rows:
        numbers[len(row)] += sum(map(_is_value, row))
    width = max(numbers, key=numbers.__getitem__, default=0)
    return [row for row in rows if len(row) == width and any(map(_is_value, row))]


def _fit(rows: list[list[str]]) -> tuple[float, int]:
    """The right separator gives rows of one width, with many long numbers and few scraps."""
    filled = [cell for row in _usual_rows(rows) for cell in row if cell]
    values = list(filter(_is_value, filled))
    return len(values) ** 2 / max(len(filled), 1), len("".join(values))


def _has_digit(cell: str) -> bool:
    """A column of oddly written numbers is still chosen, so that the error shows one of them."""
    return re.match(r"\W*\d", cell) is not None


def _holds_values(column: tuple[str, ...], is_value: Callable[[str], bool] = _is_value) -> bool:
    present = [cell for cell in column if not cells.is_missing(cell)]
    return 2 * sum(map(is_value, present)) >= len(present)


def _is_data(row: list[str], numeric: list[int]) -> bool:
    """A title or a setting may hold a number too, but not in most columns."""
    present = [row[i] for i in numeric if i < len(row) and not cells.is_missing(row[i])]
    values = sum(map(_is_value, present))
    return 2 * values > len(present) and values >= min(2, len(numeric))


def _header(above: list[str], separator: Separator, width: int) -> tuple[list[str], int]:
    """The names in the nearest line that has one for each column, and where the rows start.

    They start right below the header, so that a faulty first row is not taken for a title.
    """
    units: list[str] = []
    start = len(above)
    for index, line in reversed(list(enumerate(above))[-_SAMPLE_LINES:]):
        names = cells.split(line, separator)
        if cells.is_comment(line):
            names = _names_in_comment(line, separator, width)
        names = names[: cells.filled_width(names)]
        if not any(re.search(r"[^\W\d]", name) for name in names) or any(map(_is_value, names)):
            continue
        if not units and 3 * sum(bool(_UNIT.fullmatch(name)) for name in names) > 2 * len(names):
            units, start = [name.strip("()[]-") for name in names], index + 1
        elif len(names) == width or (len(names) > width and separator != "space"):
            pairs = zip(names, units + [""] * len(names), strict=False)
            names = [f"{name} ({unit})" if unit else name for name, unit in pairs]
            return names, start if units else index + 1
    return (units, start) if len(units) == width else ([], len(above))


def _names_in_comment(line: str, separator: Separator, width: int) -> list[str]:
    """As in "# time x y z" or "# Format: size, gap", whatever separates the data."""
    text = re.sub(r'^[\s"]*[#%/]+\s*([\w ]+:\s)?', "", line)
    for choice in (separator, "comma"):
        names = [name.strip('"') for name in cells.split(text, choice)]
        if cells.filled_width(names) == width:
            return names
    return []


def _decimal_mark(data: list[list[str]], separator: Separator, last: list[str]) -> DecimalMark:
    # The last lines count too: a recording may start with whole numbers only.
    rows = data + [cells.split(line, separator) for line in last]
    numbers = [cell for row in rows for cell in row if cells.is_number(cell)]
    clear = [cell for cell in numbers if not cells.may_mark_thousands(cell)]
    for evidence in ("".join(clear), "".join(numbers)):
        if "," in evidence or "." in evidence:
            return "," if evidence.count(",") > evidence.count(".") else "."
    return "."
