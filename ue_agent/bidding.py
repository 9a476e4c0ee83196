"""A UE's bid for one frame: the solution of P2(k)."""

import numpy as np

from common.arrays import FloatArray
from common.protocol.messages import Report
from common.scenario.cell import Cell


class Bidder:
    """Holds the power that each number of packets needs, which is the same in every frame."""

    def __init__(self, cell: Cell) -> None:
        self._link = cell.link
        self._power_weight = cell.cost.power_weight
        self._received_w = self._link.received_power_w(np.arange(cell.queue.capacity_packets + 1))

    def bid(self, report: Report, value: FloatArray, queue: int, backoff: float = 1.0) -> None:
        """Fill in G, P and the n that minimises G = w_P·P(n) + V(Q − n) − V(Q) (Lemma 4)."""
        if not queue:
            return
        gain, link = report.gain / backoff, self._link
        carried = link.packets_carried(link.max_power_w, gain)
        if not carried:
            return
        ahead = value[queue : queue - carried - 1 if queue > carried else None : -1]  # V(Q − n)
        costs = self._received_w[: len(ahead)] * (self._power_weight / gain)
        costs += ahead
        packets = int(costs.argmin())
        report.bid = costs.item(packets) - costs.item(0)
        report.power_w = min(self._received_w.item(packets) / gain, link.max_power_w)
        report.packets = packets
