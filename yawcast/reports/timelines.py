"""The captioned figures that follow single runs through time, for both kinds of page."""

from pathlib import Path

import numpy as np

from bs_service.results.folder import CLUSTERS, FRAMES, SUMMARY
from bs_service.results.tally import RESULT_FORMAT
from common.errors import InputError
from yawcast.reports.answers.run_summary import RunSummary
from yawcast.reports.figures.field_of_view import (
    MOST_CLUSTERS,
    MOST_UES,
    WEAK_DB,
    field_of_view,
    weak,
)
from yawcast.reports.figures.theme import Theme
from yawcast.reports.figures.timeline import snr_and_queue
from yawcast.reports.figures.ues import frame_edges_s
from yawcast.reports.page import Chart
from yawcast.results import RunResult, checked, load_run, read_document

_MOST_ROWS = 250_000  # of frames.csv


def read_run(folder: Path, most_frames: int = _MOST_ROWS) -> tuple[RunSummary, RunResult]:
    """The summary of the whole run, and as many of its first frames as can be read quickly."""
    summary = checked(RunSummary, read_document(folder / SUMMARY, RESULT_FORMAT), folder / SUMMARY)
    wanted = min(summary.frames, most_frames, _MOST_ROWS // len(summary.ues))
    run = load_run(folder, wanted)
    for name, arrays in ((FRAMES, [run.frames["power_w"]]), (CLUSTERS, run.clusters.values())):
        if not all(np.isfinite(numbers).all() for numbers in arrays):
            raise InputError(f"{folder / name} is damaged: it holds a number that is not finite.")
    return summary, run


def part_shown(shown: int, total: int, things: str) -> str:
    """A sentence to end a caption with, if the figure leaves something out."""
    return f" Shown: the first {shown:,} of {total:,} {things}." if shown < total else ""


def field_of_view_charts(runs: dict[str, RunResult], theme: Theme, scope: str = "") -> list[Chart]:
    """One, or none for a cell with no clusters in a plane, such as a room."""
    run = next(iter(runs.values()))
    if not any(map(len, run.clusters.values())):
        return []
    caption = (
        "Each line is the mean angle at which a cluster of rays reaches the UE, by the UE's own"
        " yaw readings. The marks below the lines are the frames in which it was served. Rays"
        " spread about the mean, so a cluster just out of view can still carry packets."
    )
    caption += scope + _frames_shown(run)
    caption += part_shown(MOST_UES, len(run.ues), "UEs, taking static and rotating ones in turn")
    if max(map(len, run.clusters.values())) > MOST_CLUSTERS:
        caption += (
            f" A UE's {MOST_CLUSTERS} strongest clusters are drawn, and any that is for a time its"
            " strongest in view."
        )
    if any(weak(clusters).any() for clusters in run.clusters.values()):
        caption += f" A thin black line is over {WEAK_DB} dB below the UE's strongest cluster."
    figure = field_of_view(runs, theme)
    return [Chart("field-of-view", "Clusters in view, and service", caption, figure)]


def snr_and_queue_chart(runs: dict[str, RunResult], theme: Theme, scope: str = "") -> Chart:
    run = next(iter(runs.values()))
    caption = (
        f"SNR is at the base power of {run.scenario.radio.base_power_dbm:g} dBm, whatever power"
        " was sent. An SNR below the axis is drawn on its edge, and a gap is a missed report. The"
        " queue is counted at the start of each frame."
    )
    if len(runs) > 1:
        caption += " A grey SNR is the same under every scheduler."
    caption += scope + _frames_shown(run)
    return Chart("snr-and-queue", "SNR and queue length", caption, snr_and_queue(runs, theme))


def _frames_shown(run: RunResult) -> str:
    return part_shown(len(frame_edges_s(run)) - 1, run.summary["frames"], "frames")


def cost_in_words(run: RunResult) -> str:
    weights = run.scenario.cost
    return (
        f"A frame costs {weights.power_weight:,.10g} for each watt, 1 for each queued packet and"
        f" {weights.full_buffer_weight:,.10g} for each full buffer. A run costs the sum over its"
        " frames, plus the packets left at its end."
    )
