"""XR traffic as in 3GPP TR 38.838: video frames with a deadline, of varying size and timing."""

from collections.abc import Iterator
from itertools import count
from statistics import NormalDist
from typing import Literal

import numpy as np

from bs_service.traffic.kind import BLOCK, CHANCES, Arrivals, Context, Traffic, video_frames
from common.arrays import FloatArray
from common.randomness import uniforms
from common.scenario.ue import Xr

# Both are Gaussians that are cut off. The size's figures are shares of its mean.
_SIZE_DEVIATION, _SIZE_LIMIT = 0.105, 0.5
_JITTER_DEVIATION_S, _JITTER_LIMIT_S = 0.002, 0.004


class XrTraffic(Xr, Traffic):
    kind: Literal["xr"] = "xr"

    def arrivals(self, context: Context) -> Arrivals:
        return video_frames(self.timed_bytes(context.seed, context.ue), context)

    def packets_per_frame(self, context: Context) -> float:
        # A video frame's last packet is half empty, on average.
        packets = self.rate_mbps * 1e6 / 8 / self.fps / context.packet_bytes + 0.5
        return max(packets, 1) * self.fps * context.frame_s

    def usual_bytes(self, context: Context) -> FloatArray:
        return self._sizes(CHANCES)

    def interval_s(self, context: Context) -> float:
        return 1 / self.fps

    def timed_bytes(self, seed: int, ue: str) -> Iterator[tuple[float, int]]:
        """Yield each video frame's time and size. Number k comes at (k + phase) / fps + jitter."""
        phase = uniforms(seed, "xr phase", ue, 0, 1).item()
        pending: list[tuple[float, int]] = []
        for block in count():
            for_size, for_jitter = uniforms(seed, "xr", ue, block, (2, BLOCK))
            sizes = self._sizes(for_size).astype(int)
            regular_s = (block * BLOCK + np.arange(BLOCK) + phase) / self.fps
            times_s = regular_s + _cut_gaussian(for_jitter, _JITTER_DEVIATION_S, _JITTER_LIMIT_S)
            # Above 125 fps, jitter can put a video frame before one of an earlier block.
            pending = sorted([*pending, *zip(times_s.tolist(), sizes.tolist(), strict=True)])
            settled_s = regular_s.item(-1) - _JITTER_LIMIT_S
            yield from [video for video in pending if 0 <= video[0] <= settled_s]
            pending = [video for video in pending if video[0] > settled_s]

    def _sizes(self, draws: FloatArray) -> FloatArray:
        mean_bytes = self.rate_mbps * 1e6 / 8 / self.fps
        return np.ceil(mean_bytes * (1 + _cut_gaussian(draws, _SIZE_DEVIATION, _SIZE_LIMIT)))


def _cut_gaussian(draws: FloatArray, deviation: float, limit: float) -> FloatArray:
    """Shape uniform draws into a Gaussian of mean 0, given that it lies within ±`limit`."""
    gaussian = NormalDist(0, deviation)
    tail = gaussian.cdf(-limit)
    return np.array(list(map(gaussian.inv_cdf, (tail + draws * (1 - 2 * tail)).tolist())))
