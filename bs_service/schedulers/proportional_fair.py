"""The greatest rate over the moving average of the rate received, at the base power."""

import numpy as np

from bs_service.schedulers.scheduler import Action, Frame, Scheduler
from common.scenario.cell import Cell

# Left open by the usual definition.
_AVERAGED_FRAMES = 20


class ProportionalFair(Scheduler):
    def __init__(self, cell: Cell, names: list[str]) -> None:
        super().__init__(cell, names)
        self._average = np.ones(len(names))

    def choose(self, frame: Frame) -> Action:
        ue = frame.best(frame.bits_per_hz / np.maximum(self._average, 1e-9))
        self._average *= 1 - 1 / _AVERAGED_FRAMES
        self._average[ue] += frame.bits_per_hz[ue] / _AVERAGED_FRAMES
        return Action(ue, frame.base_power_w)
