"""A UE's bid for one frame: the solution of P2(k)."""

import numpy as np

from common.arrays import FloatArray
from common.protocol.messages import Report
from common.scenario.cell import Cell

# With fewer UEs, setting up the shared arrays costs more than it saves.
_FEWEST_TOGETHER = 12


class Bidder:
    """Holds the power that each number of packets needs, which is the same in every frame."""

    def __init__(self, cell: Cell) -> None:
        self._link = cell.link
        self._power_weight = cell.cost.power_weight
        self._received_w = self._link.received_power_w(np.arange(cell.queue.capacity_packets + 1))

    def bid(self, report: Report, value: FloatArray, queue: int) -> None:
        """Fill in G, P and the n that minimises G = w_P·P(n) + V(Q − n) − V(Q) (Lemma 4)."""
        if (ahead := self._values_ahead(report.gain, value, queue)) is not None:
            costs = self._received_w[: len(ahead)] * (self._power_weight / report.gain)
            costs += ahead
            packets = int(costs.argmin())
            report.bid, report.packets = costs.item(packets) - costs.item(0), packets
            report.power_w = min(
                self._received_w.item(packets) / report.gain, self._link.max_power_w
            )

    def bid_together(self, rows: list[tuple[Report, FloatArray, int]]) -> None:
        """`bid` for many UEs, to the last bit. Their rows lie end to end in one array."""
        if len(rows) < _FEWEST_TOGETHER:
            for row in rows:
                self.bid(*row)
            return
        reports, aheads = [], []
        for report, value, queue in rows:
            if (ahead := self._values_ahead(report.gain, value, queue)) is not None:
                reports.append(report)
                aheads.append(ahead)
        if not reports:
            return
        gains, lengths = (
            np.array([one.gain for one in reports], float),
            np.array([*map(len, aheads)]),
        )
        starts = lengths.cumsum() - lengths
        costs = self._received_w.take(np.arange(lengths.sum()) - starts.repeat(lengths))
        costs *= (self._power_weight / gains).repeat(lengths)
        costs += np.concatenate(aheads)
        least = np.minimum.reduceat(costs, starts)
        found = np.flatnonzero(costs == least.repeat(lengths))
        packets = found[found.searchsorted(starts)] - starts
        powers_w = np.minimum(self._received_w[packets] / gains, self._link.max_power_w)
        columns = (least - costs[starts]).tolist(), powers_w.tolist(), packets.tolist()
        for report, *bid in zip(reports, *columns, strict=True):
            report.bid, report.power_w, report.packets = bid

    def _values_ahead(self, gain: float, value: FloatArray, queue: int) -> FloatArray | None:
        """V(Q − n) for each n that the greatest power allows, or None if that is only 0."""
        most = self._link.packets_carried(self._link.max_power_w, gain)
        if not most or not queue:
            return None
        return value[queue : queue - most - 1 if queue > most else None : -1]
