"""The report of a comparison."""

import json
from pathlib import Path

import numpy as np
from pydantic import Field

from common.arrays import FloatArray
from common.errors import InputError
from yawcast.batches.metrics import METRICS, OPTIONAL_METRICS
from yawcast.comparison.folder import COMPARISON, example_folders, load_comparison
from yawcast.comparison.summary import ComparisonSummary, Estimate, Point
from yawcast.reports.figures.bars import COST_PARTS, bars_by_scheduler
from yawcast.reports.figures.curves import frame_cost_cdf, metric_over_sweep
from yawcast.reports.figures.theme import Theme, check_labels
from yawcast.reports.figures.ues import TIMELINE_FRAMES
from yawcast.reports.page import Chart, Number, Page, ReportOptions, Table, counted
from yawcast.reports.pages.room_sections import room_charts
from yawcast.reports.provenance import provenance
from yawcast.reports.timelines import (
    cost_in_words,
    field_of_view_charts,
    read_run,
    snr_and_queue_chart,
)
from yawcast.results import Document, checked

_LISTED = (
    "mean_power_w",
    "mean_delay_ms",
    "p99_delay_ms",
    "mean_queue_packets",
    "full_buffers_per_frame",
    "dropped",
)


class _Quantiles(Document):
    frame_cost_quantiles: list[float] = Field(min_length=1)


class StoredComparison:
    """What a page draws from: a folder's means, each run's frame costs, and the example runs."""

    def __init__(self, folder: Path) -> None:
        comparison = load_comparison(folder)
        self._folder, self._rows = folder, comparison.rows
        self.summary = summary = checked(ComparisonSummary, comparison.summary, folder / COMPARISON)
        self.folders = folders = example_folders(folder, list(summary.schedulers))
        # Each scheduler's first seed, at the first swept value.
        self.examples = {name: read_run(one, TIMELINE_FRAMES)[1] for name, one in folders.items()}
        self.provenance = provenance(folder, _command(summary), folders[summary.baseline])

    def frame_costs(self, scheduler: str, point: int = 0) -> FloatArray:
        """Equally likely costs of a frame: the quantiles of all the runs."""
        own = (row for row in self._rows if (row["point"], row["scheduler"]) == (point, scheduler))
        quantiles = [checked(_Quantiles, row, self._folder).frame_cost_quantiles for row in own]
        return np.concatenate(quantiles)

    def lead(self, where: str = "") -> str:
        summary, example = self.summary, self.examples[self.summary.baseline]
        last = summary.seed + summary.runs - 1
        seeds = f"seeds {summary.seed} to {last}" if summary.runs > 1 else f"seed {last}"
        frames = counted(example.summary["frames"], "frame")
        return (
            f"Every scheduler ran on {seeds}, and met the same channels and arrivals. A run{where}"
            f" has {counted(len(example.ues), 'UE')} for {frames} of"
            f" {example.scenario.timing.frame_ms:g} ms. {cost_in_words(example)}"
        )

    @property
    def about_means(self) -> str:
        if self.summary.runs == 1:
            return "One run, so there are no confidence intervals."
        return f"Means of {self.summary.runs:,} runs, with 95% confidence intervals."


def comparison_page(folder: Path, options: ReportOptions) -> Page:
    stored = StoredComparison(folder)
    summary, means = stored.summary, stored.about_means
    names, sweep = summary.cheapest_first, summary.sweep
    check_labels(options.labels, [*names, *([sweep.key] if sweep else [])])
    theme = Theme(names, options.labels)
    asked = _checked_metrics(options, summary)
    optional = [metric for metric in OPTIONAL_METRICS if metric in summary.metrics]
    where = f" at {theme.label(sweep.key)} = {sweep.points[0].value_text}" if sweep else ""
    shown_at = f" Shown{where}." if sweep else ""
    bound = (
        " No scheduler that uses the same beams has an expected cost below the lower bound; the"
        " mean of a few runs can fall below it by chance."
    ) * (summary.lower_bound is not None)

    def bars(name: str, title: str, caption: str, *metrics: str) -> Chart:
        return Chart(name, title, caption + shown_at, bars_by_scheduler(summary, metrics, theme))

    sections: list[Chart | Table] = []
    for metric in dict.fromkeys(["cost", *(asked or optional)]):
        label, caption = theme.label(metric), means + bound * (metric == "cost")
        if sweep:
            name = "sweep" if metric == "cost" else f"sweep-{metric}"
            title = f"{label} against {theme.label(sweep.key)}"
            sections.append(Chart(name, title, caption, metric_over_sweep(sweep, metric, theme)))
        if metric == "cost" or not sweep:
            sections.append(bars(metric, label, caption, metric))
    seed = f" From seed {summary.seed}{where}."
    sections += [
        _cost_table(summary, theme),
        bars(
            "power-delay-buffers",
            "Power, delay and full buffers",
            f"{means} Delay counts delivered packets only, so dropping packets can lower it.",
            *COST_PARTS,
        ),
        _metrics_table(summary, asked or [*_LISTED, *optional], theme),
        Chart(
            "frame-cost-cdf",
            "Cost of a frame",
            "The share of frames that cost no more than each amount, pooled from 100 quantiles of"
            f" each run.{shown_at}",
            frame_cost_cdf({name: stored.frame_costs(name) for name in names}, theme),
        ),
        *room_charts(stored.folders[summary.baseline], stored.examples[summary.baseline], seed),
        *field_of_view_charts({n: stored.examples[n] for n in _featured(summary)}, theme, seed),
        snr_and_queue_chart({name: stored.examples[name] for name in names}, theme, seed),
    ]
    title = f"Comparison of {counted(len(names), 'scheduler')}"
    return Page(title, stored.lead(where), summary, stored.provenance, sections)


def _checked_metrics(options: ReportOptions, summary: ComparisonSummary) -> list[str]:
    metrics = [name.strip().lower().replace("-", "_") for name in options.metrics]
    for name in metrics:
        if name not in summary.metrics:
            raise InputError(
                f"This comparison has no metric {name!r}. Choose from {', '.join(summary.metrics)}."
            )
    return list(dict.fromkeys(metrics))


def _command(summary: ComparisonSummary) -> list[str]:
    words = ["compare", "--schedulers", ",".join(summary.schedulers)]
    words += ["--runs", str(summary.runs), "--seed", str(summary.seed)]
    if summary.sweep:
        values = ",".join(_toml(point.value) for point in summary.sweep.points)
        words += ["--sweep", f"{summary.sweep.key}={values}"]
    return words + ["--bound"] * (summary.lower_bound is not None)


def _toml(value: object) -> str:
    return json.dumps(value, separators=(",", "="), ensure_ascii=False)


def _featured(summary: ComparisonSummary) -> list[str]:
    """Three rows of service fit: the cheapest, the baseline and the paper's first benchmark."""
    names = summary.cheapest_first
    wanted = dict.fromkeys([names[0], summary.baseline, "backpressure", *names])
    return sorted([name for name in wanted if name in names][:3], key=names.index)


def _cost_table(summary: ComparisonSummary, theme: Theme) -> Table:
    rows: list[list[str | Number]] = []
    for point in summary.points:
        value = _swept_value(summary, point)
        for name in point.cheapest_first:
            estimates = point.schedulers[name]
            difference = None if name == summary.baseline else estimates["cost_difference"]
            numbers = _number(estimates["cost"], 0), _number(difference, 0, signed=True)
            rows.append([theme.label(name), *value, *numbers])
        if point.lower_bound is not None:
            rows.append(["Lower bound", *value, Number(point.lower_bound), Number(None)])
    baseline = theme.label(summary.baseline)
    caption = (
        f"The difference is taken seed by seed, so a negative one means cheaper than {baseline}."
    )
    headings = [theme.label("cost"), f"Cost difference from {baseline} (same seeds)"]
    return _table("cost", "Cost in numbers", caption, headings, rows, summary, theme)


def _metrics_table(summary: ComparisonSummary, metrics: list[str], theme: Theme) -> Table:
    rows: list[list[str | Number]] = [
        [
            theme.label(name),
            *_swept_value(summary, point),
            *(_number(point.schedulers[name].get(m), METRICS[m].decimals) for m in metrics),
        ]
        for point in summary.points
        for name in point.cheapest_first
    ]
    caption = "Queued packets are summed over the UEs, and dropped ones over a whole run."
    headings = list(map(theme.label, metrics))
    return _table("metrics", "Metrics in numbers", caption, headings, rows, summary, theme)


def _table(
    name: str,
    title: str,
    caption: str,
    headings: list[str],
    rows: list[list[str | Number]],
    summary: ComparisonSummary,
    theme: Theme,
) -> Table:
    about = "Means ± half the 95% confidence interval." if summary.runs > 1 else "From one run."
    first = ["Scheduler", *([theme.label(summary.sweep.key)] if summary.sweep else [])]
    colours = {theme.label(name): theme.colour(name) for name in summary.schedulers}
    return Table(name, title, f"{about} {caption}", first + headings, rows, colours)


def _swept_value(summary: ComparisonSummary, point: Point) -> list[str]:
    return [point.value_text] if summary.sweep else []


def _number(estimate: Estimate | None, decimals: int, *, signed: bool = False) -> Number:
    return Number(estimate.mean, decimals, estimate.ci95, signed) if estimate else Number(None)
