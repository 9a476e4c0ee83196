"""The paper's three figures, with its axes and units."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from common.arrays import FloatArray
from yawcast.comparison.summary import Estimate
from yawcast.notation import Notation
from yawcast.reports.figures.bars import bar_panels, draw_bars
from yawcast.reports.figures.curves import draw_cdfs
from yawcast.reports.figures.style import INK, add_legend, is_narrow, new_figure, with_commas
from yawcast.reports.figures.theme import Theme
from yawcast.reports.figures.timeline import snr_limits_db
from yawcast.reports.figures.ues import rotates, shown_ues
from yawcast.results import RunResult


def dynamics(runs: dict[str, RunResult], theme: Theme) -> Figure:
    """The SNR and the queue of the first static and the first rotating UE, on one seed."""
    run = next(iter(runs.values()))
    ues, tables = shown_ues(run, 2), run.scenario.tables()
    frames = np.arange(len(run.frames["queue"])) + 1  # The paper counts frames and UEs from 1.
    limits_db = snr_limits_db(run.frames["snr_db"][:, ues])
    figure = new_figure(3.2 if is_narrow() else 4.4)
    grid = figure.subplots(2, len(ues), sharex=True, sharey="row", height_ratios=[2, 3])
    entries: dict[str, tuple[Artist, str]] = {}
    for ue, (top, bottom) in zip(ues, grid.T, strict=True):
        snr_db = np.maximum(run.frames["snr_db"][:, ue], limits_db[0])
        top.plot(frames, snr_db, color=INK, linewidth=0.8, clip_on=False, gid="snr")
        kind = "Rotating" if rotates(tables[ue]) else "Static"
        top.set(title=f"{kind} UE (k = {ue + 1})", ylim=limits_db)
        for index, (name, one) in enumerate(runs.items()):
            style = theme.line(name, markevery=(5 * index, 20), gid=name)
            [line] = bottom.plot(frames, one.frames["queue"][:, ue], **style)
            entries[name] = line, theme.short_label(name)
        capacity = run.scenario.queue.capacity_packets
        bottom.set(xlabel="Frame index", xlim=(0, frames[-1]), ylim=(0, 1.04 * capacity))
        top.grid()
        bottom.grid()
    grid[0, 0].set_ylabel("SNR (dB)")
    grid[1, 0].set_ylabel("Queue length (packets)")
    _add_key(figure, list(entries.values()))
    return figure


def cdfs_by_power(costs: dict[float, dict[str, FloatArray]], theme: Theme) -> Figure:
    """`costs` holds equally likely costs of a frame, by base power in dBm and by scheduler."""
    rows, columns = (len(costs), 1) if is_narrow() else (1, len(costs))
    figure = new_figure(3.9 if is_narrow() else 3.1)
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for axes, (power_dbm, by_scheduler) in zip(grid.flat, costs.items(), strict=True):
        entries = draw_cdfs(axes, by_scheduler, theme)
        axes.set(title=f"Base power {power_dbm:g} dBm", xlabel="Per-frame cost", ylabel="CDF")
        axes.xaxis.set_major_formatter(with_commas)
        axes.locator_params("x", nbins=4, steps=[1, 2, 5, 10])
        axes.grid()
        axes.label_outer()
    grid[0, 0].set_xlim(left=0)
    _add_key(figure, entries)
    return figure


def averages(
    estimates: dict[str, list[Estimate | None]], quantities: dict[str, Notation], theme: Theme
) -> Figure:
    """`estimates` goes by scheduler and then as `quantities`, which gives each one's notation."""
    figure, panels = bar_panels(list(map(theme.label, estimates)), list(quantities))
    for index, (axes, notation) in enumerate(zip(panels, quantities.values(), strict=True)):
        column = [own[index] for own in estimates.values()]
        draw_bars(axes, column, list(map(theme.colour, estimates)), notation)
    return figure


def _add_key(figure: Figure, entries: list[tuple[Artist, str]]) -> None:
    short = sum(len(label) + 8 for _, label in entries) < (55 if is_narrow() else 95)
    columns = len(entries) if short else 2
    add_legend(figure, entries, loc="outside upper center", ncols=columns, handlelength=2.5)
