"""The paper's V: the cost of following the base policy from the next frame on (Lemma 3)."""

import numpy as np

from common.arrays import FloatArray
from common.radio.gain_law import GainLaw
from common.radio.link import LinkBudget
from common.radio.statistics import ChannelStatistics, Steering
from common.scenario.cell import Cell
from ue_agent.forecast import Forecast
from ue_agent.planners.planner import Work
from ue_agent.values import QueueModel

_FRAMES_PER_SLICE = 25
# Y exceeds this many times the rays' summed variance with a probability below e^−40.
_HIGHEST_PEAK = 40


def plan(forecast: Forecast) -> Work[FloatArray]:
    queue = QueueModel(forecast.cell, forecast.arrival_rate)
    links = yield from forecast.by_frame(_rate_and_departures)
    _, served = yield "rates", links[:, 0]
    values = np.empty((forecast.frames, queue.capacity + 1))
    values[-1] = queue.before_arrivals(queue.final_cost)
    for frame in range(forecast.frames - 1, 0, -1):
        ahead = values[frame]
        if served[frame]:
            ahead = queue.before_departures(ahead, links[frame, 1:])
        values[frame - 1] = queue.before_arrivals(queue.frame_cost + ahead)
        if frame % _FRAMES_PER_SLICE == 0:
            yield None
    return values


def _rate_and_departures(
    cell: Cell, statistics: ChannelStatistics, steering: Steering
) -> FloatArray:
    link, law = LinkBudget.of(cell), statistics.lemma1_law(steering)
    top_gain = _HIGHEST_PEAK * float(statistics.rays @ statistics.ray_gain)
    most = min(link.packets_carried(link.base_power_w, top_gain) + 1, cell.queue.capacity_packets)
    return np.column_stack((predicted_bits_per_hz(law, link), departure_pmf(law, link, most)))


def predicted_bits_per_hz(law: GainLaw, link: LinkBudget) -> FloatArray:
    """R† = E[log2(1 + P_BSL·Y / (N0·W))] in each frame."""
    gains, chances = law.atoms()
    rates: FloatArray = (link.bits_per_hz(link.base_power_w, gains) * chances).sum(axis=1)
    return rates


def departure_pmf(law: GainLaw, link: LinkBudget, most: int) -> FloatArray:
    """Lemma 2: Pr[D = n] at the base power, [frames, n]. The last entry is Pr[D ≥ most]."""
    needed = link.received_power_w(np.arange(1, most + 1)) / link.base_power_w
    return -np.diff(law.survival(needed), prepend=1.0, append=0.0)
