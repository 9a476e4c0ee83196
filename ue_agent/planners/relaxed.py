"""One UE's own problem when each frame has a price μ_t in place of rivals.

J_t(q)  = c1(q) + E_Y[ min( V_t(q),  μ_t + min_n ( w_P·P(n, Y) + V_t(q − n) ) ) ]
V_{t−1} = P·J_t,    V_last = P·c2
"""

from collections.abc import Generator, Iterator

import numpy as np

from common.arrays import FloatArray
from common.link.budget import ROUNDING_PACKETS
from common.scenario.cell import Cell
from ue_agent.planners import passes
from ue_agent.planners.queue_model import QueueModel
from ue_agent.steps import Pause

_FRAMES_PER_SLICE = 5


class RelaxedProblem:
    """`solve` finds V and the best policy at some prices, and `demand` then follows that policy.

    `gains` is [frames, levels], and Y takes each level with its entry of `chances`. Both passes
    pause every few frames, so that a UE in real time can report in between.
    """

    def __init__(
        self, cell: Cell, arrival_rate: float, gains: FloatArray, chances: FloatArray
    ) -> None:
        self._link = cell.link
        self._power_weight, self._chances = cell.cost.power_weight, chances
        self.queue = queue = QueueModel(cell, arrival_rate)
        self._received_w = self._link.received_power_w(queue.lengths)
        self.expect(gains)
        self.values = np.empty((len(gains), queue.capacity + 1))
        self.start_cost = np.empty(queue.capacity + 1)  # J_0
        self._sent = np.empty((*gains.shape, queue.capacity + 1), dtype=np.int16)

    def expect(self, gains: FloatArray) -> None:
        """Use these gains from now on, even in the middle of a pass."""
        link, gains = self._link, np.ascontiguousarray(gains)
        carried = link.packets_per_bit_hz * link.bits_per_hz(link.max_power_w, gains)
        self._most = np.minimum(carried + ROUNDING_PACKETS, self.queue.capacity).astype(np.int64)
        self._cost_per_received_w = self._power_weight / np.where(self._most > 0, gains, 1.0)

    def solve(self, prices: FloatArray) -> Iterator[Pause]:
        """The backward pass. It fills `values` and `start_cost`."""
        queue, prices = self.queue, np.maximum(prices, 0.0)
        cost = queue.final_cost.copy()
        for first in reversed(range(0, len(prices), _FRAMES_PER_SLICE)):
            last = min(first + _FRAMES_PER_SLICE, len(prices)) - 1
            passes.backward(
                first, last, prices, queue.frame_cost, queue.arrivals, self._received_w,
                self._chances, self._cost_per_received_w, self._most, cost, self.values, self._sent,
            )  # fmt: skip
            yield Pause()
        self.start_cost = cost

    def demand(self, queue: int) -> Generator[Pause, object, FloatArray]:
        """The forward pass: the probability of wanting each frame, at the last prices solved."""
        chance = (self.queue.lengths == queue).astype(float)
        wanted, stride = np.empty(len(self.values)), 3 * _FRAMES_PER_SLICE
        for first in range(0, len(wanted), stride):
            last = min(first + stride, len(wanted)) - 1
            passes.forward(
                first, last, self.queue.arrivals, self._chances, self._sent, chance, wanted
            )
            yield Pause()
        return wanted
