"""What a report adds for several access points, and for a link that can fail."""

import numpy as np

from common.arrays import IntArray
from yawcast.notation import MEAN_COUNT, SHARE
from yawcast.reports.answers.run_summary import RunSummary
from yawcast.reports.figures.room import MOST_NAMED_UES, attachments_over_time
from yawcast.reports.page import Chart, Number, Table
from yawcast.reports.timelines import part_shown
from yawcast.results import RunResult


def load_tables(summary: RunSummary, run: RunResult, scope: str = "") -> list[Table]:
    """Return none with one access point. `scope` is a sentence that says which run this is."""
    room = run.scenario.room
    if room is None or len(summary.access_points) < 2:
        return []
    rows: list[list[str | Number]] = [
        [
            name,
            Number(one.channel),
            Number(load.airtime_used, SHARE),
            Number(load.mean_ues, MEAN_COUNT),
        ]
        for one, (name, load) in zip(
            room.access_points, summary.access_points.items(), strict=False
        )
    ]
    caption = f"Each one's load over the whole run. Those on one channel interfere.{scope}"
    headings = ["Access point", "Channel", "Share of airtime used", "Mean UEs attached"]
    return [Table("access-points", "Access points", caption, headings, rows)]


def link_sections(summary: RunSummary, run: RunResult) -> list[Chart | Table]:
    """Return who was attached where, and each UE's handovers and block errors, if any."""
    names = list(summary.access_points)
    figures = {"All UEs": summary, **summary.ues}
    columns: dict[str, list[str | Number]] = {"UE": list(figures)}
    sections: list[Chart | Table] = [*load_tables(summary, run)]
    if len(names) > 1 and summary.frames:
        attached = _attached(run)
        sections.append(_attachment_chart(summary, run, attached))
        usual = [names[np.bincount(own).argmax()] for own in attached.T]
        columns["Mostly attached to"] = ["", *usual]
        columns["Handovers"] = [Number(one.handovers) for one in figures.values()]
    if run.scenario.radio.link != "ideal":
        columns["Block error rate"] = [Number(f.block_error_rate, SHARE) for f in figures.values()]
    if len(columns) > 1:
        caption = "By UE."
        if "Block error rate" in columns:
            caption += " A block is one slot's data. One that fails is sent again in a later frame."
        rows = list(zip(*columns.values(), strict=True))
        sections.append(Table("links", "Links", caption, list(columns), rows))
    return sections


def _attached(run: RunResult) -> IntArray:
    """Return each UE's access point in each frame. BS beams are numbered on through them."""
    firsts = np.cumsum(run.scenario.bs_beam_counts)[:-1]
    return np.searchsorted(firsts, run.frames["bs_beam"], side="right")


def _attachment_chart(summary: RunSummary, run: RunResult, attached: IntArray) -> Chart:
    ues = run.ues[:MOST_NAMED_UES]
    caption = (
        "The access point that each UE was on. After its first choice, a change is a handover."
    )
    caption += part_shown(len(attached), summary.frames, "frames")
    caption += part_shown(len(ues), len(run.ues), "UEs")
    frame_s = run.scenario.timing.frame_s
    figure = attachments_over_time(ues, list(summary.access_points), frame_s, attached)
    return Chart("attachments", "Attachments and handovers", caption, figure)
