"""The report of a capacity search."""

from pathlib import Path

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from yawcast.reports.figures.style import INK, add_legend, is_narrow, new_figure
from yawcast.reports.figures.theme import Theme, check_labels
from yawcast.reports.page import Chart, Number, Page, ReportOptions, Table, counted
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
    words = [f"--schedulers={','.join(summary.schedulers)}", f"--runs={summary.runs}"]
    words.append(f"--find={summary.find}")
    return Page(
        title="Capacity",
        lead="A UE is satisfied if over 99% of its video frames are on time. The capacity is the"
        " most UEs with at least 90% satisfied, at that count and at every lower one that was"
        f" tried. Each count had {counted(summary.runs, 'seed')}."
        + f" Counts leave out the {counted(summary.other_ues, 'UE')} of other tables."
        * (summary.other_ues > 0),
        caveats=summary,
        provenance=provenance(folder, ["capacity", *words, f"--seed={summary.seed}"]),
        headlines={
            theme.label(name): summary.in_words(one.answer)
            for name, one in summary.schedulers.items()
        }
        | {"Airtime allows": summary.in_words(summary.limit)},
        sections=[
            Chart(
                "satisfied",
                "UEs satisfied",
                "Means over the seeds, with 95% intervals. Only the marked counts were run.",
                _satisfied_over_count(summary, theme),
            ),
            _table(summary, theme),
        ],
    )


def _table(summary: CapacitySummary, theme: Theme) -> Table:
    return Table(
        "capacity",
        "By scheduler",
        "The range is the lowest and the highest capacity that the 95% intervals allow.",
        ["Scheduler", "Capacity", "Range", "Why one more UE fails"],
        [
            [theme.label(name), Number(found.answer), found.range_text, found.main_cause]
            for name, found in summary.schedulers.items()
        ],
        {theme.label(name): theme.colour(name) for name in summary.schedulers},
    )


def _satisfied_over_count(summary: CapacitySummary, theme: Theme) -> Figure:
    figure = new_figure(3.2)
    axes, entries = figure.add_subplot(), list[tuple[Artist, str]]()
    for name, found in summary.schedulers.items():
        counts = [point.size for point in found.points]
        means = [point.satisfied.mean for point in found.points]
        [line] = axes.plot(counts, means, **theme.line(name, gid=name))
        lows, highs = [p.low for p in found.points], [p.high for p in found.points]
        axes.vlines(counts, lows, highs, colors=theme.colour(name), linewidths=0.8)
        entries.append((line, theme.short_label(name)))
    entries.append((axes.axhline(SATISFIED_SHARE, color=INK, ls="--", lw=0.8), "90% satisfied"))
    most = max(found.points[-1].size for found in summary.schedulers.values())
    if summary.limit <= 2 * most:  # Further off, it would squeeze the curves into a corner.
        limit = axes.axvline(summary.limit, color=INK, ls=":", lw=1)
        entries.append((limit, "Airtime limit"))
    axes.set(xlabel=summary.unit, ylabel="UEs satisfied", ylim=(-0.03, 1.03))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid()
    where = "outside upper center" if is_narrow() else "outside right upper"
    add_legend(figure, entries, loc=where, ncols=2 if is_narrow() else 1, handlelength=3)
    return figure
