"""A run's summary as the terminal shows it: the answer, the headline figures, and tables by UE."""

import textwrap
from collections.abc import Callable
from operator import attrgetter
from typing import Any

from yawcast.cli.console import new_table, print_table
from yawcast.notation import (
    COUNT,
    DEGREES,
    MBPS,
    MEAN_COUNT,
    MILLISECONDS,
    SECONDS,
    SHARE,
    Notation,
    counted,
)
from yawcast.reports.answers.run import about_warmup, run_answer, run_headlines
from yawcast.reports.answers.run_summary import Figures, Packets, RunSummary
from yawcast.reports.page import Headline

_SHOWN_UES = 16
_LINE_CHARACTERS = 80
# By heading: what gives a row's text, or "" where the row has no such figure.
Columns = dict[str, Callable[[Figures], str]]


def print_paragraph(text: str) -> None:
    print(textwrap.fill(text, _LINE_CHARACTERS, break_long_words=False, break_on_hyphens=False))


def print_summary(document: dict[str, Any]) -> None:
    summary = RunSummary.model_validate(document)
    print_paragraph(run_answer(summary, summary.scheduler, has_ended=True))
    print()
    frames = counted(summary.frames, "frame")
    print_paragraph(
        f"Seed {summary.seed}: {frames} in {SECONDS(summary.timing.wall_s)} s."
        f" {about_warmup(summary.warmup_s)}"
    )
    for line in [*run_headlines(summary), *_host_headlines(summary)]:
        detail = f" ({line.detail})" if line.detail else ""
        print(f"  {line.label:<17}{line.value}{detail}")
    _print_by_ue("Packets", _packet_columns(summary), summary, summary.ues)
    if summary.video_frames.ended:
        _print_by_ue("Video\nframes", _video_columns(summary), summary, summary.video_ues)
    if len(summary.access_points) > 1:
        table = new_table("Access point", "Airtime used", "Mean UEs")
        for name, load in summary.access_points.items():
            table.add_row(name, SHARE(load.airtime_used), MEAN_COUNT(load.mean_ues))
        print_table(table)


def _host_headlines(summary: RunSummary) -> list[Headline]:
    timing = summary.timing
    median = f"{MILLISECONDS(timing.frame_ms_p50)} ms a frame"
    lines = [Headline("Host's time", median, f"median; p99 {MILLISECONDS(timing.frame_ms_p99)} ms")]
    if timing.realtime:
        lines.append(Headline("Host ran late", f"in {counted(timing.late_frames, 'frame')}"))
    return lines


def _column(field: str, notation: Notation) -> Callable[[Figures], str]:
    def text(figures: Figures) -> str:
        value = attrgetter(field)(figures)
        return "" if value is None else notation(value)

    return text


def _mean_delay(figures: Figures) -> str:
    """A cell in which no packet counts has 0, though any packet waits at least a frame."""
    return MILLISECONDS(figures.mean_delay_ms) if figures.mean_delay_ms else ""


def _packet_columns(summary: RunSummary) -> Columns:
    columns = {key.title(): _column(f"packets.{key}", COUNT) for key in Packets.model_fields}
    columns["Mb/s"] = _column("throughput_mbps", MBPS)
    columns["Mean\ndelay\n(ms)"] = _mean_delay
    if summary.missed_reports:
        columns["Missed\nreports"] = _column("missed_reports", COUNT)
    if any(ue.prediction_error_deg is not None for ue in summary.ues.values()):
        columns["Yaw\nerror\n(°)"] = _column("prediction_error_deg", DEGREES)
    return columns


def _video_columns(summary: RunSummary) -> Columns:
    def late(cause: str) -> Callable[[Figures], str]:
        return lambda figures: COUNT(figures.late_causes[cause])

    columns: Columns = {
        "On time": lambda ue: SHARE(ue.on_time_share) if ue.video_frames.ended else "undecided",
        "Worst\nsecond": _column("worst_second_share", SHARE),
        "Longest\nfreeze\n(ms)": _column("longest_freeze_ms", MILLISECONDS),
        "Mean\nlatency\n(ms)": _column("mean_latency_ms", MILLISECONDS),
        "p99\nlatency\n(ms)": _column("p99_latency_ms", MILLISECONDS),
    }
    for cause in summary.causes:
        columns["Late:\n" + cause.replace("_", "\n")] = late(cause)
    return columns


def _print_by_ue(title: str, columns: Columns, cell: Figures, ues: dict[str, Figures]) -> None:
    table = new_table(title, *columns)
    for name, ue in list(ues.items())[:_SHOWN_UES]:
        table.add_row(name, *(text(ue) for text in columns.values()))
    if len(ues) > _SHOWN_UES:
        table.add_row(f"{len(ues) - _SHOWN_UES} more")
    if len(ues) > 1:
        table.add_section()
        table.add_row(f"all {len(ues)}", *(text(cell) for text in columns.values()))
    print_table(table)
