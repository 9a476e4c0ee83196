"""A recording's text and hash, and the notes and errors that come of reading it."""

import hashlib
import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from common.errors import InputError
from common.files import decode_text, open_bytes
from common.strict import StrictModel

LIMIT_BYTES = 512 * 2**20
# The magic numbers of pcap (in µs and in ns, in either byte order) and of pcapng.
_CAPTURE_MARKS = (b"\xa1\xb2\xc3\xd4", b"\xa1\xb2\x3c\x4d", b"\n\r\r\n")
_DOUBT = "In doubt: "
# Gets the file's name and the share that is read, many times a second, at the level INFO.
PROGRESS = logging.getLogger("yawcast.reading")


@dataclass(frozen=True)
class Reading:
    """What every reader's result says of its file."""

    sha256: str
    notes: tuple[str, ...]
    skipped_rows: int


@dataclass(frozen=True)
class Source:
    """One file on its way through a reader, which leaves a note here for each choice it makes.

    Notes and errors put an option in backticks, so that a command can show it as a flag.
    """

    path: Path
    text: str
    sha256: str
    notes: list[str] = field(default_factory=list)
    row_word: str = "line"
    is_capture: bool = False  # a packet capture has no text: its reader streams the file

    def progress(self, done: int, total: int) -> None:
        PROGRESS.info("Reading %s: %d%%", self.path.name, 100 * done // total)

    def with_progress(self, items: Sequence[Any]) -> Iterator[Any]:
        """Yield the items, and report the share of them that is done."""
        for start in range(0, len(items), 10_000):
            self.progress(start, len(items))
            yield from items[start : start + 10_000]

    def note(self, text: str) -> None:
        self.notes.append(text)

    def doubt(self, text: str) -> None:
        """A note on a guess that may well be wrong, which becomes a warning."""
        self.note(_DOUBT + text)

    def error(self, text: str, line: int | None = None) -> InputError:
        where = "" if line is None else f", {self.row_word} {line}"
        return InputError(f"{self.path}{where}: {text}")

    def refuse_options(self, spec: StrictModel, options: Iterable[str], kind: str) -> None:
        """An option that had no effect would leave the user believing that it had."""
        for option in options:
            if getattr(spec, option) is not None:
                raise self.error(f"`{option}` does not apply to {kind}. Remove it.")


def open_source(file: str, takes_captures: bool = False) -> Source:
    path = Path(file)
    with open_bytes(path, LIMIT_BYTES) as stream:
        start = stream.peek(16)[:16]
        if b"\0" in start and (start[:4] in _CAPTURE_MARKS or start[3::-1] in _CAPTURE_MARKS):
            if not takes_captures:
                raise InputError(f"{path} is a packet capture, which can only serve as traffic.")
            sha256 = hashlib.file_digest(stream, "sha256").hexdigest()
            return Source(path, "", sha256, row_word="packet", is_capture=True)
        data = stream.read()
    return Source(path, decode_text(data, path), hashlib.sha256(data).hexdigest())


def doubts(notes: Iterable[str]) -> list[str]:
    return [note.removeprefix(_DOUBT) for note in notes if note.startswith(_DOUBT)]


def quote(text: str) -> str:
    """A file's own words, cut short and with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:60] + "…")


def listing(items: Iterable[object], most: int = 30) -> str:
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
