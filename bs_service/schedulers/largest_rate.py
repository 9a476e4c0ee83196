"""BM2: the greatest rate, at the base power."""

from bs_service.schedulers.scheduler import Action, Frame, Scheduler


class LargestRate(Scheduler):
    def choose(self, frame: Frame) -> Action:
        return Action(frame.best(frame.bits_per_hz), frame.base_power_w)
