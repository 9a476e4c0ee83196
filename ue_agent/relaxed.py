"""One UE's own problem when each frame has a price instead of rivals.

J_t(q)  = c1(q) + E_Y[ min( V_t(q),  μ_t + min_n ( w_P·P(n, Y) + V_t(q − n) ) ) ]
V_{t−1} = P·J_t,    V_last = P·c2
"""

import math
from collections.abc import Generator
from itertools import pairwise

import numpy as np

from common.arrays import FloatArray, IntArray
from common.radio.link import LinkBudget
from common.scenario.cell import Cell
from ue_agent.values import QueueModel

_TINY = 1e-200
_FRAMES_PER_SLICE = 5


class RelaxedProblem:
    """`gains` is [frames, levels], and Y takes each level with its entry of `chances`."""

    def __init__(
        self, cell: Cell, arrival_rate: float, gains: FloatArray, chances: FloatArray
    ) -> None:
        self._link = link = LinkBudget.of(cell)
        self._power_weight = cell.cost.power_weight
        self.queue = QueueModel(cell, arrival_rate)
        self._chances = chances
        self._received_w = link.received_power_w(self.queue.lengths)
        # P(n) grows by one factor with every packet. With costs as logarithms to that base, the
        # power for the nth packet costs n plus a constant for each level.
        self._packets_per_log = link.packets_per_bit_hz / math.log(2)
        self.expect(gains)
        self.values = np.empty((len(gains), self.queue.capacity + 1))
        self.start_cost = np.empty(self.queue.capacity + 1)  # J_0
        self._sent = np.empty((*gains.shape, self.queue.capacity + 1), dtype=np.int16)

    def expect(self, gains: FloatArray) -> None:
        """Use these gains from now on, even in the middle of a pass."""
        link = self._link
        carried = link.packets_per_bit_hz * link.bits_per_hz(link.max_power_w, gains)
        self._most = np.minimum(carried + 1e-7, self.queue.capacity).astype(np.int64)[..., None]
        usable = np.where(self._most > 0, gains[..., None], 1.0)
        self._cost_per_received_w = self._power_weight / usable
        last_share = -math.expm1(-1 / self._packets_per_log)
        self._offset = self._in_packets(self._cost_per_received_w * link.noise_w * last_share)

    def solve(
        self, prices: FloatArray, *, keep_policy: bool = True
    ) -> Generator[None, object, None]:
        """The backward pass. It fills `values` and `start_cost`, pausing now and then.

        Only `demand` needs the policy.
        """
        cost = self.queue.final_cost
        for frame in range(len(prices) - 1, -1, -1):
            self.values[frame] = value = self.queue.before_arrivals(cost)
            packets, costs = self.best_sends(frame, value)
            surplus = np.maximum((value - prices[frame]) - costs, 0)
            if keep_policy:
                np.multiply(packets, surplus > 0, out=self._sent[frame], casting="unsafe")
            cost = self.queue.frame_cost + value - self._chances @ surplus
            if frame % _FRAMES_PER_SLICE == 0:
                yield
        self.start_cost = cost

    def demand(self, queue: int) -> Generator[None, object, FloatArray]:
        """The forward pass: the probability of wanting each frame, at the last prices solved."""
        lengths = self.queue.lengths
        chance = (lengths == queue).astype(float)
        wanted = np.empty(len(self.values))
        for frame, sent in enumerate(self._sent):
            mass = (self._chances[:, None] * chance).ravel()
            wanted[frame] = mass @ (sent > 0).ravel()
            left = np.bincount((lengths - sent).ravel(), mass, len(lengths))
            chance = self.queue.after_arrivals(left.astype(float, copy=False))
            if frame % (3 * _FRAMES_PER_SLICE) == 0:
                yield
        return wanted

    def best_sends(self, frame: int, value: FloatArray) -> tuple[IntArray, FloatArray]:
        """The n that minimises w_P·P(n) + V(q − n), and that minimum: both [levels, q].

        Taking the queue from r + 1 down to r pays if key[r] > q + offset. Where the keys rise,
        a binary search finds the r at which to stop. Each rising stretch holds at most one local
        minimum, and there are seldom more than two, so this is exact without trying every n.
        """
        lengths = self.queue.lengths
        keys = lengths[:-1] + self._in_packets(value[1:] - value[:-1])
        wanted = lengths + self._offset[frame]
        falls = (keys[1:] < keys[:-1]).nonzero()[0].tolist()
        best: tuple[IntArray, FloatArray] | None = None
        for start, end in pairwise([0, *(fall + 1 for fall in falls), len(keys)]):
            if start and end - start == 1:
                continue
            packets = (lengths - start) - keys[start:end].searchsorted(wanted, "right")
            packets = np.minimum(np.maximum(packets, 0), self._most[frame])
            costs = self._received_w.take(packets) * self._cost_per_received_w[frame]
            costs += value.take(lengths - packets)
            if best:
                packets, costs = (
                    np.where(costs < best[1], packets, best[0]),
                    np.minimum(costs, best[1]),
                )
            best = packets, costs
        assert best is not None
        return best

    def _in_packets(self, cost: FloatArray) -> FloatArray:
        return np.log(np.maximum(cost, _TINY)) * self._packets_per_log
