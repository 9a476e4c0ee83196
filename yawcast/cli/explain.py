"""`yawcast explain`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from yawcast.cli import console, options
from yawcast.explanation.result import Explanation, UeInFrame


def explain(
    run: Annotated[Path, typer.Argument(help="A run's folder, with its traces.")],
    frame: Annotated[int, typer.Option(metavar="N", help="The frame's number, from 0.")],
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="FILE.py:Class", help="The scheduler that ran, if it is your own."),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw each UE's V and bid in this PNG, SVG or PDF file."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Show one frame of a finished run: what each UE bid, who won, and why."""
    from yawcast.explanation import explaining

    with console.users_prints_on_stderr():
        explanation = explaining.explain(run, frame, scheduler, plot=plot)
    if as_json:
        console.print_json(explanation.summary)
    else:
        print(explanation)
        _print_ues(explanation)
        _print_video_frames(explanation)
    if plot:
        (console.say if as_json else print)(f"Wrote {plot}")


def _print_ues(explanation: Explanation) -> None:
    """Print a row for each UE. A column that is empty for all is left out."""
    columns: dict[str, Callable[[UeInFrame], float | None]] = {
        "Q": lambda ue: ue["queue"],
        "Y": lambda ue: ue["gain"],
        "SNR, dB": lambda ue: None if ue["values"] else ue["snr_db"] and round(ue["snr_db"], 1),
        "V(Q)": lambda ue: _value(ue, 0),
        "n": lambda ue: ue["packets"],
        "V(Q − n)": lambda ue: _value(ue, ue["packets"] or 0),
        "P, W": lambda ue: ue["power_w"],
        "G": lambda ue: ue["bid"],
        explanation.score_name.capitalize(): lambda ue: ue["score"],
        "Slots": lambda ue: ue["slots"] if ue["slots"] and explanation.slots > 1 else None,
        "Delivered": lambda ue: ue["delivered"] if ue["slots"] else None,
    }
    ues = explanation.ues.values()
    cells = {heading: [_cell(read(ue)) for ue in ues] for heading, read in columns.items()}
    cells = {heading: column for heading, column in cells.items() if any(column)}
    table = console.new_table("UE", *cells)
    for row in zip(explanation.ues, *cells.values(), strict=True):
        table.add_row(*row)
    console.print_table(table)


def _print_video_frames(explanation: Explanation) -> None:
    headings = "Packets", "Age, ms", "Due in, ms", "Slots needed", "Slots until due"
    table = console.new_table("Video frame of", *headings)
    waiting = [
        (video["deadline_ms"] - video["age_ms"], name, video)
        for name, ue in explanation.ues.items()
        for video in ue["video_frames"] or ()
    ]
    for due_in_ms, name, video in sorted(waiting, key=lambda one: one[0]):
        times = f"{video['age_ms']:.2f}", f"{due_in_ms:.2f}"
        slots = _cell(video["slots_needed"]) or "no signal", _cell(video["slots_left"])
        table.add_row(name, _cell(video["packets"]), *times, *slots)
    if waiting:
        console.print_table(table)


def _value(ue: UeInFrame, packets_sent: int) -> float | None:
    return ue["values"][ue["queue"] - packets_sent] if ue["values"] else None


def _cell(number: float | None) -> str:
    if number is None:
        return ""
    return f"{number:,.0f}" if 1000 <= abs(number) < 1e9 else f"{number:.4g}"
