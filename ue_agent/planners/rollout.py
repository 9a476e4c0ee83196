"""The paper's V: the cost of following the base policy from the next frame on (Lemma 3)."""

import numpy as np

from common.arrays import FloatArray
from common.link.budget import LinkBudget
from common.radio.gain_distribution import GainDistribution
from common.scenario.cell import Cell
from ue_agent.outlook import Outlook
from ue_agent.planners.planner import Planner
from ue_agent.planners.queue_model import QueueModel
from ue_agent.steps import Ask, Pause, Work

_FRAMES_PER_SLICE = 25


class Rollout(Planner):
    def values(self, outlook: Outlook) -> Work[FloatArray]:
        queue = QueueModel(self.cell, outlook.arrival_rate)
        links = yield from outlook.tabulate(_rate_and_departures, lemma1=True)
        _, served = yield Ask("rates", links[:, 0])
        values = np.empty((outlook.frames, queue.capacity + 1))
        values[-1] = queue.before_arrivals(queue.final_cost)
        for frame in range(outlook.frames - 1, 0, -1):
            ahead = values[frame]
            if served[frame]:
                ahead = queue.before_departures(ahead, links[frame, 1:])
            values[frame - 1] = queue.before_arrivals(queue.frame_cost + ahead)
            if frame % _FRAMES_PER_SLICE == 0:
                yield Pause()
        return values


def _rate_and_departures(cell: Cell, gain: GainDistribution) -> FloatArray:
    link = cell.link
    most = link.packets_carried(link.base_power_w, gain.highest) + 1
    departures = departure_pmf(gain, link, min(most, cell.queue.capacity_packets))
    return np.column_stack((predicted_bits_per_hz(gain, link), departures))


def predicted_bits_per_hz(gain: GainDistribution, link: LinkBudget) -> FloatArray:
    """R† = E[log2(1 + P_BSL·Y / (N0·W))] in each frame."""
    gains, chances = gain.atoms()
    rates: FloatArray = (link.bits_per_hz(link.base_power_w, gains) * chances).sum(axis=1)
    return rates


def departure_pmf(gain: GainDistribution, link: LinkBudget, most: int) -> FloatArray:
    """Lemma 2: Pr[D = n] at the base power, [frames, n]. The last entry is Pr[D ≥ most]."""
    needed = link.received_power_w(np.arange(1, most + 1)) / link.base_power_w
    return -np.diff(gain.survival(needed), prepend=1.0, append=0.0)
