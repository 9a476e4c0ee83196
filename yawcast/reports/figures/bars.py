"""Bars of cost, and of the power, delay and full buffers that it weighs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from common.arrays import FloatArray
from yawcast.reports.figures.looks import looks_of
from yawcast.reports.figures.style import INK, add_legend, fitted, new_figure, with_commas
from yawcast.reports.figures.ues import shown_ues
from yawcast.reports.summaries import Estimate, Point
from yawcast.results import RunResult

MOST_UES = 16
# So that an interval shows on a dark bar.
_HALO: dict[str, Any] = {"path_effects": [withStroke(linewidth=2, foreground="white")]}
_PARTS = {
    "mean_power_w": "Mean power (W)",
    "mean_delay_ms": "Mean delay (ms)",
    "full_buffers_per_frame": "Full buffers per frame",
}


def cost_by_scheduler(point: Point) -> Figure:
    names = point.cheapest_first
    costs = [point.schedulers[name].cost for name in names]
    figure, [axes] = _panels(names, ["Cost of a run"])
    _draw_bars(axes, costs, _colours(names))
    for place, cost in enumerate(costs):
        end = cost.mean + (cost.ci95 or 0), place
        axes.annotate(f"{cost.mean:,.0f}", end, (4, 0), textcoords="offset points", va="center")
    if point.lower_bound is not None:
        line = axes.axvline(point.lower_bound, color=INK, ls="--", lw=1, gid="bound", **_HALO)
        label = f"Lower bound: {point.lower_bound:,.0f}"
        add_legend(figure, [(line, label)], loc="outside upper right")
    return figure


def parts_by_scheduler(point: Point) -> Figure:
    names = point.cheapest_first
    figure, panels = _panels(names, list(_PARTS.values()))
    for axes, metric in zip(panels, _PARTS, strict=True):
        estimates = [getattr(point.schedulers[name], metric) for name in names]
        _draw_bars(axes, estimates, _colours(names))
    return figure


def parts_by_ue(run: RunResult, scheduler: str) -> Figure:
    ues, names = shown_ues(run, MOST_UES), run.ues
    full = run.frames["queue"] == run.scenario.queue.capacity_packets
    parts = run.frames["power_w"].mean(axis=0), _mean_delay_ms(run), full.mean(axis=0)
    figure, panels = _panels([names[ue] for ue in ues], list(_PARTS.values()))
    for axes, means in zip(panels, parts, strict=True):
        estimates = [Estimate(mean=means[ue], ci95=None) for ue in ues]
        _draw_bars(axes, estimates, _colours([scheduler]))
    return figure


def _colours(schedulers: list[str]) -> list[str]:
    looks = looks_of(schedulers)
    return [looks[name].colour for name in schedulers]


def _mean_delay_ms(run: RunResult) -> FloatArray:
    """By UE, over its delivered packets: those queued at a frame's start that leave in the end."""
    delivered = run.frames["delivered"]
    yet_to_leave = delivered[::-1].cumsum(axis=0)[::-1]
    waited_frames = np.minimum(run.frames["queue"], yet_to_leave).sum(axis=0)
    delay_frames: FloatArray = waited_frames / np.maximum(delivered.sum(axis=0), 1)
    return delay_frames * run.scenario.timing.frame_ms


def _panels(names: list[str], quantities: list[str]) -> tuple[Figure, list[Axes]]:
    labels = [fitted(name) for name in names]
    bar_in = 0.36 if any("\n" in label for label in labels) else 0.23
    figure = new_figure(0.9 + bar_in * len(names))
    panels = list(figure.subplots(1, len(quantities), squeeze=False)[0])
    for axes, quantity in zip(panels, quantities, strict=True):
        axes.set(xlabel=quantity, ylim=(len(names) - 0.4, -0.6), yticks=[])
        axes.xaxis.set_major_formatter(with_commas)
        axes.locator_params("x", nbins=3 if len(panels) > 1 else 5, steps=[1, 2, 2.5, 5, 10])
        axes.grid(axis="x")
    panels[0].set_yticks(range(len(names)), labels)
    panels[0].tick_params("y", length=0)
    return figure, panels


def _draw_bars(axes: Axes, estimates: Sequence[Estimate], colours: list[str]) -> None:
    means = np.array([estimate.mean for estimate in estimates])
    half_widths = np.array([estimate.ci95 or 0 for estimate in estimates])
    axes.barh(
        range(len(means)),
        means,
        height=0.7,
        color=colours,
        xerr=half_widths if half_widths.any() else None,
        error_kw={"ecolor": INK, "elinewidth": 0.9, "capsize": 2, "capthick": 0.9} | _HALO,
    )
    axes.set_xlim(0, 1.12 * (means + half_widths).max() or 1)
    if not means.any():
        axes.text(0.5, 0.5, "All zero", transform=axes.transAxes, ha="center", va="center")
        axes.set_xticks([0])
