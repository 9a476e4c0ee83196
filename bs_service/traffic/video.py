"""Synthetic video with no deadline: a burst of lognormal size for each video frame."""

import math
from collections.abc import Iterator
from itertools import count
from statistics import NormalDist
from typing import Literal

import numpy as np

from bs_service.traffic.kind import BLOCK, CHANCES, Arrivals, Context, Traffic, stream_of_bytes
from common.arrays import FloatArray
from common.randomness import normals, uniforms
from common.scenario.ue import Video

_USUAL_NORMALS = np.array([NormalDist().inv_cdf(chance) for chance in CHANCES])


class VideoTraffic(Video, Traffic):
    kind: Literal["video"] = "video"

    def arrivals(self, context: Context) -> Arrivals:
        return stream_of_bytes(self._frame_bytes(context), context)

    def packets_per_frame(self, context: Context) -> float:
        return self.rate_mbps * 1e6 / 8 * context.frame_s / context.packet_bytes

    def usual_bytes(self, context: Context) -> FloatArray:
        return self._sizes(_USUAL_NORMALS)

    def _sizes(self, draws: FloatArray) -> FloatArray:
        sigma = math.sqrt(math.log1p(self.size_spread**2))
        return self.rate_mbps * 1e6 / 8 / self.fps * np.exp(sigma * draws - sigma**2 / 2)

    def _frame_bytes(self, context: Context) -> Iterator[int]:
        """Each UE's stream has its own phase."""
        seed, ue = context.seed, context.ue
        phase = uniforms(seed, "video phase", ue, 0, 1).item()
        frame = pending = 0
        for block in count():
            sizes = self._sizes(normals(seed, "video", ue, block, (BLOCK,)))
            for number, size in enumerate(sizes.tolist(), block * BLOCK):
                while (number + phase) / self.fps >= (frame + 1) * context.frame_s:
                    yield pending
                    frame, pending = frame + 1, 0
                pending += round(size)
