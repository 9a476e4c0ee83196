"""What the estimates of a room share: their forecast, and a choice that rounding cannot sway."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from common.arrays import FloatArray, IntArray
from common.compiled import compiled
from common.pose import Orientation
from common.radio.gain_distribution import GainDistribution
from common.radio.rician import rician_distribution
from ue_agent.estimates.estimate import ChannelEstimate, ChannelForecast

# Stands for a gain of 0 wherever one is divided by, and is far below any noise floor.
LEAST_GAIN = 1e-30


@dataclass
class RicianForecast(ChannelForecast):
    rician_k_db: float
    # From a yaw error: some tables of [UE beams, BS beams] mean gains, and which is each frame's.
    tables: Callable[[FloatArray], tuple[FloatArray, IntArray]]

    def pair_gains(self, yaw_error_rad: FloatArray) -> FloatArray:
        tables, of_frame = self.tables(yaw_error_rad)
        return tables[of_frame]

    def through(
        self, ue_beam: IntArray, bs_beam: IntArray, yaw_error_rad: FloatArray
    ) -> ChannelForecast:
        tables, of_frame = self.tables(yaw_error_rad)
        mean_gain = tables[of_frame, ue_beam, bs_beam]
        return replace(self, ue_beam=ue_beam, bs_beam=bs_beam, mean_gain=mean_gain)

    def distribution(self, frames: IntArray, lemma1: bool) -> GainDistribution:
        return rician_distribution(self.mean_gain[frames], self.rician_k_db, self.mean_gain.max())

    def distinct(self) -> tuple[IntArray, IntArray]:
        changes = np.diff(self.mean_gain, prepend=-1.0) != 0
        return np.flatnonzero(changes), np.cumsum(changes) - 1


class RoomEstimate(ChannelEstimate):
    """An estimate of the channel from one access point."""

    @abstractmethod
    def expected_gain(self, orientation: Orientation) -> float:
        """Return the best pair's mean gain, or 0 if it is not known."""

    @abstractmethod
    def forecast(self, angles_rad: FloatArray) -> RicianForecast: ...


@compiled()
def tie_break(index: Any) -> Any:
    """A factor just under 1, in steps far above rounding and far below any real difference.

    Symmetry makes ties between scores common, and another machine must break them the same way.
    """
    return 1 - 1e-9 * index


@compiled(without_numba=lambda scores: int((scores * tie_break(np.arange(len(scores)))).argmax()))
def first_best(scores: FloatArray) -> int:
    """The index of the highest of some scores ≥ 0. Of scores equal but for rounding, the first."""
    best, highest = 0, 0.0
    for i in range(len(scores)):
        if scores[i] * tie_break(i) > highest:
            best, highest = i, scores[i] * tie_break(i)
    return best


@compiled(without_numba=lambda scores: scores.argsort(kind="stable"))
def ascending(scores: FloatArray) -> IntArray:
    """A stable `argsort`. For a few dozen scores, counting is quicker than sorting."""
    order = np.zeros(len(scores), dtype=np.int64)
    for i in range(len(scores)):
        score, below = scores[i], 0
        for other in range(len(scores)):
            below += (scores[other] < score) | ((scores[other] == score) & (other < i))
        order[below] = i
    return order


@compiled(without_numba=lambda scores, count: np.sort(scores.argpartition(-count)[-count:]))
def highest(scores: FloatArray, count: int) -> IntArray:
    """Return the indices of the `count` highest of some scores > 0, by bisecting for the lowest."""
    low, high = scores.min(), scores.max()
    for _ in range(64):
        level, below = np.sqrt(low + 1e-300) * np.sqrt(high), 0
        for i in range(len(scores)):
            below += scores[i] < level
        if len(scores) - below >= count:
            low = level
        if len(scores) - below <= count:
            high = level
        if low == high:
            break
    return np.nonzero(~(scores < low))[0][:count]
