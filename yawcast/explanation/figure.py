"""The figure of one frame: each UE's V and bid, or what a scheduler with no V had to go by."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from common.arrays import FloatArray
from common.errors import InputError
from common.names import listing
from yawcast.explanation.result import Explanation, UeInFrame, due_in_ms
from yawcast.reports.figures.style import INK, new_figure, paper_style, shortened

# From Paul Tol's "muted" scheme. The UEs come in order of their bids, so the winner has the first.
_COLOURS = ("#CC6677", "#332288", "#117733", "#88CCEE", "#999933", "#AA4499", "#44AA99", "#882255")
_GREY = "#BBBBBB"
_MOST_BARS = 24


def draw(explanation: Explanation, path: Path) -> None:
    """Write the figure to a file whose suffix names its format."""
    with paper_style():
        figure = _with_values(explanation) if explanation.has_values else _without(explanation)
        served = listing([shortened(name) for name in explanation.served], 3)
        figure.suptitle(
            f"Frame {explanation.frame} under {shortened(explanation.scheduler, 32)}: "
            + (f"the BS served {served}" if served else "the BS stayed silent")
        )
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            figure.savefig(path)
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def _with_values(explanation: Explanation) -> Figure:
    ues = {name: ue for name, ue in explanation.ues.items() if ue["values"]}
    names = sorted(ues, key=lambda name: (not ues[name]["slots"], ues[name]["bid"]))
    colours = [*_COLOURS, *[_GREY] * len(names)][: len(names)]
    figure = new_figure(_height_in(len(names), least_in=3.8))
    curves, bars = figure.subplots(1, 2, width_ratios=(3, 2))
    longest = max(ue["queue"] for ue in ues.values())
    last_shown = max(round(1.2 * longest), 10)
    for rank, (name, colour) in enumerate(zip(names, colours, strict=True)):
        _draw_values(curves, ues[name], last_shown, colour, zorder=2 + 1 / (1 + rank))
    # A UE that is out of reach can have a V so steep that the others would lie flat.
    top = 2 * max(_above_empty(ue)[ue["queue"]] for ue in ues.values())
    if 0 < top < curves.get_ylim()[1]:
        curves.set_ylim(min(curves.dataLim.y0, 0) - top / 20, top)
    curves.set(
        title="● the queue Q,  ○ Q − n if the UE is served",
        xlabel="Packets left after the frame, q",
        ylabel="Cost to come, V(q) − V(0)",
    )
    curves.grid()

    names, colours = names[:_MOST_BARS], colours[:_MOST_BARS]
    bids = np.array([ues[name]["bid"] for name in names])
    power_costs = explanation.power_weight * np.array([ues[name]["power_w"] for name in names])
    rows = _name_rows(bars, names, explanation)
    bars.barh(rows, bids - power_costs, 0.6, color=colours)
    bars.barh(rows, power_costs, 0.6, color="white", edgecolor=colours, hatch="////")
    bars.scatter(bids, rows, 40, colours, marker="D", edgecolors=INK, zorder=3, clip_on=False)
    bars.axvline(0, color=INK, linewidth=0.6)
    bars.use_sticky_edges = False
    bars.set(title="◇ the bid G = ■ + ▨", xlabel="■ V(Q − n) − V(Q),  ▨ cost of P")
    bars.grid(axis="x")
    return figure


def _above_empty(ue: UeInFrame) -> FloatArray:
    """Return V(q) − V(0). Only differences of V enter a bid."""
    values = np.array(ue["values"], dtype=float)
    values -= values[0]
    return values


def _draw_values(axes: Axes, ue: UeInFrame, last_shown: int, colour: str, zorder: float) -> None:
    values = _above_empty(ue)
    queue, after = ue["queue"], ue["queue"] - (ue["packets"] or 0)
    style: dict[str, Any] = {"color": colour, "zorder": zorder}
    axes.plot(values[: last_shown + 1], linewidth=1.0, **style)
    axes.plot(range(after, queue + 1), values[after : queue + 1], linewidth=3, **style)
    axes.plot(after, values[after], "o", markerfacecolor="white", **style)
    axes.plot(queue, values[queue], "o", **style)


def _without(explanation: Explanation) -> Figure:
    ues = explanation.ues
    names = sorted(ues, key=lambda name: (not ues[name]["slots"], -ues[name]["queue"]))[:_MOST_BARS]
    columns: dict[str, list[float | None]] = {
        "Queue Q, packets": [ues[name]["queue"] for name in names],
        "SNR, dB": [ues[name]["snr_db"] for name in names],
    }
    optional = {
        "Next deadline in, ms": [_next_deadline_ms(ues[name]) for name in names],
        explanation.score_name.capitalize(): [ues[name]["score"] for name in names],
    }
    columns |= {title: column for title, column in optional.items() if set(column) != {None}}
    figure = new_figure(_height_in(len(names), least_in=2.2))
    panels = figure.subplots(1, len(columns), sharey=True)
    rows = _name_rows(panels[0], names, explanation)
    colours = [_COLOURS[0] if ues[name]["slots"] else _GREY for name in names]
    for axes, (title, column) in zip(panels, columns.items(), strict=True):
        axes.barh(rows, np.array(column, dtype=float), 0.6, color=colours)
        axes.set(xlabel=title)
        axes.grid(axis="x")
    return figure


def _next_deadline_ms(ue: UeInFrame) -> float | None:
    return min(map(due_in_ms, ue["video_frames"] or ()), default=None)


def _name_rows(axes: Axes, names: list[str], explanation: Explanation) -> range:
    """Give each UE a row, from the top, with the names of those served in bold."""
    axes.set_yticks(range(len(names)), [shortened(name, 16) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    for name, label in zip(names, axes.get_yticklabels(), strict=True):
        label.set_fontweight("bold" if name in explanation.served else "normal")
    if len(names) < len(explanation.ues):
        axes.set_ylabel(f"{len(names)} of the {len(explanation.ues)} UEs")
    return range(len(names))


def _height_in(rows: int, least_in: float) -> float:
    return max(least_in, 1.1 + 0.2 * min(rows, _MOST_BARS))
