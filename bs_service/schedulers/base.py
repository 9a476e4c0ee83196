"""The paper's base policy alone: the planned schedule at the base power, whatever happens."""

from bs_service.schedulers.rollout import Rollout
from bs_service.schedulers.scheduler import Action, Frame


class Base(Rollout):
    def choose(self, frame: Frame) -> Action | None:
        if self._schedule is None:
            return None
        ue = int(self._schedule[min(frame.number - self._first_frame, len(self._schedule) - 1)])
        return Action(ue, frame.base_power_w) if frame.present[ue] else None
