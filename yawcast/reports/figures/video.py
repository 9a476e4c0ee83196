"""Each UE's late video frames by cause, beside the latency of those on time."""

from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bs_service.results.video_tally import SATISFIED_PERCENT
from yawcast.causes import cause_label
from yawcast.reports.answers.run_summary import Figures
from yawcast.reports.figures.bars import bar_panels
from yawcast.reports.figures.style import INK, add_legend, is_narrow

# They differ in lightness too, for print and for colour-blind readers.
CAUSE_COLOURS = {
    "weak_link": "#332288",
    "obstacle": "#117733",
    "blocked_path": "#B34700",
    "wrong_beam": "#56B4E9",
    "busy_cell": "#F0C442",
    "short_deadline": "#CC79A7",
}


def video_by_ue(ues: Mapping[str, Figures]) -> Figure:
    quantities = ["Late video frames (%)", "Latency of those on time (ms)"]
    figure, (late, latency) = bar_panels(list(ues), quantities, 0.21)
    rows, left = np.arange(len(ues)), np.zeros(len(ues))
    ended = np.array([max(ue.video_frames.ended, 1) for ue in ues.values()])
    entries: list[tuple[Artist, str]] = []
    for cause, colour in CAUSE_COLOURS.items():
        percents = 100 * np.array([ue.late_causes.get(cause, 0) for ue in ues.values()]) / ended
        if percents.any():
            late.barh(rows, percents, 0.76, left, color=colour, gid=cause)
            entries.append((Patch(color=colour), cause_label(cause)))
        left = left + percents
    if not left.any():
        late.text(0.25, 0.5, "None was late", ha="center", transform=late.transAxes)
    allowed = 100 - SATISFIED_PERCENT
    limit = late.axvline(allowed, color=INK, ls="--", lw=1)
    late.set_xlim(0, np.clip(1.05 * left.max(), 2 * allowed, 100))
    means_ms, p99s_ms = np.array(
        [(ue.mean_latency_ms, ue.p99_latency_ms) for ue in ues.values()], dtype=float
    ).T
    latency.hlines(rows, means_ms, p99s_ms, color="#AAAAAA", lw=1)
    latency.plot(means_ms, rows, "o", color=INK, gid="mean")
    latency.plot(p99s_ms, rows, "D", color=INK, mfc="white", gid="p99")
    latency.set_xlim(0, 1.08 * np.nan_to_num(p99s_ms).max() or 1)
    entries += [
        (Line2D([], [], color=INK, ls="", marker="o"), "Mean"),
        (Line2D([], [], color=INK, ls="", marker="D", mfc="white"), "p99"),
        (limit, f"Limit: {allowed}% late"),
    ]
    figure.set_figheight(figure.get_figheight() + 0.35)
    add_legend(figure, entries, loc="outside upper center", ncols=3 if is_narrow() else 4)
    return figure
