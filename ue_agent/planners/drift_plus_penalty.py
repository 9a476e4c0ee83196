"""V(q) = β·q²/2: power control with no prediction."""

import numpy as np

from common.arrays import FloatArray
from ue_agent.forecast import Forecast
from ue_agent.planners.planner import Work


def plan(forecast: Forecast) -> Work[FloatArray]:
    yield None
    lengths = np.arange(forecast.cell.queue.capacity_packets + 1.0)
    value = forecast.cell.drift_plus_penalty.beta * lengths**2 / 2
    return np.broadcast_to(value, (forecast.frames, len(value)))
