"""BM1: the greatest rate times queue length, at the base power."""

from bs_service.schedulers.scheduler import Action, Frame, Scheduler


class Backpressure(Scheduler):
    def choose(self, frame: Frame) -> Action:
        return Action(frame.best(frame.bits_per_hz * frame.queue), frame.base_power_w)
