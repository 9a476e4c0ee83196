"""The paper's V: the cost of following the base policy from the next frame on (Lemma 3)."""

import numpy as np

from common.arrays import FloatArray
from common.radio.gain_law import GainLaw
from common.radio.link import LinkBudget
from ue_agent.forecast import Forecast
from ue_agent.planners.planner import Work
from ue_agent.values import QueueModel

_FRAMES_PER_SLICE = 40


def plan(forecast: Forecast) -> Work[FloatArray]:
    link = LinkBudget.of(forecast.cell)
    queue = QueueModel(forecast.cell, forecast.arrival_rate)
    law = forecast.lemma1_law()
    yield None
    _, served = yield "rates", predicted_bits_per_hz(law, link)
    departures = departure_pmf(law, link, queue.capacity)
    values = np.empty((forecast.frames, queue.capacity + 1))
    values[-1] = queue.before_arrivals(queue.final_cost)
    for frame in range(forecast.frames - 1, 0, -1):
        ahead = values[frame]
        if served[frame]:
            ahead = queue.before_departures(ahead, departures[frame])
        values[frame - 1] = queue.before_arrivals(queue.frame_cost + ahead)
        if frame % _FRAMES_PER_SLICE == 0:
            yield None
    return values


def predicted_bits_per_hz(law: GainLaw, link: LinkBudget) -> FloatArray:
    """R† = E[log2(1 + P_BSL·Y / (N0·W))] in each frame."""
    gains, chances = law.atoms()
    rates: FloatArray = (link.bits_per_hz(link.base_power_w, gains) * chances).sum(axis=1)
    return rates


def departure_pmf(law: GainLaw, link: LinkBudget, capacity: int) -> FloatArray:
    """Lemma 2: Pr[D = n] at the base power, [frames, n]. The last entry is Pr[D ≥ capacity]."""
    needed = link.received_power_w(np.arange(1, capacity + 1)) / link.base_power_w
    return -np.diff(law.survival(needed), prepend=1.0, append=0.0)
