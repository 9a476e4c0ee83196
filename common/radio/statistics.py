"""What a UE's clusters imply at each yaw: the best beams, and the distribution of Y."""

from dataclasses import dataclass, replace

import numpy as np

from common.arrays import FloatArray, IntArray
from common.cluster import Cluster
from common.radio.gain_distribution import GainDistribution
from common.radio.linear_array import LinearArray, Pattern
from common.scenario.cell import Radio

_WORKING_VALUES = 200_000
_EXACT_SPREADS = 4
# Y exceeds this many times the rays' summed variance with a probability below e^−40.
_HIGHEST_PEAK = 40
_SPREAD_LADDER_DEG = np.append(0, 5 * 1.2 ** np.arange(-20.0, 21))


@dataclass(frozen=True)
class Steering:
    """A beam pair at each of several yaws, and the mean gain it gives."""

    yaw_rad: FloatArray
    ue_beam: IntArray
    bs_beam: IntArray
    mean_gain: FloatArray

    def at(self, rows: np.ndarray) -> "Steering":
        return Steering(*(column[rows] for column in vars(self).values()))


class ChannelStatistics:
    """One UE's SCSI. Yaw moves only the angles of arrival, so the BS's side is worked out once."""

    def __init__(self, clusters: list[Cluster], radio: Radio) -> None:
        def column(key: str) -> FloatArray:
            return np.array([getattr(cluster, key) for cluster in clusters], dtype=float)

        self.ue_array, self.bs_array = LinearArray.at_ue(radio), LinearArray.at_bs(radio)
        self.aoa_rad, self.aod_rad = np.radians(column("aoa_deg")), np.radians(column("aod_deg"))
        self.aoa_spread_deg = column("aoa_spread_deg")
        self.aod_spread_deg = column("aod_spread_deg")
        self.rays = column("rays")
        self.ray_gain = column("ray_variance") * radio.gain_scale
        self._departures: dict[Pattern, FloatArray] = {}

    def steer(self, yaw_rad: FloatArray) -> Steering:
        """Scheme 1: at each yaw, the beam pair with the greatest mean gain (eq. 3)."""
        still = (yaw_rad == yaw_rad[0]).all()
        yaws, back = (yaw_rad[:1], np.zeros(len(yaw_rad), int)) if still else (yaw_rad, slice(None))
        pairs, gains = [], []
        for part in self._in_parts(yaws):
            means = self.pair_gains(part).reshape(len(part), -1)
            pairs.append(means.argmax(axis=1))
            gains.append(means[np.arange(len(part)), pairs[-1]])
        ue_beam, bs_beam = np.divmod(np.concatenate(pairs)[back], self.bs_array.antennas)
        return Steering(yaw_rad, ue_beam, bs_beam, np.concatenate(gains)[back])

    def pair_gains(self, yaw_rad: FloatArray) -> FloatArray:
        """Return every pair's mean gain at each yaw (eq. 3): [yaws, UE beams, BS beams]."""
        sent = (self.rays * self.ray_gain)[:, None] * self._departure("gain")
        return self._arrival("gain", yaw_rad).transpose(0, 2, 1) @ sent

    def through(self, yaw_rad: FloatArray, ue_beam: IntArray, bs_beam: IntArray) -> Steering:
        """Return these pairs, one at each yaw, with their mean gains."""
        pairs = Steering(yaw_rad, ue_beam, bs_beam, np.empty(0))
        return replace(pairs, mean_gain=self._per_ray("gain", pairs) @ (self.rays * self.ray_gain))

    def lemma1_distribution(self, steering: Steering) -> GainDistribution:
        """Lemma 1: a ray counts in full if it falls in both beams, and else not at all."""
        hit = self._per_ray("flat_top", steering)
        sizes = np.broadcast_to(self.ray_gain, hit.shape)
        return self._bounded(GainDistribution.from_binomials(self.rays, hit, sizes))

    def matched_distribution(self, steering: Steering) -> GainDistribution:
        """For the true beam shapes: a gamma model, with each cluster's mean and variance exact."""
        mean, square = self._per_ray("gain", steering), self._per_ray("gain_squared", steering)
        variance = self.rays * self.ray_gain**2 * np.maximum(square - mean**2, 0)
        return self._bounded(
            GainDistribution.from_gammas(self.rays * self.ray_gain * mean, variance)
        )

    def _bounded(self, distribution: GainDistribution) -> GainDistribution:
        return replace(distribution, highest=_HIGHEST_PEAK * float(self.rays @ self.ray_gain))

    def _per_ray(self, pattern: Pattern, steering: Steering) -> FloatArray:
        """A ray's mean pattern through both chosen beams: [yaws, clusters]."""
        received = self._arrival(pattern, steering.yaw_rad, steering.ue_beam[:, None])[..., 0]
        return received * self._departure(pattern).T[steering.bs_beam]

    def _arrival(
        self, pattern: Pattern, yaw_rad: FloatArray, beam: IntArray | None = None
    ) -> FloatArray:
        """[yaws, clusters, UE beams or the one given]. Yaw adds to the angle of arrival (eq. 2)."""
        means_rad = yaw_rad[:, None] + self.aoa_rad
        return _expected(self.ue_array, pattern, means_rad, self.aoa_spread_deg, beam)

    def _departure(self, pattern: Pattern) -> FloatArray:
        """[clusters, BS beams]."""
        if pattern not in self._departures:
            self._departures[pattern] = _expected(
                self.bs_array, pattern, self.aod_rad[None], self.aod_spread_deg
            )[0]
        return self._departures[pattern]

    def _in_parts(self, values: np.ndarray) -> list[np.ndarray]:
        per_yaw = self.ue_array.antennas * max(self.bs_array.antennas, len(self.rays))
        size = max(1, _WORKING_VALUES // per_yaw)
        return [values[start : start + size] for start in range(0, len(values), size)]


def _expected(
    array: LinearArray,
    pattern: Pattern,
    means_rad: FloatArray,
    spreads_deg: FloatArray,
    beam: IntArray | None = None,
) -> FloatArray:
    if len(distinct := set(spreads_deg.tolist())) == 1:
        return array.expected(pattern, means_rad, distinct.pop(), beam)
    expected = np.zeros((*means_rad.shape, array.antennas if beam is None else 1))
    for spread_deg, weights in _tabulated(spreads_deg):
        some = weights > 0
        expected[:, some] += weights[some, None] * array.expected(
            pattern, means_rad[:, some], spread_deg, beam
        )
    return expected


def _tabulated(spreads_deg: FloatArray) -> list[tuple[float, FloatArray]]:
    """The spreads to make tables for, each with its weight in every cluster.

    A table takes milliseconds, so many different spreads are blended from a ladder of them.
    """
    distinct = sorted(set(spreads_deg.tolist()))
    if len(distinct) <= _EXACT_SPREADS:
        return [(spread, (spreads_deg == spread).astype(float)) for spread in distinct]
    rungs = np.arange(len(_SPREAD_LADDER_DEG))
    weights = 1 - np.abs(np.interp(spreads_deg, _SPREAD_LADDER_DEG, rungs) - rungs[:, None])
    return [
        (_SPREAD_LADDER_DEG.item(r), weights[r]) for r in rungs.tolist() if weights[r].max() > 0
    ]
