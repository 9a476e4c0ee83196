"""Splitting a line into cells, and reading one cell."""

import csv
import math
import re
from datetime import datetime

from common.recordings.options import DecimalMark, Separator

SEPARATORS: dict[Separator, str | None] = {
    "semicolon": ";",
    "tab": "\t",
    "bar": "|",
    "comma": ",",
    "space": None,
}
COMMENT_MARKS = ("#", "%", "//")
_MISSING = {"", "-", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf"}
# A space or an apostrophe between groups of three digits can only mark thousands.
_WHOLE = r"(\d+|[1-9]\d{0,2}([ \u00a0\u2009\u202f'’]\d{3})+)"
_NUMBER = re.compile(rf"[-+−]?({_WHOLE}([.,]\d+|\.)?|[.,]\d+)(e[-+−]?\d+)?", re.IGNORECASE)
_TO_PLAIN_NUMBER = str.maketrans(",−", ".-", " \u00a0\u2009\u202f'’")
# A date that does not start with its year may be in either order, so only its time of day counts.
_CLOCK = re.compile(
    r"(?:(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?)[T _]+"
    r"|(?:\d\d?[-/.]\w{1,3}[-/.]|[a-z]{3} +\d\d?, )\d{2,4},? +)?"
    r"(?P<hours>\d\d?):(?P<minutes>\d\d):(?P<seconds>\d\d(?:[.,]\d+|:\d{3})?)"
    r"(?: ?(?P<half>[ap])m)?(?: ?(?P<zone>[-+]\d\d(?::?\d\d)?)| ?[a-z]{1,5})?",
    re.IGNORECASE,
)
# A bracket stays with the name before it, as in "Time (s)".
_SPACED_CELL = re.compile(r'"([^"]*)"(?!\S)|(\S+(?:\s+[(\[][^)\]]*[)\]])?)')


def split(line: str, separator: Separator) -> list[str]:
    """The line's cells, trimmed and unquoted."""
    mark = SEPARATORS[separator]
    if mark is None:
        return [(quoted or bare).strip() for quoted, bare in _SPACED_CELL.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def filled_width(cells: list[str]) -> int:
    """How many cells there are before the empty ones that trailing separators leave."""
    return next((index for index in range(len(cells), 0, -1) if cells[index - 1]), 0)


def is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(COMMENT_MARKS)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return _NUMBER.fullmatch(cell) is not None


def may_mark_thousands(cell: str) -> bool:
    """As in "1,250", which is a whole number in some countries."""
    return re.fullmatch(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}", cell) is not None


def is_clock(cell: str) -> bool:
    return _CLOCK.fullmatch(cell) is not None


def parse(cell: str, decimal: DecimalMark) -> float | None:
    """A number, the seconds of a date or time of day, NaN if missing, or None for other text."""
    if is_number(cell):
        if decimal not in cell and may_mark_thousands(cell):
            return None
        return float(cell.translate(_TO_PLAIN_NUMBER))
    if clock := _CLOCK.fullmatch(cell):
        return _clock_seconds(clock)
    return math.nan if is_missing(cell) else None


def _clock_seconds(clock: re.Match[str]) -> float | None:
    hours = int(clock["hours"])
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"] in "pP")
    seconds = (
        hours * 3600 + int(clock["minutes"]) * 60 + float(re.sub("[,:]", ".", clock["seconds"]))
    )
    if not clock["date"]:
        return seconds
    year, month, day = re.split(r"\D", clock["date"])
    try:
        midnight = datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}T00{clock['zone'] or 'Z'}")
    except ValueError:
        return None
    return midnight.timestamp() + seconds
