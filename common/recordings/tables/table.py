"""A table in a text file: its columns, and the rows of those that a reader asks for."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.arrays import BoolArray, FloatArray, IntArray
from common.errors import InputError
from common.recordings.options import RecordingFile
from common.recordings.source import Source, listing, quote
from common.recordings.tables import cells, cut
from common.recordings.tables.columns import Column, squash
from common.recordings.tables.formats import Format
from common.recordings.tables.layout import Layout, find_layout

# NumPy reads a block at once; only a block with an odd line is read line by line.
_BLOCK_LINES = 512
# Larger values are no measurement, and their squares would overflow.
_MAX_VALUE = 1e30
_SAMPLE_ROWS = 1000
_TOTALS = re.compile(r"\W*(grand )?(totals?|sum|mean|average)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Rows:
    numbers: FloatArray  # [row, column]
    labels: NDArray[np.object_]  # [row, column] of text
    lines: IntArray  # each row's line in the file, from 1
    skipped_lines: IntArray = field(default_factory=lambda: np.zeros(0, dtype=np.int64))

    @property
    def skipped(self) -> int:
        return len(self.skipped_lines)

    def __len__(self) -> int:
        return len(self.lines)

    def select(self, which: BoolArray | IntArray) -> "Rows":
        return Rows(self.numbers[which], self.labels[which], self.lines[which], self.skipped_lines)

    def skip(self, unusable: BoolArray, source: Source, reason: str) -> "Rows":
        """Without the unusable rows, which are counted and noted."""
        if not unusable.any():
            return self
        lines = self.lines[unusable]
        source.note(
            f"Skipped {len(lines):,} row(s) {reason}: {source.row_word} {listing(lines, most=5)}."
        )
        return replace(self.select(~unusable), skipped_lines=np.append(self.skipped_lines, lines))


class Table:
    """The lines of a source, split into columns as their `Layout` says.

    A reader looks through `columns`, guided by `format`, and may `sample` some as evidence. It
    then calls `read` once, for the rows that it keeps. Lines are numbered from 1.
    """

    def __init__(self, source: Source, spec: RecordingFile, layout: Layout | None = None) -> None:
        self.source = source
        self.format = Format()
        self._where = spec.where or {}
        self._lines = source.text.rstrip("\n").split("\n")
        self._layout = layout or find_layout(source, self._lines, spec)
        self.columns = self._layout.columns
        self.separator = self._layout.separator
        self.last_line = len(self._lines)
        self.lines = np.arange(self._layout.first_row, self.last_line) + 1
        if self._layout.decimal == ",":
            source.note("Numbers have a decimal comma (`decimal`).")

    def matching(self, pattern: str) -> list[Column]:
        """The columns of numbers whose key holds the pattern."""
        return [each for each in self.columns if each.holds_numbers and each.matches(pattern)]

    def column(self, wanted: str | int, option: str) -> Column:
        """The column that the user named or numbered in an option."""
        name = str(wanted).strip()
        found = (
            [column for column in self.columns if column.name == name]
            or [column for column in self.columns if str(column.index + 1) == name]
            or [each for each in self.columns if squash(name) in (each.key, squash(each.name))]
        )
        if len(found) != 1:
            count = "several columns" if found else "no column"
            raise self.error(f"`{option}` names {quote(name)}, which fits {count}.")
        return found[0]

    def error(self, text: str) -> InputError:
        """An error about the choice of columns, which shows what there is to choose from."""
        if any(column.name for column in self.columns):
            return self.source.error(f"{text}\nThe columns are {listing(self.columns)}.")
        return self.source.error(
            f"{text}\nNo header names its {len(self.columns)} columns: give their numbers, from 1."
            " If the header names fewer, remove any thousands separator from the rows."
        )

    def read(self, numbers: Sequence[Column], labels: Sequence[Column] = ()) -> Rows:
        """The rows that `where` selects and that have a number in each of those columns."""
        filters = [self.column(name, "where") for name in self._where]
        texts = [*labels, *filters]
        rows = self._rows(self.lines, numbers, texts, is_strict=True)
        values = rows.numbers
        unusable: BoolArray = ~np.asarray((np.abs(values) < _MAX_VALUE).all(axis=1))
        unusable[-1] |= _TOTALS.match(self._lines[-1]) is not None
        rows = rows.skip(unusable, self.source, "with no data or a missing value")
        if not len(rows):
            raise self.source.error(f"no row has a number in each of {listing(numbers)}.")
        for index, wanted in enumerate(self._where.values(), len(labels)):
            rows = choose_rows(self.source, rows, index, texts[index], str(wanted))
        return self._without_cut_value(rows, numbers)

    def values(self, columns: Sequence[Column], lines: IntArray) -> FloatArray:
        """[line, column] of columns that no row is skipped for: NaN where there is no number."""
        if not columns:
            return np.zeros((len(lines), 0))
        values = self._rows(lines, columns, (), is_strict=False).numbers
        return np.where(np.abs(values) < _MAX_VALUE, values, np.nan)

    def sample(self, columns: Sequence[Column]) -> FloatArray:
        """[row, column] of complete rows from all over the file, as evidence for a choice."""
        values = self.values(columns, self.sampled_lines())
        return values[np.isfinite(values).all(axis=1)]

    def sampled_lines(self) -> IntArray:
        # An odd stride meets both of two devices that take turns.
        return self.lines[:: len(self.lines) // _SAMPLE_ROWS | 1]

    def is_remark(self, line: int) -> bool:
        """Whether the line is blank, a comment, a header or a total, rather than damaged data."""
        text = self._lines[line - 1]
        has_number = any(map(cells.is_number, cells.split(text, self.separator)))
        return not has_number or cells.is_comment(text) or _TOTALS.match(text) is not None

    def cells_at(self, lines: IntArray) -> list[list[str]]:
        """[column, row] of the text in those lines."""
        rows = [cells.split(self._lines[line - 1], self._layout.separator) for line in lines]
        return [["".join(row[i : i + 1]) for row in rows] for i in range(len(self.columns))]

    def open_cell(self, rows: Rows, column: Column) -> bool:
        """Whether the file ends in this column of the last of the rows, with no line end."""
        if rows.lines[-1] != self.last_line or self.source.text[-1].isspace():
            return False
        return len(cells.split(self._lines[-1], self._layout.separator)) == column.index + 1

    def _rows(
        self, lines: IntArray, numbers: Sequence[Column], texts: Sequence[Column], is_strict: bool
    ) -> Rows:
        values = np.full((len(lines), len(numbers)), np.nan)
        words = np.full((len(lines), len(texts)), "", dtype=object)
        for start in range(0, len(lines), _BLOCK_LINES):
            if is_strict:
                self.source.progress(start, len(lines))
            block = np.arange(start, min(start + _BLOCK_LINES, len(lines)))
            text = [self._lines[index] for index in (lines[block] - 1).tolist()]
            if not all(text):
                block, text = block[list(map(bool, text))], list(filter(None, text))
            try:
                values[block] = self._load(text, numbers, float)
                words[block] = self._load(text, texts, object) if texts else ""
            except ValueError:
                for row in block.tolist():
                    if parsed := self._parse(int(lines[row]), numbers, texts, is_strict):
                        values[row], words[row] = parsed
        return Rows(values, words, lines)

    def _without_cut_value(self, rows: Rows, numbers: Sequence[Column]) -> Rows:
        recent = slice(-cut.EVIDENCE_ROWS - 1, None)
        for index, column in enumerate(numbers):
            if self.open_cell(rows, column):
                texts = self.cells_at(rows.lines[recent])[column.index]
                if cut.looks_cut(texts, rows.numbers[recent, index]):
                    return rows.skip(rows.lines == self.last_line, self.source, "cut short")
        return rows

    def _load(self, lines: list[str], columns: Sequence[Column], kind: type) -> NDArray[Any]:
        """A block of regular lines, or a ValueError."""
        layout = self._layout
        text = "\n".join(lines)
        if not text.strip() or any(mark in text for mark in cells.COMMENT_MARKS):
            raise ValueError("a blank line or a comment")
        if layout.decimal == "," and kind is float:
            if layout.separator == "comma":
                raise ValueError("quoted decimal commas")
            lines = text.replace(".", "?").replace(",", ".").split("\n")
        # A field for every cell makes NumPy check each row's width.
        wanted = {column.index for column in columns}
        fields = [(str(i), kind if i in wanted else "U1") for i in range(layout.cells_per_row)]
        mark = cells.SEPARATORS[layout.separator]
        block = np.loadtxt(lines, fields, comments=None, delimiter=mark, quotechar='"', ndmin=1)
        spare = range(len(self.columns), layout.cells_per_row)
        if len(block) != len(lines) or any(np.strings.strip(block[str(i)]).any() for i in spare):
            raise ValueError("a blank line or a cell too many")
        return np.column_stack([block[str(column.index)] for column in columns])

    def _parse(
        self, number: int, numbers: Sequence[Column], texts: Sequence[Column], is_strict: bool
    ) -> tuple[list[float], list[str]] | None:
        """One line's values, or None if it is blank, a remark, a header or cut short."""
        layout, line = self._layout, self._lines[number - 1]
        row = cells.split(line, layout.separator)
        if cells.is_comment(line) or len(row) < layout.filled_per_row:
            return None
        row += [""] * (len(self.columns) - len(row))
        values = [cells.parse(row[column.index], layout.decimal) for column in numbers]
        if None in values and not any(cell[:1].isdigit() or cells.is_number(cell) for cell in row):
            return None
        if is_strict and (width := cells.filled_width(row)) > len(self.columns):
            problem = f"it has {width} cells, and the table has {len(self.columns)} columns."
            raise self.source.error(f"{problem} Mend or delete the line.", number)
        if is_strict and None in values and number != self.last_line:
            column = numbers[values.index(None)]
            raise self.source.error(
                f"{quote(row[column.index])} in {column} is not a number. Write it with no unit or"
                f" thousands separator, and {layout.decimal!r} as the decimal mark (`decimal`).",
                number,
            )
        return [math.nan if v is None else v for v in values], [row[each.index] for each in texts]


def choose_rows(source: Source, rows: Rows, index: int, column: Column, wanted: str) -> Rows:
    """The rows whose label at that index is the one that `where` asks for."""
    found = plain_labels(rows.labels[:, index])
    kept = rows.select(found == plain_label(wanted))
    if not len(kept):
        held = listing(map(quote, sorted(set(found))), most=8)
        raise source.error(f"`where` asks for {quote(wanted)}, and {column} holds only {held}.")
    source.note(f"Read the {len(kept):,} rows with {quote(wanted)} in {column}.")
    return kept


def plain_label(label: str) -> str:
    return unicodedata.normalize("NFKC", label).strip().strip('"').lower()


def plain_labels(labels: NDArray[np.object_]) -> NDArray[np.object_]:
    plain = {label: plain_label(label) for label in set(labels)}
    return np.array([plain[label] for label in labels], dtype=object)
