"""BM3: the longest queue, at the base power."""

from bs_service.schedulers.scheduler import Action, Frame, Scheduler


class LongestQueue(Scheduler):
    def choose(self, frame: Frame) -> Action:
        return Action(frame.best(frame.queue), frame.base_power_w)
