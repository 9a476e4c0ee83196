"""The paper's traffic: a Poisson number of packets in each frame."""

from itertools import chain, count
from typing import Literal

import numpy as np

from bs_service.traffic.kind import BLOCK, CHANCES, Arrivals, Context, Traffic
from common.arrays import FloatArray
from common.poisson import poisson_pmf
from common.randomness import uniforms


class Poisson(Traffic):
    kind: Literal["poisson"] = "poisson"
    rate: float  # packets a frame

    def arrivals(self, context: Context) -> Arrivals:
        cdf, frame_s = self._cdf(), context.frame_s

        def block(number: int) -> list[tuple[tuple[float, int], ...]]:
            draws = uniforms(context.seed, "arrivals", context.ue, number, BLOCK)
            counts = enumerate(cdf.searchsorted(draws, "right").tolist(), number * BLOCK)
            return [((frame * frame_s, packets),) if packets else () for frame, packets in counts]

        return chain.from_iterable(map(block, count()))

    def packets_per_frame(self, context: Context) -> float:
        return self.rate

    def usual_bytes(self, context: Context) -> FloatArray:
        return (self._cdf().searchsorted(CHANCES) * context.packet_bytes).astype(float)

    def _cdf(self) -> FloatArray:
        return np.cumsum(poisson_pmf(self.rate))[:-1]
