"""What the commands print: notices and progress on standard error, results on standard output."""

import contextlib
import json
import logging
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from common.protocol.events import Began, FrameResult, Result
from common.recordings.source import PROGRESS, doubts

if TYPE_CHECKING:
    from rich.table import Table

_LOG_EVERY_S = 10.0
_SLOW_READ_S = 2.0


def say(text: str) -> None:
    with contextlib.suppress(OSError):  # A closed terminal must not end a run.
        print(text, file=sys.stderr, flush=True)


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2), flush=True)


def users_prints_on_stderr() -> contextlib.AbstractContextManager[object]:
    """A `print` in a user's scheduler must not end up inside our JSON."""
    return contextlib.redirect_stdout(sys.stderr)


@contextlib.contextmanager
def progress(unit: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function of (done, total or 0). A terminal gets a bar, and a log a few lines."""
    if not sys.stderr.isatty():
        log_at_s = time.monotonic() + _LOG_EVERY_S

        def log(done: int, total: int) -> None:
            nonlocal log_at_s
            if time.monotonic() > log_at_s:
                log_at_s = time.monotonic() + _LOG_EVERY_S
                say(f"{done:,}{f' of {total:,}' if total else ''} {unit}")

        yield log
        return
    from rich import progress as bars
    from rich.console import Console

    columns = bars.BarColumn(), bars.MofNCompleteColumn(), unit, bars.TimeElapsedColumn()
    with bars.Progress(*columns, console=Console(stderr=True), refresh_per_second=4) as bar:
        # The bar would draw over a debugger's prompt.
        sys.addaudithook(lambda event, _: bar.stop() if event == "pdb.Pdb" else None)
        task = bar.add_task(unit, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total or None)


class _SlowReads(logging.Handler):
    """Says how far a reader is, every few seconds from the start of its file."""

    _say_at_s = 0.0

    def emit(self, record: logging.LogRecord) -> None:
        is_start = record.getMessage().endswith(" 0%")
        if is_start or time.monotonic() > self._say_at_s:
            self._say_at_s = time.monotonic() + _SLOW_READ_S
            if not is_start:
                say(record.getMessage())


def show_slow_reads() -> None:
    PROGRESS.setLevel(logging.INFO)
    PROGRESS.handlers = [_SlowReads()]
    PROGRESS.propagate = False


@contextlib.contextmanager
def watching_frames(frames: int) -> Iterator[Callable[[Result], None]]:
    with progress("frames") as show:

        def listen(result: Result) -> None:
            if type(result) is FrameResult:
                show(result.frame + 1, frames)
            elif type(result) is Began:
                say_opening(result)

        yield listen


def say_opening(began: Began) -> None:
    say_caveats([file.model_dump() for file in began.files], began.warnings)
    for note in began.notes:
        say(f"Note: {note}")


def say_caveats(files: list[dict[str, Any]], warnings: list[str]) -> None:
    """How each recording was read, and what is wrong with the cell."""
    for name, notes in dict.fromkeys((file["file"], tuple(file["notes"])) for file in files):
        if plain := [note for note in notes if not doubts([note])]:  # Doubts are warnings.
            say("\n  ".join([f"Read {name}:", *plain]))
    for warning in warnings:
        say(f"Warning: {warning}")


def new_table(*headings: str) -> "Table":
    """The first column holds names, and the others numbers."""
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="right" if index else "left", overflow="fold")
    return table


def print_table(table: "Table") -> None:
    from rich.console import Console

    width = None if sys.stdout.isatty() else 200
    Console(markup=False, emoji=False, highlight=False, width=width).print(table)


def conclude(summary: dict[str, Any], folder: Path, *, as_json: bool, report: bool) -> None:
    """Write the report, and say where everything is."""
    tell = say if as_json else print
    if as_json:
        print_json(summary)
    tell(f"Results: {folder}")
    if report:
        from yawcast.reports.report import write_report

        tell(f"Report:  {write_report(folder)}")
