"""A UE's bid for one frame: the solution of P2(k)."""

import numpy as np

from common.arrays import FloatArray
from common.radio.link import LinkBudget
from common.scenario.cell import Cell

NO_BID = (0.0, 0.0, 0)


class Bidder:
    def __init__(self, cell: Cell) -> None:
        self._link = LinkBudget.of(cell)
        self._power_weight = cell.cost.power_weight
        packets = np.arange(cell.queue.capacity_packets + 1)
        self._received_w: list[float] = self._link.received_power_w(packets).tolist()

    def bid(self, value: FloatArray, queue: int, gain: float) -> tuple[float, float, int]:
        """G, P and n for the n that minimises G = w_P·P(n) + V(Q − n) − V(Q) (Lemma 4)."""
        most = min(queue, self._link.packets_carried(self._link.max_power_w, gain))
        if most == 0:
            return NO_BID
        # A UE wakes with cold caches, and then a short list is quicker than NumPy.
        left = value[queue - most : queue + 1].tolist()
        weight = self._power_weight / gain
        costs = [weight * w + v for w, v in zip(self._received_w, reversed(left), strict=False)]
        packets = costs.index(min(costs))
        power_w = min(self._received_w[packets] / gain, self._link.max_power_w)
        return costs[packets] - left[-1], power_w, packets
