"""Live traffic: none that the BS knows beforehand. Its driver tells it of each burst."""

from itertools import repeat
from typing import Literal

import numpy as np

from bs_service.traffic.kind import Arrivals, Context, Traffic
from common.arrays import FloatArray


class LiveTraffic(Traffic):
    kind: Literal["live"] = "live"
    uplink_ms: float

    def arrivals(self, context: Context) -> Arrivals:
        return repeat(())

    def packets_per_frame(self, context: Context) -> float:
        return 0.0

    def usual_bytes(self, context: Context) -> FloatArray:
        return np.zeros(0)
