"""What a report adds for a run in a room: the room from above, the paths, and the beams' loss."""

from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter, ValidationError

from bs_service.results.folder import VIEWS
from common.errors import InputError
from common.protocol.room import UeView
from yawcast.floor_plan import FloorPlan
from yawcast.notation import LOSS_DB, PERCENT
from yawcast.reports.answers.run_summary import RunSummary
from yawcast.reports.figures.room import MOST_NAMED_UES, paths_over_time, room_from_above
from yawcast.reports.page import Chart, Number, Table
from yawcast.reports.timelines import part_shown
from yawcast.results import RunResult

_MOST_MOMENTS = 1200  # a minute
_MOST_LINE_BYTES = 2**20


@dataclass
class _Moment:
    frame: int
    views: list[UeView]


def room_charts(folder: Path, run: RunResult, scope: str = "") -> list[Chart]:
    """None in the plane. `scope` is a sentence that says which run this is."""
    plan = FloorPlan.of(run.scenario)
    if plan is None or not (moments := _read_moments(folder / VIEWS, plan, run.summary["frames"])):
        return []
    frame_s, frames = run.scenario.timing.frame_s, run.summary["frames"]
    end = moments.pop().frame if len(moments) > _MOST_MOMENTS else frames
    scope += part_shown(end, frames, "frames")
    shown = max(reversed(moments), key=_blocked_ues)
    when = "the last moment at which the most UEs are blocked" if _blocked_ues(shown) else "the end"
    walks_m = np.array([[view.position_m[:2] for view in moment.views] for moment in moments])
    edges_s = np.array([*(moment.frame for moment in moments), end]) * frame_s
    names = plan.names[:MOST_NAMED_UES]
    return [
        Chart(
            "room",
            "The room from above",
            f"To scale, at {shown.frame * frame_s:,.2f} s: {when}. A white line shows where a"
            " player faces, and a pale band joins a blocker to the UE that it blocks. A path by way"
            f" of the floor or the ceiling looks straight from above.{scope}",
            room_from_above(plan, shown.views, walks_m),
        ),
        Chart(
            "paths",
            "Paths and blockage",
            "The strongest path through each UE's beams. A UE is blocked while one body takes 3 dB"
            f" or more from the path that would be its best.{scope}"
            + part_shown(len(names), len(plan.names), "UEs"),
            paths_over_time(names, edges_s, [moment.views for moment in moments]),
        ),
    ]


def beam_tables(summary: RunSummary) -> list[Table]:
    """None in the plane."""
    rows: list[list[str | Number]] = []
    for name, figures in [("All UEs", summary), *summary.ues.items()]:
        if loss := figures.beam_loss_db:
            shares = (Number(100 * share, PERCENT) for share in (loss.within_3_db, loss.over_10_db))
            rows.append([name, Number(loss.mean, LOSS_DB), *shares])
    if not rows or not summary.frames:
        return []
    caption = "How far the mean gain of the beam pair in use is below that of the best pair."
    if not summary.warmup_s:
        caption += " It covers the whole run, with the time that a UE takes to learn its channel."
    headings = ["UE", "Mean loss (dB)", "Within 3 dB (% of time)", "Over 10 dB (% of time)"]
    return [Table("beam-loss", "Beam loss", caption, headings, rows)]


def _blocked_ues(moment: _Moment) -> int:
    return sum(view.blocker is not None for view in moment.views)


def _read_moments(path: Path, plan: FloorPlan, frames: int) -> list[_Moment]:
    """Up to one more than a figure shows, which tells where the last of those ends."""
    adapter, ues = TypeAdapter(_Moment), len(plan.names)
    moments: list[_Moment] = []
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            lines = iter(lambda: file.readline(_MOST_LINE_BYTES), "")
            for number, line in enumerate(islice(lines, _MOST_MOMENTS + 1), 1):
                try:
                    moment = adapter.validate_json(line)
                except ValidationError:
                    if not line.endswith("\n") and not file.read(1):
                        break  # The run is still writing it, or was killed.
                    raise InputError(f"{path} is damaged at line {number}.") from None
                if moment.frame >= frames:
                    break
                if len(moment.views) != ues or any((v.blocker or 0) >= ues for v in moment.views):
                    raise InputError(f"{path}, line {number}, is not of this run's {ues} UEs.")
                moments.append(moment)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    return moments
