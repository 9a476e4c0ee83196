"""`yawcast explain`."""

from pathlib import Path
from typing import Annotated

import typer

from yawcast.cli import console, options
from yawcast.explanation.result import NUMBER, Explanation, UeInFrame, due_in_ms
from yawcast.notation import COUNT, DECIBELS, MILLISECONDS, MISSING, WATTS, for_terminal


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
        print(for_terminal(repr(explanation)))
        _print_ues(explanation)
        _print_video_frames(explanation)
    if plot:
        (console.say if as_json else print)(f"Wrote {plot}")


def _print_ues(explanation: Explanation) -> None:
    """Print a row for each UE. A column that is empty for all is left out."""
    rows = {name: _cells(ue, explanation) for name, ue in explanation.ues.items()}
    first = next(iter(rows.values()))
    headings = [key for key in first if any(row[key] not in ("", MISSING) for row in rows.values())]
    table = console.new_table("UE", *headings)
    for name, row in rows.items():
        table.add_row(name, *(for_terminal(row[heading]) for heading in headings))
    console.print_table(table)


def _cells(ue: UeInFrame, explanation: Explanation) -> dict[str, str]:
    values, queue, is_served = ue["values"], ue["queue"], ue["slots"] > 0
    return {
        "At": ue["access_point"] or "",
        "Q": COUNT(queue),
        "Y": MISSING if ue["gain"] is None else f"{ue['gain']:.3g}",
        "SNR, dB": "" if explanation.has_values else DECIBELS(ue["snr_db"]),
        "Back-off, dB": DECIBELS(ue["backoff_db"]) if ue["backoff_db"] else "",
        "V(Q)": NUMBER(values[queue] if values else None),
        "n": COUNT(ue["packets"]),
        "V(Q-n)": NUMBER(values[queue - (ue["packets"] or 0)] if values else None),
        "P, W": WATTS(ue["power_w"]),
        "G": NUMBER(ue["bid"]),
        explanation.score_name.capitalize(): NUMBER(ue["score"]),
        "Slots": COUNT(ue["slots"]) if is_served and explanation.slots > 1 else "",
        "Delivered": COUNT(ue["delivered"]) if is_served else "",
    }


def _print_video_frames(explanation: Explanation) -> None:
    headings = "Packets", "Age, ms", "Due in, ms", "Slots needed", "Slots until due"
    table = console.new_table("Video frame of", *headings)
    waiting = [
        (name, video) for name, ue in explanation.ues.items() for video in ue["video_frames"] or ()
    ]
    for name, video in sorted(waiting, key=lambda one: due_in_ms(one[1])):
        times = MILLISECONDS(video["age_ms"]), MILLISECONDS(due_in_ms(video))
        slots = COUNT(video["slots_needed"]), COUNT(video["slots_left"])
        table.add_row(name, COUNT(video["packets"]), *times, *slots)
    if waiting:
        console.print_table(table)
