"""Bars of any metric, by scheduler or by UE."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from common.arrays import FloatArray
from yawcast.batches.metrics import METRICS
from yawcast.comparison.summary import Estimate, Point
from yawcast.notation import COUNT, SHARE, Notation
from yawcast.reports.figures.metrics import (
    LATE_HEADROOM,
    ON_TIME,
    drawn_estimate,
    drawn_label,
    is_spread,
    set_log_from_zero,
    set_ticks,
    whiskers,
)
from yawcast.reports.figures.style import (
    INK,
    add_legend,
    fitted,
    is_narrow,
    new_figure,
    with_commas,
)
from yawcast.reports.figures.theme import Theme
from yawcast.reports.figures.ues import shown_ues
from yawcast.results import RunResult

MOST_UES = 16
COST_PARTS = ("mean_power_w", "mean_delay_ms", "full_buffers_per_frame")
# So that a line shows on a dark bar.
_HALO: dict[str, Any] = {"path_effects": [withStroke(linewidth=2, foreground="white")]}
_WHISKERS: dict[str, Any] = {
    "ecolor": INK,
    "elinewidth": 0.9,
    "capsize": 1.5,
    "capthick": 0.9,
    **_HALO,
}


def bars_by_scheduler(point: Point, metrics: Sequence[str], theme: Theme) -> Figure:
    """A panel for each metric. That of cost shows the lower bound too."""
    names = point.best_first
    figure, panels = bar_panels(
        list(map(theme.label, names)), [drawn_label(m, theme) for m in metrics]
    )
    for axes, metric in zip(panels, metrics, strict=True):
        estimates = [drawn_estimate(point, name, metric) for name in names]
        draw_bars(axes, estimates, list(map(theme.colour, names)), METRICS[metric].notation)
        if metric == ON_TIME:
            _scale_late(axes, np.array([one.mean if one else 0 for one in estimates]))
        if metric == "cost" and (bound := point.lower_bound) is not None:
            line = axes.axvline(bound, color=INK, ls="--", lw=1, gid="bound", **_HALO)
            add_legend(figure, [(line, f"Lower bound: {COUNT(bound)}")], loc="outside upper right")
    return figure


def _scale_late(axes: Axes, means: FloatArray) -> None:
    """The means set the scale, so that they stay apart. A long whisker runs off the axis."""
    if is_spread(means):
        set_log_from_zero(axes.xaxis, axes.get_xlabel(), means)
        set_ticks(axes.xaxis, SHARE)
        axes.set_xlim(0, min(5 * means.max(), 1))
    elif means.any():
        axes.set_xlim(0, min(axes.get_xlim()[1], LATE_HEADROOM * means.max()))


def bars_by_ue(run: RunResult, theme: Theme) -> Figure:
    ues, names = shown_ues(run, MOST_UES), run.ues
    full = run.frames["queue"] == run.scenario.queue.capacity_packets
    parts = run.frames["power_w"].mean(axis=0), _mean_delay_ms(run), full.mean(axis=0)
    figure, panels = bar_panels([names[ue] for ue in ues], list(map(theme.label, COST_PARTS)), 0.23)
    for axes, metric, means in zip(panels, COST_PARTS, parts, strict=True):
        estimates = [None if np.isnan(means[ue]) else Estimate(mean=means[ue]) for ue in ues]
        colours = [theme.colour(run.summary["scheduler"])]
        draw_bars(axes, estimates, colours, METRICS[metric].notation)
    return figure


def _mean_delay_ms(run: RunResult) -> FloatArray:
    """By UE, over its delivered packets."""
    ues = run.summary["ues"].values()
    if all("mean_delay_ms" in ue for ue in ues):
        delays_ms = [ue["mean_delay_ms"] if ue["packets"]["delivered"] else None for ue in ues]
        return np.array(delays_ms, float)
    # Release 0.1.0's summaries lack it. A packet that leaves in the end waits in every frame at
    # whose start it is queued.
    delivered = run.frames["delivered"]
    yet_to_leave = delivered[::-1].cumsum(axis=0)[::-1]
    waited_frames = np.minimum(run.frames["queue"], yet_to_leave).sum(axis=0)
    packets = np.where(delivered.any(axis=0), delivered.sum(axis=0), np.nan)
    delay_ms: FloatArray = waited_frames / packets * run.scenario.timing.frame_ms
    return delay_ms


def bar_panels(
    names: list[str], quantities: list[str], bar_in: float = 0.32
) -> tuple[Figure, list[Axes]]:
    """Empty panels with a row for each name: side by side, or stacked in a narrow figure."""
    labels = [fitted(name) for name in names]
    if any("\n" in label for label in labels):
        bar_in = 0.36
    elif is_narrow():
        bar_in *= 0.8
    rows, columns = (len(quantities), 1) if is_narrow() else (1, len(quantities))
    figure = new_figure(0.3 + rows * (0.5 + bar_in * len(names)))
    grid = figure.subplots(rows, columns, squeeze=False)
    for axes, quantity in zip(grid.flat, quantities, strict=True):
        axes.set(xlabel=quantity, ylim=(len(names) - 0.4, -0.6), yticks=[])
        axes.xaxis.set_major_formatter(with_commas)
        ticks = 3 if columns > 1 or is_narrow() else 5
        axes.locator_params("x", nbins=ticks, steps=[1, 2, 2.5, 5, 10])
        axes.grid(axis="x")
    for axes in grid[:, 0]:
        axes.set_yticks(range(len(names)), labels)
        axes.tick_params("y", length=0)
    return figure, list(grid.flat)


def draw_bars(
    axes: Axes, estimates: Sequence[Estimate | None], colours: list[str], notation: Notation
) -> None:
    """Each value is written at the end of its bar. The interval runs below it."""
    means = np.array([one.mean if one else 0 for one in estimates])
    reaches = whiskers(estimates, notation)
    rows = np.arange(len(means))
    axes.barh(rows, means, height=0.76, color=colours)
    if reaches.any():
        axes.errorbar(means, rows + 0.24, xerr=reaches, fmt="none", **_WHISKERS)
    for row, one in enumerate(estimates):
        axes.annotate(
            notation(one.mean) if one else "none",
            (means[row], row - 0.08 if reaches.any() else row),
            (3, 0),
            textcoords="offset points",
            va="center",
            size="medium" if is_narrow() else "small",
        )
    # With room for the values.
    right = max((1.45 if is_narrow() else 1.25) * means.max(), 1.03 * (means + reaches[1]).max())
    axes.set_xlim(min(means.min(), 0), min(right, notation.most) if right > 0 else 1)
    set_ticks(axes.xaxis, notation)
    if not means.any():
        axes.set_xticks([0])
