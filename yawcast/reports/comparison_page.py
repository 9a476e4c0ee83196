"""The report of a comparison."""

import math
from pathlib import Path

import numpy as np

from common.arrays import FloatArray
from common.errors import InputError
from yawcast.comparison.folder import COMPARISON, load_comparison
from yawcast.comparison.result import COMPARISON_FORMAT, Row
from yawcast.reports.figures.bars import cost_by_scheduler, parts_by_scheduler
from yawcast.reports.figures.curves import cost_over_sweep, frame_cost_cdf
from yawcast.reports.figures.looks import looks_of
from yawcast.reports.figures.ues import TIMELINE_FRAMES
from yawcast.reports.page import Page, Plate, Table, counted
from yawcast.reports.summaries import ComparisonSummary, Estimate, JournalRow, Point, checked
from yawcast.reports.timelines import (
    cost_in_words,
    field_of_view_plate,
    read_run,
    snr_and_queue_plate,
)
from yawcast.results import RunResult, read_document

# Heading, and least decimals.
_METRICS = {
    "mean_power_w": ("Power (W)", 3),
    "mean_delay_ms": ("Delay (ms)", 0),
    "p99_delay_ms": ("p99 delay (ms)", 0),
    "mean_queue_packets": ("Queued (packets)", 0),
    "full_buffers_per_frame": ("Full buffers per frame", 3),
    "dropped": ("Dropped (packets)", 1),
}


def comparison_page(folder: Path) -> Page:
    path = folder / COMPARISON
    summary = checked(ComparisonSummary, read_document(path, COMPARISON_FORMAT), path)
    try:
        comparison, examples = load_comparison(folder)
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"The journal or the inputs of {folder} are damaged: {error}") from None
    names, sweep = summary.cheapest_first, summary.sweep
    costs = {name: _frame_costs(comparison.rows, name, summary.runs, folder) for name in names}
    runs = {name: read_run(examples[name], TIMELINE_FRAMES)[1] for name in names}
    points = sweep.points if sweep else [summary]
    wheres = [f" at {sweep.key} = {point.value_text}" if sweep else "" for point in points]
    at = f" Shown{wheres[0]}." if sweep else ""
    means = (
        f"Means of {summary.runs:,} runs, with 95% confidence intervals."
        if summary.runs > 1
        else "One run, so there are no confidence intervals."
    )
    bound = (
        " No scheduler that uses the same beams has an expected cost below the lower bound; the"
        " mean of a few runs can fall below it by chance."
    ) * (summary.lower_bound is not None)
    sections: list[Plate | Table] = []
    if sweep:
        figure = cost_over_sweep(sweep)
        sections += [Plate("sweep", f"Cost against {sweep.key}", means + bound, figure)]
    sections += [Plate("cost", "Cost", means + bound + at, cost_by_scheduler(summary))]
    tables = [
        table
        for point, where in zip(points, wheres, strict=True)
        for table in (_costs(summary, point, where), _metrics(summary, point, where))
    ]
    seed = f" From seed {summary.seed}{wheres[0]}."
    featured = {name: runs[name] for name in _featured(summary)}
    sections += [
        tables[0],
        Plate(
            "power-delay-buffers",
            "Power, delay and full buffers",
            f"{means} Delay counts delivered packets only, so dropping packets can lower it.{at}",
            parts_by_scheduler(summary),
        ),
        tables[1],
        Plate(
            "frame-cost-cdf",
            "Cost of a frame",
            "The share of frames that cost no more than each amount, pooled from 100 quantiles of"
            f" each run.{at}",
            frame_cost_cdf(costs),
        ),
        field_of_view_plate(featured, seed, names),
        snr_and_queue_plate(runs, seed),
        *tables[2:],
    ]
    title = f"Comparison of {counted(len(names), 'scheduler')}"
    return Page(title, _lead(summary, runs[names[0]], wheres[0]), summary, sections)


def _lead(summary: ComparisonSummary, example: RunResult, where: str) -> str:
    last = summary.seed + summary.runs - 1
    seeds = f"seeds {summary.seed} to {last}" if summary.runs > 1 else f"seed {last}"
    return (
        f"Every scheduler ran on {seeds}, and met the same channels and arrivals. A run{where} has"
        f" {counted(len(example.ues), 'UE')} for {counted(example.summary['frames'], 'frame')} of"
        f" {example.scenario.timing.frame_ms:g} ms. {cost_in_words(example)}"
    )


def _frame_costs(rows: list[Row], scheduler: str, runs: int, folder: Path) -> FloatArray:
    own = [row for row in rows if (row["point"], row["scheduler"]) == (0, scheduler)]
    if len(own) != runs:
        raise InputError(
            f"The journal of {folder} is damaged: it holds {len(own):,} of the {runs:,} runs of"
            f" {scheduler}. To do them again, repeat `yawcast compare` with this folder as --out."
        )
    return np.concatenate([checked(JournalRow, row, folder).frame_cost_quantiles for row in own])


def _featured(summary: ComparisonSummary) -> list[str]:
    """Three rows of service fit: the cheapest, the baseline and the paper's first benchmark."""
    names = summary.cheapest_first
    wanted = dict.fromkeys([names[0], summary.baseline, "backpressure", *names])
    return sorted([name for name in wanted if name in names][:3], key=names.index)


def _costs(summary: ComparisonSummary, point: Point, where: str) -> Table:
    rows = []
    for name in point.cheapest_first:
        means = point.schedulers[name]
        paired = "baseline" if name == summary.baseline else _text(means.cost_difference, 0, "+")
        rows.append([name, _text(means.cost, 0), paired])
    if point.lower_bound is not None:
        rows.append(["Lower bound", _text(Estimate(mean=point.lower_bound, ci95=None), 0), ""])
    caption = (
        f"{_plus_minus(summary)} The paired difference is the cost less that of {summary.baseline}"
        " on the same seed, so a negative one is cheaper."
    )
    headings = ["Scheduler", "Cost", "Paired difference"]
    return Table(f"Cost in numbers{where}", caption, headings, rows, _colours(point))


def _metrics(summary: ComparisonSummary, point: Point, where: str) -> Table:
    rows = [
        [name]
        + [_text(getattr(point.schedulers[name], key), how[1]) for key, how in _METRICS.items()]
        for name in point.cheapest_first
    ]
    caption = f"{_plus_minus(summary)} Queued packets are summed over UEs; drops over a whole run."
    headings = ["Scheduler", *(heading for heading, _ in _METRICS.values())]
    return Table(
        f"Power, delay and drops in numbers{where}", caption, headings, rows, _colours(point)
    )


def _plus_minus(summary: ComparisonSummary) -> str:
    return "Means ± half the 95% confidence interval." if summary.runs > 1 else "From one run."


def _colours(point: Point) -> dict[str, str]:
    return {name: look.colour for name, look in looks_of(point.schedulers).items()}


def _text(estimate: Estimate, decimals: int, sign: str = "") -> str:
    if 0 < abs(estimate.mean) < 10**-decimals:  # It would read as zero.
        decimals = min(1 - math.floor(math.log10(abs(estimate.mean))), 9)
    interval = "" if estimate.ci95 is None else f" ± {estimate.ci95:,.{decimals}f}"
    return f"{estimate.mean:{sign}z,.{decimals}f}{interval}".replace("-", "−")
