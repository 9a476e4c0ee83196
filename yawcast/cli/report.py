"""`yawcast report`: a page, figures and tables from stored results."""

import re
from pathlib import Path
from typing import Annotated

import typer

from common.errors import InputError
from yawcast.cli import console

_PER_INCH = {"": 1, "in": 1, "cm": 2.54, "mm": 25.4, "pt": 72.27}  # TeX's point
# A scheduler's name may hold = itself, as in on-time[window_frames=5]=Short.
_LABEL = re.compile(r"(?P<name>[^=]*\[.*?\]\s*|[^=]*)=(?P<label>.*)", re.DOTALL)

Labels = Annotated[
    list[str] | None,
    typer.Option(
        "--label",
        metavar="NAME=TEXT",
        help="Your words for a scheduler, a metric or the swept key. May repeat.",
    ),
]
Width = Annotated[
    str,
    typer.Option(
        "--width",
        metavar="LENGTH",
        help="The figures' width, in in, cm, mm or pt. One column of a paper is 3.5in.",
    ),
]


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A run, a comparison or a capacity search.")
    ],
    labels: Labels = None,
    width: Width = "7.2in",
    metrics: Annotated[
        list[str] | None,
        typer.Option(
            "--metric",
            "--metrics",
            metavar="A,B",
            help="Draw and list these metrics of a comparison, such as mean_delay_ms,dropped.",
        ),
    ] = None,
) -> None:
    """Write report.html, each figure as PNG and PDF, and each table as LaTeX and CSV."""
    from yawcast.reports.report import write_report

    names = [name for text in metrics or () for name in text.split(",")]
    width_in = parse_width_in(width)
    if (folder / "paper.html").exists():
        console.say(
            "This leaves the paper's three figures as they are. To draw those again, repeat"
            " `yawcast reproduce` with this folder as --out."
        )
    print(write_report(folder, labels=parse_labels(labels), width_in=width_in, metrics=names))


def parse_labels(texts: list[str] | None) -> dict[str, str]:
    labels = {}
    for text in texts or ():
        found = _LABEL.fullmatch(text)
        if not found:
            raise InputError(f"--label {text}: write NAME=TEXT, such as rollout=Proposed.")
        labels[found["name"].strip()] = found["label"].strip()
    return labels


def parse_width_in(text: str) -> float:
    length = re.fullmatch(r"(\d+\.?\d*) ?(in|cm|mm|pt|)", text.strip().lower())
    if not length:
        raise InputError(f"--width {text}: write a length, such as 3.5in, 8.9cm or 252pt.")
    return float(length[1]) / _PER_INCH[length[2]]
