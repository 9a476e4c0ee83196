"""One plan's dialogue at the BS: gather every UE's estimate, answer, and repeat."""

import numpy as np

from bs_service.schedulers.scheduler import Bidding, PlanStart, Scheduler
from common.protocol.codec import PeerError
from common.protocol.messages import MAX_PLAN_STEPS, Advice, Estimate


class Dialogue:
    def __init__(self, number: int, start: PlanStart, scheduler: Scheduler, ues: set[int]) -> None:
        self.number = number
        self.start = start
        self.awaited = set(ues)
        self._scheduler = scheduler
        self._step = 0
        self._estimates: dict[int, list[float]] = {}

    def take(self, ue: int, estimate: Estimate) -> None:
        self.expect(ue, estimate.plan)
        if estimate.step != self._step:
            raise PeerError("stale")
        if not isinstance(self._scheduler, Bidding) or self._step == MAX_PLAN_STEPS:
            raise PeerError("unexpected")
        if len(estimate.values) != self.start.frames:
            raise PeerError("illegal")
        self.awaited.remove(ue)
        self._estimates[ue] = estimate.values

    def expect(self, ue: int, plan: int) -> None:
        if plan != self.number:
            raise PeerError("stale")
        if ue not in self.awaited:
            raise PeerError("repeated")

    def release(self, ue: int) -> None:
        """The UE has finished its plan, or has gone."""
        self.awaited.discard(ue)
        self._estimates.pop(ue, None)

    def answer(self) -> dict[int, Advice]:
        """Once nobody is awaited: the advice for each UE. With none, the plan is complete."""
        if not self._estimates or not isinstance(self._scheduler, Bidding):
            return {}
        estimates = np.full((len(self.start.queue), self.start.frames), np.nan)
        for ue, values in self._estimates.items():
            estimates[ue] = values
        topic, rows = self._scheduler.advise(self.start, self._step, estimates)
        advice = {
            ue: Advice(plan=self.number, step=self._step, topic=topic, values=rows[ue].tolist())
            for ue in sorted(self._estimates)
        }
        self.awaited, self._estimates = set(advice), {}
        self._step += 1
        return advice
