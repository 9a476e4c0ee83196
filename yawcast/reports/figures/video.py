"""Each UE's late video frames by cause, beside the latency of those on time."""

from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from pydantic import NonNegativeInt

from bs_service.results.video_tally import SATISFIED_PERCENT
from yawcast.reports.figures.bars import bar_panels
from yawcast.reports.figures.style import INK, add_legend, is_narrow
from yawcast.results import Document

# They differ in lightness too, for print and for colour-blind readers.
CAUSE_COLOURS = {
    "weak_link": "#332288",
    "obstacle": "#117733",
    "blocked_path": "#B34700",
    "wrong_beam": "#56B4E9",
    "busy_cell": "#F0C442",
    "short_deadline": "#888888",
}


class VideoCounts(Document):
    on_time: NonNegativeInt
    late: NonNegativeInt


class VideoSummary(Document):
    """The video fields of summary.json, for one UE or for the cell."""

    video_frames: VideoCounts
    mean_latency_ms: float | None
    p99_latency_ms: float | None
    late_causes: dict[str, NonNegativeInt]

    def percent(self, count: int) -> float:
        """Of the video frames that have ended."""
        return 100 * count / max(self.video_frames.on_time + self.video_frames.late, 1)


def cause_in_words(cause: str) -> str:
    return cause.replace("_", " ").capitalize()


def video_by_ue(ues: Mapping[str, VideoSummary]) -> Figure:
    quantities = ["Late video frames (%)", "Latency of those on time (ms)"]
    figure, (late, latency) = bar_panels(list(ues), quantities, 0.21)
    rows, left = np.arange(len(ues)), np.zeros(len(ues))
    for cause, colour in CAUSE_COLOURS.items():
        percents = np.array([ue.percent(ue.late_causes.get(cause, 0)) for ue in ues.values()])
        late.barh(rows, percents, 0.76, left, color=colour, gid=cause)
        left = left + percents
    allowed = 100 - SATISFIED_PERCENT
    limit = late.axvline(allowed, color=INK, ls="--", lw=1)
    late.set_xlim(0, max(1.05 * left.max(), 2 * allowed))
    means_ms, p99s_ms = np.array(
        [(ue.mean_latency_ms, ue.p99_latency_ms) for ue in ues.values()], dtype=float
    ).T
    latency.hlines(rows, means_ms, p99s_ms, color="#AAAAAA", lw=1)
    latency.plot(means_ms, rows, "o", color=INK, gid="mean")
    latency.plot(p99s_ms, rows, "D", color=INK, mfc="white", gid="p99")
    latency.set_xlim(0, 1.08 * np.nan_to_num(p99s_ms).max() or 1)
    entries: list[tuple[Artist, str]] = [
        *((Patch(color=colour), cause_in_words(cause)) for cause, colour in CAUSE_COLOURS.items()),
        (Line2D([], [], color=INK, ls="", marker="o"), "Mean"),
        (Line2D([], [], color=INK, ls="", marker="D", mfc="white"), "p99"),
        (limit, f"Limit: {allowed}% late"),
    ]
    figure.set_figheight(figure.get_figheight() + 0.35)
    add_legend(figure, entries, loc="outside upper center", ncols=3 if is_narrow() else 4)
    return figure
