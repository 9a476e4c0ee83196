"""A curve for each scheduler: the CDF of per-frame cost, and cost over a sweep."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from common.arrays import FloatArray
from yawcast.reports.figures.looks import looks_of
from yawcast.reports.figures.style import (
    INK,
    add_legend,
    fitted,
    new_figure,
    shortened,
    with_commas,
)
from yawcast.reports.summaries import Sweep

_CDF_STEPS = 1000
_MARKERS = 8
_LOG_PAST_RATIO = 12
_AXIS_CHARACTERS = 70


def frame_cost_cdf(costs: dict[str, FloatArray]) -> Figure:
    """`costs` holds equally likely costs of a frame, by scheduler."""
    figure, axes = _panel(len(costs))
    looks = looks_of(costs)
    entries: list[tuple[Artist, str]] = []
    for place, (scheduler, samples) in enumerate(costs.items()):
        steps = min(len(samples), _CDF_STEPS)
        ranks = np.arange(steps + 1) * len(samples) // steps
        levels = np.sort(samples)[np.maximum(ranks - 1, 0)]
        every = max(steps // _MARKERS, 1)
        # Staggered, so that the markers of curves that coincide all show.
        marks = 1 + place * every // len(costs), every
        options = looks[scheduler].line(drawstyle="steps-post", markevery=marks, gid=scheduler)
        [line] = axes.plot(levels, ranks / len(samples), **options)
        entries.append((line, fitted(scheduler)))
    axes.set(ylabel="Share of frames at or below", ylim=(0, 1.02))
    _scale(axes.xaxis, "Cost of a frame", np.concatenate(list(costs.values())))
    add_legend(figure, entries, loc="outside right upper", handlelength=3)
    return figure


def cost_over_sweep(sweep: Sweep) -> Figure:
    names = sweep.points[0].cheapest_first
    figure, axes = _panel(len(names))
    looks = looks_of(names)
    numeric = all(type(point.value) in (int, float) for point in sweep.points)
    points = sorted(sweep.points, key=lambda point: point.value) if numeric else sweep.points
    places = np.array([point.value for point in points] if numeric else range(len(points)), float)
    entries: list[tuple[Artist, str]] = []
    for rank, name in enumerate(names):
        costs = [point.schedulers[name].cost for point in points]
        means, half_widths = [cost.mean for cost in costs], [cost.ci95 or 0 for cost in costs]
        # Nothing lies between two words, so their points stand side by side with no line.
        options = looks[name].line() if numeric else looks[name].line(linestyle="")
        aside = 0 if numeric else 0.6 * ((rank + 0.5) / len(names) - 0.5)
        line = axes.errorbar(places + aside, means, half_widths, **options, elinewidth=0.8).lines[0]
        line.set_gid(name)
        entries.append((line, fitted(name)))
    bounds = [point.lower_bound for point in points if point.lower_bound is not None]
    if len(bounds) == len(points):
        dashes = "--" if numeric else ""
        [line] = axes.plot(places, bounds, "_", color=INK, ls=dashes, lw=1, ms=12, gid="bound")
        entries.append((line, "Lower bound"))
    drawn = [one.cost.mean for point in points for one in point.schedulers.values()]
    _scale(axes.yaxis, "Cost of a run", np.array(drawn + bounds))
    if numeric:
        _scale(axes.xaxis, shortened(sweep.key, _AXIS_CHARACTERS), places)
    else:
        axes.set(xlabel=shortened(sweep.key, _AXIS_CHARACTERS), xlim=(-0.5, len(points) - 0.5))
        labels = [fitted(point.value_text) for point in points]
        crowded = len(points) * max(map(len, labels)) > _AXIS_CHARACTERS
        axes.set_xticks(places, labels, rotation=90 * crowded)
        axes.grid(False, axis="x")
    add_legend(figure, entries, loc="outside right upper", handlelength=3)
    return figure


def _panel(curves: int) -> tuple[Figure, Axes]:
    figure = new_figure(max(3.2 if curves > 1 else 2.6, 0.38 * curves))
    axes = figure.add_subplot()
    axes.grid()
    return figure, axes


def _scale(axis: Axis, quantity: str, values: FloatArray) -> None:
    """Logarithmic where the greatest values would squeeze the least into a corner."""
    if 0 < _LOG_PAST_RATIO * values.min() < values.max():
        axis.axes.set(**{f"{'x' if axis is axis.axes.xaxis else 'y'}scale": "log"})
        few_decades = values.max() < 1000 * values.min()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if few_decades else (1,)))
        axis.set_minor_locator(NullLocator())
        quantity += " (log scale)"
    axis.set_major_formatter(with_commas)
    axis.set_label_text(quantity)
