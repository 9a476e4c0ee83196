"""The report of a capacity search."""

from pathlib import Path

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from yawcast.notation import SHARE
from yawcast.reports.answers.capacity import (
    about_limits,
    about_search,
    capacity_answer,
    capacity_cells,
    remedy_cells,
)
from yawcast.reports.figures.metrics import set_ticks
from yawcast.reports.figures.style import INK, add_legend, is_narrow, new_figure
from yawcast.reports.figures.theme import Theme, check_labels
from yawcast.reports.page import Chart, Headline, Page, ReportOptions, Table
from yawcast.reports.provenance import provenance
from yawcast.results import checked, read_document
from yawcast.sizing.confidence import SATISFIED_SHARE
from yawcast.sizing.result import CAPACITY, CAPACITY_FORMAT
from yawcast.sizing.summary import CapacitySummary


def capacity_page(folder: Path, options: ReportOptions) -> Page:
    document = read_document(folder / CAPACITY, CAPACITY_FORMAT)
    summary = checked(CapacitySummary, document, folder / CAPACITY)
    check_labels(options.labels, list(summary.schedulers))
    theme = Theme(summary.schedulers, options.labels)
    command = [
        "capacity",
        f"--schedulers={','.join(summary.schedulers)}",
        f"--find={summary.find}",
        f"--runs={summary.runs}",
        f"--seed={summary.seed}",
    ]
    headlines = [
        Headline(theme.label(name), summary.in_words(one.answer), f"95% range: {one.range_text}")
        for name, one in summary.schedulers.items()
    ]
    chart = Chart(
        "satisfied",
        "UEs satisfied",
        f"Means over the seeds, with 95% intervals. Only the marked {summary.find}s were run.",
        _satisfied_over_load(summary, theme),
    )
    table = Table(
        "capacity",
        "By scheduler",
        "The range is the lowest and the highest capacity that the 95% intervals allow.",
        *capacity_cells(summary, theme.label),
        {theme.label(name): theme.colour(name) for name in summary.schedulers},
    )
    sections: list[Chart | Table] = [chart, table]
    if limits := summary.limits:
        title = "What limits it, and what would raise it"
        cells = remedy_cells(summary, limits)
        sections.append(Table("remedies", title, about_limits(summary, limits), *cells))
    return Page(
        title="Capacity",
        answer=capacity_answer(summary, theme.label),
        lead=about_search(summary),
        caveats=summary,
        provenance=provenance(folder, command),
        headlines=[*headlines, Headline("Airtime allows", summary.in_words(summary.limit))],
        sections=sections,
    )


def _satisfied_over_load(summary: CapacitySummary, theme: Theme) -> Figure:
    figure = new_figure(3.2)
    axes = figure.add_subplot()
    entries: list[tuple[Artist, str]] = []
    for name, found in summary.schedulers.items():
        sizes = [point.size for point in found.points]
        means = [point.satisfied.mean for point in found.points]
        [line] = axes.plot(sizes, means, **theme.line(name, gid=name))
        lows = [point.low for point in found.points]
        highs = [point.high for point in found.points]
        axes.vlines(sizes, lows, highs, colors=theme.colour(name), linewidths=0.8, gid="interval")
        entries.append((line, theme.short_label(name)))
    entries.append((axes.axhline(SATISFIED_SHARE, color=INK, ls="--", lw=0.8), "90% satisfied"))
    most = max(found.points[-1].size for found in summary.schedulers.values())
    if summary.limit <= 2 * most:  # Further off, it would squeeze the curves into a corner.
        limit = axes.axvline(summary.limit, color=INK, ls=":", lw=1)
        entries.append((limit, "Airtime limit"))
    load = "Video rate of each UE (Mb/s)" if summary.find == "rate" else "UEs"
    axes.set(xlabel=load, ylabel="UEs satisfied", ylim=(-0.03, 1.03))
    ticks = 5 if is_narrow() else 10
    axes.xaxis.set_major_locator(
        MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
    )
    set_ticks(axes.yaxis, SHARE)
    axes.grid()
    where = "outside upper center" if is_narrow() else "outside right upper"
    add_legend(figure, entries, loc=where, ncols=2 if is_narrow() else 1, handlelength=3)
    return figure
