"""The paper's scheme: one step of policy improvement over the base policy."""

import numpy as np

from bs_service.schedulers.scheduler import Bidding, PlanStart
from common.arrays import FloatArray, IntArray
from common.scenario.cell import Cell


def base_schedule(cell: Cell, plan: PlanStart, bits_per_hz: FloatArray) -> IntArray:
    """Policy 1: backpressure on the predicted rates and the mean queues. A UE for each frame."""
    departures = np.floor(cell.link.packets_per_bit_hz * bits_per_hz)
    absent = np.isnan(bits_per_hz[:, 0])
    queue = plan.queue.astype(float)
    schedule = np.empty(plan.frames, dtype=np.int64)
    for frame, rates in enumerate(bits_per_hz.T):
        schedule[frame] = ue = np.where(absent, -1, rates * queue).argmax()
        queue[ue] = max(queue[ue] - departures[ue, frame], 0)
        queue = np.minimum(queue + plan.arrival_rate, cell.queue.capacity_packets)
    return schedule


class Rollout(Bidding):
    """Answers the UEs' predicted rates with the base schedule, and keeps that for `base`."""

    planner = "rollout"
    _first_frame = 0
    _schedule: IntArray | None = None

    def advise(self, plan: PlanStart, step: int, estimates: FloatArray) -> tuple[str, FloatArray]:
        self._first_frame = plan.first_frame
        self._schedule = base_schedule(self.cell, plan, estimates)
        return "schedule", (self._schedule == np.arange(len(estimates))[:, None]).astype(float)
