"""The report of a comparison."""

import json
from pathlib import Path

import numpy as np
from pydantic import Field

from common.arrays import FloatArray
from common.errors import InputError
from yawcast.comparison.folder import COMPARISON, example_folders, load_comparison
from yawcast.comparison.summary import ComparisonSummary
from yawcast.notation import counted
from yawcast.reports.answers.comparison import Findings
from yawcast.reports.answers.run import about_warmup
from yawcast.reports.figures.bars import COST_PARTS, bars_by_scheduler
from yawcast.reports.figures.curves import frame_cost_cdf, metric_over_sweep
from yawcast.reports.figures.metrics import ON_TIME, drawn_label
from yawcast.reports.figures.theme import Theme, check_labels
from yawcast.reports.figures.ues import TIMELINE_FRAMES
from yawcast.reports.page import Chart, Number, Page, ReportOptions, Table
from yawcast.reports.pages.link_sections import load_tables
from yawcast.reports.pages.room_sections import room_charts
from yawcast.reports.provenance import provenance
from yawcast.reports.timelines import (
    cost_in_words,
    field_of_view_charts,
    part_shown,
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
    "video_on_time",
    "ues_satisfied",
    "mean_beam_loss_db",
)
_OF_SERVICE = (
    "worst_second_share",
    "longest_freeze_ms",
    "airtime_used",
    "throughput_mbps",
    "fairness",
    "block_error_rate",
    "handovers",
)
_DRAWN = ("ues_satisfied", "mean_beam_loss_db")
_MOST_SLICES = 6  # of a grid, each with a chart


class _Quantiles(Document):
    frame_cost_quantiles: list[float] = Field(min_length=1)


class StoredComparison:
    """What a page draws from: a folder's means, each run's frame costs, and the example runs."""

    def __init__(self, folder: Path) -> None:
        comparison = load_comparison(folder)
        self._folder = folder
        self.rows = comparison.rows
        self.summary = summary = checked(ComparisonSummary, comparison.summary, folder / COMPARISON)
        self.folders = folders = example_folders(folder, list(summary.schedulers))
        # Each scheduler's first seed, at the first swept value.
        runs = {name: read_run(one, TIMELINE_FRAMES) for name, one in folders.items()}
        self.examples = {name: run for name, (_, run) in runs.items()}
        self.of_baseline = runs[summary.baseline]  # with its summary
        self.provenance = provenance(folder, _command(summary), folders[summary.baseline])

    def frame_costs(self, scheduler: str, point: int = 0) -> FloatArray:
        """Equally likely costs of a frame: the quantiles of all the runs."""
        own = (row for row in self.rows if (row["point"], row["scheduler"]) == (point, scheduler))
        quantiles = [checked(_Quantiles, row, self._folder).frame_cost_quantiles for row in own]
        return np.concatenate(quantiles)

    def lead(self, where: str = "") -> str:
        summary, example = self.summary, self.examples[self.summary.baseline]
        last = summary.seed + summary.runs - 1
        seeds = f"seeds {summary.seed} to {last}" if summary.runs > 1 else f"seed {last}"
        frames = counted(example.summary["frames"], "frame")
        warmup = about_warmup(example.summary.get("warmup_s", 0))
        return (
            f"Every scheduler ran on {seeds}, and met the same channels and arrivals. A run{where}"
            f" has {counted(len(example.ues), 'UE')} for {frames} of"
            f" {example.scenario.timing.frame_ms:g} ms. {warmup} {cost_in_words(example)}"
        )

    @property
    def about_means(self) -> str:
        if self.summary.runs == 1:
            return "One run, so there are no confidence intervals."
        return f"Means of {self.summary.runs:,} runs, with 95% confidence intervals."


def comparison_page(folder: Path, options: ReportOptions) -> Page:
    stored = StoredComparison(folder)
    summary = stored.summary
    names = summary.best_first
    theme = Theme(names, options.labels)
    findings = Findings(summary, stored.rows, theme.label)
    check_labels(options.labels, [*names, *findings.keys])
    asked = _checked_metrics(options, summary)
    where = f" at {findings.where(summary.points[0])}" if summary.sweep else ""
    shown_at = f" Shown{where}." if where else ""
    seed = f" From seed {summary.seed}{where}."
    others = [
        m for m in asked or _DRAWN if m in summary.metrics and m not in (summary.ranked_by, "cost")
    ]
    sections: list[Chart | Table] = [
        *_metric_charts(stored, summary.ranked_by, theme, shown_at),
        *_ranking_tables(findings, theme),
        *(chart for metric in others for chart in _metric_charts(stored, metric, theme, shown_at)),
        *_service_tables(findings, theme),
    ]
    if summary.ranked_by != "cost":
        sections += _metric_charts(stored, "cost", theme, shown_at)
    if summary.ranked_by != "cost" or summary.sweep:
        sections.append(_cost_table(findings, theme))
    sections += [
        Chart(
            "power-delay-buffers",
            "Power, delay and full buffers",
            f"{stored.about_means} Delay counts delivered packets only, so dropping packets can"
            f" lower it.{shown_at}",
            bars_by_scheduler(summary, COST_PARTS, theme),
        ),
        _metrics_table(findings, asked or [m for m in _LISTED if m in summary.metrics], theme),
        Chart(
            "frame-cost-cdf",
            "Cost of a frame",
            "The share of frames that cost no more than each amount, pooled from 100 quantiles of"
            f" each run.{shown_at}",
            frame_cost_cdf({name: stored.frame_costs(name) for name in names}, theme),
        ),
        *room_charts(stored.folders[summary.baseline], stored.examples[summary.baseline], seed),
        *load_tables(*stored.of_baseline, f" Under {theme.label(summary.baseline)}.{seed}"),
        *field_of_view_charts({n: stored.examples[n] for n in _featured(summary)}, theme, seed),
        snr_and_queue_chart({name: stored.examples[name] for name in names}, theme, seed),
    ]
    title = f"Comparison of {counted(len(names), 'scheduler')}"
    return Page(title, findings.answer(), stored.lead(where), summary, stored.provenance, sections)


def _metric_charts(
    stored: StoredComparison, metric: str, theme: Theme, shown_at: str
) -> list[Chart]:
    """Return one metric's curves over a sweep, or else its bars. Cost has its bars in any case."""
    summary, label, caption = stored.summary, drawn_label(metric, theme), stored.about_means
    if metric == "cost" and summary.lower_bound is not None:
        caption += (
            " No scheduler that uses the same beams has an expected cost below the lower bound; the"
            " mean of a few runs can fall below it by chance."
        )
    if metric == ON_TIME and summary.runs > 1:
        caption += " An interval may run past the end of the axis."
    charts = []
    slices = summary.sweep.slices() if summary.sweep else []
    for number, (others, sweep) in enumerate(slices[:_MOST_SLICES], 1):
        name = "sweep" if metric == "cost" else f"sweep-{metric}"
        title = f"{label} against {theme.label(sweep.key)}"
        about = caption
        if others:
            name, title = f"{name}-{number}", f"{title}, at {others}"
            about += part_shown(_MOST_SLICES, len(slices), "such charts")
        charts.append(Chart(name, title, about, metric_over_sweep(sweep, metric, theme)))
    if metric == "cost" or not summary.sweep:
        figure = bars_by_scheduler(summary, [metric], theme)
        charts.append(Chart(metric, label, caption + shown_at, figure))
    return charts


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
    words += ["--baseline", summary.baseline]
    if sweep := summary.sweep:
        for key in sweep.keys:
            words += ["--sweep", f"{key}={','.join(map(_toml, sweep.values_of(key)))}"]
    if summary.lower_bound is not None:
        words.append("--bound")
    return words


def _toml(value: object) -> str:
    return json.dumps(value, separators=(",", "="), ensure_ascii=False)


def _featured(summary: ComparisonSummary) -> list[str]:
    """Three rows of service fit: the best, the baseline and the paper's first benchmark."""
    names = summary.best_first
    wanted = dict.fromkeys([names[0], summary.baseline, "backpressure", *names])
    return sorted([name for name in wanted if name in names][:3], key=names.index)


def _ranking_tables(findings: Findings, theme: Theme) -> list[Table]:
    """Return the tables of the metric that ranks the schedulers, with its paired differences."""
    summary = findings.summary
    metric, baseline = summary.ranked_by, theme.label(summary.baseline)
    label = theme.label(metric)
    if not summary.sweep and metric == "cost":
        return [_cost_table(findings, theme)]
    paired = _about_differences(metric, baseline)
    if not summary.sweep:
        cells = findings.metrics_table([metric, "ues_satisfied"], paired=True)
        return [_table("video", "Video on time in numbers", paired, cells, summary, theme)]
    means, differences = (findings.sweep_table(metric, paired) for paired in (False, True))
    tables = [_table("sweep", f"{label}, by value and scheduler", "", means, summary, theme)]
    if len(summary.schedulers) > 1:
        title = findings.difference_heading(metric)
        tables.append(_table("sweep-differences", title, paired, differences, summary, theme))
    return tables


def _about_differences(metric: str, baseline: str) -> str:
    if metric == "cost":
        meaning = f"a negative one means cheaper than {baseline}"
    else:
        meaning = f"a positive one, in percentage points, means less late video than {baseline}"
    return f"The difference is taken seed by seed, and {meaning}."


def _cost_table(findings: Findings, theme: Theme) -> Table:
    caption = _about_differences("cost", theme.label(findings.summary.baseline))
    cells = findings.metrics_table(["cost"], paired=True)
    return _table("cost", "Cost in numbers", caption, cells, findings.summary, theme)


def _service_tables(findings: Findings, theme: Theme) -> list[Table]:
    """Return none for a comparison by an earlier release, which lacks these metrics."""
    metrics = [metric for metric in _OF_SERVICE if metric in findings.summary.metrics]
    if not metrics:
        return []
    caption = "Fairness is Jain's index of the UEs' shares of their packets delivered: 1 is even."
    if "longest_freeze_ms" in metrics:
        caption += " The worst second and the longest freeze are those of a run's worst UE."
    cells = findings.metrics_table(metrics)
    return [_table("service", "Service and airtime", caption, cells, findings.summary, theme)]


def _metrics_table(findings: Findings, metrics: list[str], theme: Theme) -> Table:
    caption = "Queued packets are summed over the UEs, and dropped ones over a whole run."
    cells = findings.metrics_table(metrics)
    return _table("metrics", "Metrics in numbers", caption, cells, findings.summary, theme)


def _table(
    name: str,
    title: str,
    caption: str,
    cells: tuple[list[str], list[list[str | Number]]],
    summary: ComparisonSummary,
    theme: Theme,
) -> Table:
    about = "From one run."
    if summary.runs > 1:
        about = "Means ± half the 95% confidence interval, or with its ends where a limit cuts it."
    colours = {theme.label(name): theme.colour(name) for name in summary.schedulers}
    return Table(name, title, f"{about} {caption}".strip(), *cells, colours)
