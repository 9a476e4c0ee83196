"""Modified largest weighted delay first (Andrews and others, 2001).

A video frame's priority is (its age / its deadline) · (its UE's rate / that UE's mean rate), so the
urgent go first, and among them those whose channel is better than usual.
"""

from typing import Annotated

from pydantic import Field

from bs_service.schedulers.scheduler import Decision, Frame, Scheduler
from bs_service.schedulers.sharing import MeanRates, SlotPlan
from common.scenario.cell import Cell


class MLwdf(Scheduler):
    """Keeps each UE's mean rate, and fills the frame's slots in order of priority."""

    # Of the mean rate's moving average. The usual definition leaves it open.
    window_frames: Annotated[float, Field(ge=1)] = 100.0

    def __init__(self, cell: Cell, names: list[str]) -> None:
        super().__init__(cell, names)
        self._means = MeanRates(self.window_frames)

    def choose(self, frame: Frame) -> Decision:
        relative = self._means.relative_rates(frame)
        waiting = [video for queue in frame.video_frames for video in queue]
        waiting.sort(key=lambda v: (-relative[v.ue] * v.age_ms / v.deadline_ms, frame.lots[v.ue]))
        plan = SlotPlan(frame)
        plan.serve_video(waiting)
        plan.serve_other_traffic()
        return plan.grants
