"""One UE's queue as a Markov chain. Vectors are indexed by queue length, 0 to capacity."""

import numpy as np

from common.arrays import FloatArray
from common.poisson import poisson_pmf
from common.scenario.cell import Cell


class QueueModel:
    """A frame costs c1(q), then packets depart, then Poisson arrivals fill the buffer.

    The `before_` methods carry a value function back over a step, and `after_arrivals` carries a
    distribution forward. P is the matrix of the arrivals, which is never formed.
    """

    def __init__(self, cell: Cell, arrival_rate: float) -> None:
        self.capacity = cell.queue.capacity_packets
        self.lengths = np.arange(self.capacity + 1)
        self.final_cost = self.lengths.astype(float)  # c2
        self.frame_cost = self.final_cost.copy()  # c1
        self.frame_cost[-1] += cell.cost.full_buffer_weight
        self.arrivals = poisson_pmf(arrival_rate)  # Pr[A = n]
        self._clipped = np.minimum(np.arange(self.capacity + len(self.arrivals)), self.capacity)

    def before_arrivals(self, value: FloatArray) -> FloatArray:
        """P·v: the value of each queue length, from its value after the frame's arrivals."""
        return np.correlate(value[self._clipped], self.arrivals)

    def after_arrivals(self, chance: FloatArray) -> FloatArray:
        """Pᵀ·s: the queue's distribution after the frame's arrivals."""
        spread = np.convolve(chance, self.arrivals)
        spread[self.capacity] = spread[self.capacity :].sum()
        return spread[: self.capacity + 1]

    def before_departures(self, value: FloatArray, departures: FloatArray) -> FloatArray:
        """E[v((q − D)+)], where `departures` is the PMF of D."""
        padded = value.take(np.arange(1 - len(departures), len(value)), mode="clip")
        return np.correlate(padded, departures[::-1])
