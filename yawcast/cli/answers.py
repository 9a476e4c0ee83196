"""A comparison and a capacity search as the terminal shows them: the answer, and then tables."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

from yawcast.batches.metrics import METRICS
from yawcast.cli import console
from yawcast.cli.summary import print_paragraph
from yawcast.comparison.folder import load_comparison
from yawcast.comparison.summary import ComparisonSummary
from yawcast.notation import SHARE, for_terminal
from yawcast.reports.answers.capacity import (
    about_limits,
    about_search,
    capacity_answer,
    capacity_cells,
    remedy_cells,
    size_cell,
)
from yawcast.reports.answers.comparison import Findings
from yawcast.reports.page import Number
from yawcast.sizing.summary import CapacitySummary

# The metrics of each table, few enough for 80 columns. A short sweep has one for each value.
_OF_VIDEO = ("video_on_time", "ues_satisfied")
_OF_COST = ("cost", "mean_power_w", "mean_delay_ms")
_OTHERS = (
    ("worst_second_share", "longest_freeze_ms"),
    ("airtime_used", "throughput_mbps", "fairness"),
    ("dropped", "mean_beam_loss_db"),
)
_MOST_VALUES_IN_FULL = 12
_HEADING_CHARACTERS = 14


def print_cells(headings: Sequence[str], rows: Sequence[Sequence[str | Number]]) -> None:
    """Print a report's table."""
    wrapped = (
        textwrap.fill(heading, _HEADING_CHARACTERS, break_long_words=False, break_on_hyphens=False)
        for heading in headings
    )
    table = console.new_table(*wrapped)
    for row in rows:
        table.add_row(*(cell if isinstance(cell, str) else for_terminal(str(cell)) for cell in row))
    console.print_table(table)


def print_comparison(folder: Path) -> None:
    comparison = load_comparison(folder)
    summary = ComparisonSummary.model_validate(comparison.summary)
    findings = Findings(summary, comparison.rows, _label)
    print_paragraph(findings.answer())
    last = summary.seed + summary.runs - 1
    about = f"Means over seeds {summary.seed} to {last}, ± half the 95% interval."
    print(f"\n{about}" if summary.runs > 1 else f"\nSeed {last} only.")
    if summary.sweep:
        _print_sweep(findings)
        return
    if summary.ranked_by != "cost":
        print_cells(*findings.metrics_table(_OF_VIDEO, paired=True))
    print_cells(*findings.metrics_table(_OF_COST, paired=True))
    for group in _OTHERS:
        if metrics := [metric for metric in group if metric in summary.metrics]:
            print_cells(*findings.metrics_table(metrics))


def _print_sweep(findings: Findings) -> None:
    summary = findings.summary
    print(f"\n{_label(summary.ranked_by)}")
    print_cells(*findings.sweep_table(summary.ranked_by, paired=False))
    if len(summary.schedulers) > 1:
        print(findings.difference_heading(summary.ranked_by))
        print_cells(*findings.sweep_table(summary.ranked_by, paired=True))
    if len(findings.keys) == 1 and len(summary.points) <= _MOST_VALUES_IN_FULL:
        for index, point in enumerate(summary.points):
            print(findings.where(point))
            metrics = _OF_COST if point.ranked_by == "cost" else _OF_VIDEO
            print_cells(*findings.metrics_table(metrics, point=index))


def _label(name: str) -> str:
    return METRICS[name].heading if name in METRICS else name


def print_capacity(summary: CapacitySummary) -> None:
    print_paragraph(capacity_answer(summary))
    headings, rows = capacity_cells(summary)
    print_cells(headings, [*rows, ["airtime allows", size_cell(summary, summary.limit)]])
    print_paragraph(f"{about_search(summary)} The shares satisfied, with their 95% intervals:")
    shares = [
        {
            point.size: SHARE.with_ends(point.satisfied.mean, point.low, point.high)
            for point in found.points
        }
        for found in summary.schedulers.values()
    ]
    table = console.new_table(summary.unit, *summary.schedulers)
    for size in sorted({size for own in shares for size in own}):
        table.add_row(str(size_cell(summary, size)), *(own.get(size, "") for own in shares))
    console.print_table(table)
    if summary.limits:
        print_paragraph(about_limits(summary, summary.limits))
        print_cells(*remedy_cells(summary, summary.limits))
