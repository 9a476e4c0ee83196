"""Each UE in turn, at the base power."""

import numpy as np

from bs_service.schedulers.scheduler import Action, Frame, Scheduler


class RoundRobin(Scheduler):
    _last = -1

    def choose(self, frame: Frame) -> Action:
        ues = len(self.names)
        self._last = frame.best(-((np.arange(ues) - self._last - 1) % ues))
        return Action(self._last, frame.base_power_w)
