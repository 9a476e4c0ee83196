"""A curve for each scheduler: the CDF of per-frame cost, and any metric over a sweep."""

import re

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from common.arrays import FloatArray
from yawcast.batches.metrics import METRICS
from yawcast.comparison.summary import Sweep
from yawcast.reports.figures.metrics import (
    LATE_HEADROOM,
    ON_TIME,
    drawn_estimate,
    drawn_label,
    is_spread,
    set_log_from_zero,
    set_scale,
    set_ticks,
    whiskers,
)
from yawcast.reports.figures.style import (
    INK,
    add_legend,
    fitted,
    is_narrow,
    new_figure,
    shortened,
)
from yawcast.reports.figures.theme import Theme

_CDF_STEPS = 1000
_MARKERS = 8
_AXIS_CHARACTERS = 70
_VALUE_CHARACTERS = 120
_PART_END = re.compile(r"(?<=[,+]) ")  # in a swept table or list
_LINE_IN, _LETTER_IN = 0.16, 0.06


def frame_cost_cdf(costs: dict[str, FloatArray], theme: Theme) -> Figure:
    """`costs` holds equally likely costs of a frame, by scheduler."""
    figure, axes = _panel(len(costs))
    entries = draw_cdfs(axes, costs, theme)
    axes.set_ylabel("Share of frames at or below")
    set_scale(axes.xaxis, "Cost of a frame", np.concatenate(list(costs.values())))
    _add_key(figure, entries)
    return figure


def draw_cdfs(axes: Axes, costs: dict[str, FloatArray], theme: Theme) -> list[tuple[Artist, str]]:
    """Returns the legend's entries."""
    entries: list[tuple[Artist, str]] = []
    for index, (scheduler, samples) in enumerate(costs.items()):
        steps = min(len(samples), _CDF_STEPS)
        ranks = np.arange(steps + 1) * len(samples) // steps
        levels = np.sort(samples)[np.maximum(ranks - 1, 0)]
        every = max(steps // _MARKERS, 1)
        # Staggered, so that the markers of curves that coincide all show.
        marks = 1 + index * every // len(costs), every
        options = theme.line(scheduler, drawstyle="steps-post", markevery=marks, gid=scheduler)
        [line] = axes.plot(levels, ranks / len(samples), **options)
        entries.append((line, theme.short_label(scheduler)))
    axes.set_ylim(0, 1.02)
    return entries


def metric_over_sweep(sweep: Sweep, metric: str, theme: Theme) -> Figure:
    names = sweep.points[0].best_first
    figure, axes = _panel(len(names))
    numeric = all(type(point.value) in (int, float) for point in sweep.points)
    points = sorted(sweep.points, key=lambda point: point.value) if numeric else sweep.points
    x = np.array([point.value for point in points] if numeric else range(len(points)), float)
    entries: list[tuple[Artist, str]] = []
    drawn: list[float] = []
    for rank, name in enumerate(names):
        estimates = [drawn_estimate(point, name, metric) for point in points]
        means = [one.mean if one else np.nan for one in estimates]
        reaches = whiskers(estimates, METRICS[metric].notation)
        # Nothing lies between two words, so their points stand side by side with no line.
        options = theme.line(name) if numeric else theme.line(name, linestyle="")
        aside = 0 if numeric else 0.6 * ((rank + 0.5) / len(names) - 0.5)
        line = axes.errorbar(x + aside, means, reaches, **options, elinewidth=0.8).lines[0]
        line.set(gid=name, clip_on=False)
        entries.append((line, theme.short_label(name)))
        drawn += [one.mean for one in estimates if one]
    bounds = [point.lower_bound for point in points if point.lower_bound is not None]
    if metric == "cost" and len(bounds) == len(points):
        dashes = "--" if numeric else ""
        [line] = axes.plot(x, bounds, "_", color=INK, ls=dashes, lw=1, ms=12, gid="bound")
        entries.append((line, "Lower bound"))
        drawn += bounds
    _scale_metric(axes, metric, drawn_label(metric, theme), np.array(drawn or [0.0]))
    characters = _AXIS_CHARACTERS // (2 if is_narrow() else 1)
    key = shortened(theme.label(sweep.key), characters)
    if numeric:
        set_scale(axes.xaxis, key, x, whole=all(type(point.value) is int for point in points))
    else:
        axes.set(xlabel=key, xlim=(-0.5, len(points) - 0.5))
        _name_values(figure, axes, [point.value_text for point in points], characters)
        axes.grid(False, axis="x")
    _add_key(figure, entries)
    return figure


def _name_values(figure: Figure, axes: Axes, texts: list[str], characters: int) -> None:
    """Write values under an axis that is so many characters long, and add the height they take.

    Those too long to stand side by side get a line for each part, or else are turned upright.
    """
    room = characters // len(texts)
    labels = [shortened(text, _VALUE_CHARACTERS) for text in texts]
    labels = [text if len(text) <= room else _PART_END.sub("\n", text) for text in labels]
    if _widest_line(labels) <= room:
        axes.set_xticks(range(len(texts)), labels)
        added_in = _LINE_IN * max(label.count("\n") for label in labels)
    else:
        labels = [fitted(text) for text in texts]
        axes.set_xticks(range(len(texts)), labels, rotation=90)
        added_in = _LETTER_IN * _widest_line(labels)
    figure.set_figheight(figure.get_figheight() + added_in)


def _widest_line(labels: list[str]) -> int:
    return max(len(line) for label in labels for line in label.split("\n"))


def _panel(curves: int) -> tuple[Figure, Axes]:
    if is_narrow():
        figure = new_figure(2.3 + 0.09 * curves)
    else:
        figure = new_figure(max(3.2 if curves > 1 else 2.6, 0.38 * curves))
    axes = figure.add_subplot()
    axes.grid()
    return figure, axes


def _add_key(figure: Figure, entries: list[tuple[Artist, str]]) -> None:
    if is_narrow():
        add_legend(figure, entries, loc="outside upper center", ncols=2, handlelength=2.5)
    else:
        add_legend(figure, entries, loc="outside right upper", handlelength=3)


def _scale_metric(axes: Axes, metric: str, label: str, means: FloatArray) -> None:
    """Scale the y axis, which shows nothing past the metric's limits."""
    notation = METRICS[metric].notation
    if metric == ON_TIME and is_spread(means):
        set_log_from_zero(axes.yaxis, label, means)
    else:
        set_scale(axes.yaxis, label, means, whole=metric == "dropped")
    set_ticks(axes.yaxis, notation)
    low, high = axes.get_ylim()
    if metric == ON_TIME:
        low, high = 0, min(high, LATE_HEADROOM * means.max() or high)
    axes.set_ylim(max(low, notation.least), min(high, notation.most))
