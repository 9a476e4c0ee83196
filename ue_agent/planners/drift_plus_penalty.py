"""V(q) = β·q²/2: power control with no prediction."""

import numpy as np

from common.arrays import FloatArray
from ue_agent.outlook import Outlook
from ue_agent.planners.planner import Planner
from ue_agent.steps import Pause, Work


class DriftPlusPenalty(Planner):
    beta = 0.5
    _top_level_table = "drift_plus_penalty"  # where UEs of protocol version 1 look for it

    def values(self, outlook: Outlook) -> Work[FloatArray]:
        yield Pause()  # So a subclass can call any built-in's `values` in the same way.
        return self.beta * np.arange(self.cell.queue.capacity_packets + 1.0) ** 2 / 2
