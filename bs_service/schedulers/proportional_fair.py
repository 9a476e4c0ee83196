"""The greatest rate over the moving average of the rate received, at the base power.

With slots, the UEs are served in that order, each with the slots that its queue needs.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from bs_service.schedulers.scheduler import Action, Decision, Frame, Scheduler
from bs_service.schedulers.sharing import SlotPlan, highest_first
from common.scenario.cell import Cell


class ProportionalFair(Scheduler):
    """Keeps the mean rate that each UE has received."""

    # Of the moving average. The usual definition leaves it open.
    window_frames: Annotated[float, Field(ge=1)] = 20.0

    def __init__(self, cell: Cell, names: list[str]) -> None:
        super().__init__(cell, names)
        self._average = np.ones(len(names))

    def choose(self, frame: Frame) -> Decision:
        frame.score = score = frame.bits_per_hz / np.maximum(self._average, 1e-9)
        self._average *= 1 - 1 / self.window_frames
        if frame.slots == 1:
            ue = frame.best(score)
            self._average[ue] += frame.bits_per_hz[ue] / self.window_frames
            return Action(ue, frame.base_power_w)
        plan = SlotPlan(frame)
        plan.serve_queues(highest_first(np.flatnonzero(frame.queue).tolist(), score, frame))
        for ue, slots, _, _ in plan.grants:
            self._average[ue] += frame.bits_per_hz[ue] * slots / frame.slots / self.window_frames
        return plan.grants
