"""`yawcast.explain`."""

import math
import os
from pathlib import Path

import numpy as np

from bs_service.schedulers import SCHEDULERS
from bs_service.schedulers.scheduler import Frame, VideoFrame
from common.errors import InputError
from common.names import listing
from yawcast.cell.running import whole
from yawcast.explanation.evidence import AtTheBs, at_the_bs, station_of, values_behind
from yawcast.explanation.reasons import Rule, reasons, rule_of
from yawcast.explanation.result import Explanation, UeInFrame, WaitingVideo
from yawcast.own_schedulers import SchedulerLike, find_scheduler
from yawcast.traces.decisions import shares_in
from yawcast.traces.rerun import Trace, open_traces
from yawcast.traces.stand_in import StandIn

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def explain(
    run: str | os.PathLike[str],
    frame: int,
    scheduler: SchedulerLike | None = None,
    *,
    plot: str | os.PathLike[str] | None = None,
) -> Explanation:
    """Say why a frame of a finished run went as it did, from its traces.

    Raise `InputError` if the frame or a trace is missing, and `RunError` if the scheduler does not
    repeat what was recorded.

    Args:
        run: The run's folder.
        frame: The frame's number, from 0.
        scheduler: Your own scheduler, if the run used one. A trace never loads code.
        plot: A PNG, SVG or PDF file in which to draw the frame.
    """
    path, frame = Path(run), whole(frame, "The frame")
    if plot is not None and Path(plot).suffix.lower() not in _PLOT_SUFFIXES:
        raise InputError(f"--plot {plot}: the name must end in {', '.join(_PLOT_SUFFIXES)}.")
    choice = find_scheduler(scheduler) if scheduler else None
    traces, stand_in = open_traces(path), StandIn(choice)
    station = station_of(traces, path)
    label = station.bs_setup().options.scheduler
    code = choice.scheduler if choice else SCHEDULERS.get(label)
    bs = at_the_bs(station, frame, stand_in if code else None)
    values = _values(bs, traces, stand_in, path) if bs.ues_plan else {}
    names, cell = bs.setup.names, bs.setup.cell
    rule = rule_of(code, label)
    ues = {name: _ue(bs, ue, values.get(name), rule) for ue, name in enumerate(names)}
    explanation = Explanation(
        frame=frame,
        scheduler=label,
        served=[names[share["ue"]] for share in shares_in(bs.result)],
        why=reasons(bs, ues, rule),
        ues=ues,
        slots=cell.timing.slots,
        power_weight=cell.cost.power_weight,
        score_name=rule.score_name,
    )
    if plot is not None:
        from yawcast.explanation.figure import draw

        draw(explanation, Path(plot))
    return explanation


def _values(
    bs: AtTheBs, traces: list[Trace], stand_in: StandIn, path: Path
) -> dict[str, list[float] | None]:
    """Return the V of each UE that reported."""
    traced = {trace.node for trace in traces}
    if missing := [f"ue-{name}.mcap" for name in bs.reports if name not in traced]:
        raise InputError(
            f"{path} lacks {listing(missing)}, and a UE's V comes from its trace. Give the run's"
            " folder, with the traces from every host in it."
        )
    run = bs.setup.options.run
    return {
        name: values_behind(report, name, run, traces, stand_in)
        for name, report in bs.reports.items()
    }


def _ue(bs: AtTheBs, ue: int, values: list[float] | None, rule: Rule) -> UeInFrame:
    link, gain = bs.setup.cell.link, bs.result["gain"][ue]
    bid = bs.reports[bs.setup.names[ue]] if values else {}
    share = next((one for one in shares_in(bs.result) if one["ue"] == ue), {})
    shown = next((one.frame for one in bs.choosings if one.present[ue]), None)
    waiting = [_waiting(video, shown) for video in shown.video_frames[ue]] if shown else []
    points = bs.setup.access_points
    usable_gain = shown.gain.item(ue) if shown else None
    return UeInFrame(
        access_point=points[bs.result["access_point"][ue]] if len(points) > 1 else None,
        queue=bs.result["queue"][ue],
        gain=gain,
        snr_db=10 * math.log10(gain * link.base_power_w / link.noise_w) if gain else None,
        backoff_db=10 * math.log10(gain / usable_gain) if usable_gain else None,
        bid=bid.get("bid"),
        power_w=bid.get("power_w"),
        packets=bid.get("packets"),
        values=values,
        score=_score(shown, ue, len(bs.setup.names)) if shown and rule.score_name else None,
        video_frames=waiting if shown else None,
        slots=share.get("slots", 0),
        sent_power_w=share.get("power_w", 0.0),
        delivered=share.get("delivered", 0),
    )


def _waiting(video: VideoFrame, frame: Frame) -> WaitingVideo:
    has_signal = frame.packets_per_slot[video.ue] > 0
    return WaitingVideo(
        packets=video.packets,
        age_ms=video.age_ms,
        deadline_ms=video.deadline_ms,
        slots_needed=frame.slots_needed(video.ue, video.packets) if has_signal else None,
        slots_left=video.slots_left,
    )


def _score(frame: Frame, ue: int, ues: int) -> float | None:
    if frame.score is None:
        return None
    try:
        score = np.asarray(frame.score, dtype=float).reshape(ues).item(ue)
    except (TypeError, ValueError):
        raise InputError(
            f"The scheduler set frame.score to {frame.score!r:.60}. Give a number for each UE."
        ) from None
    return score if math.isfinite(score) else None
