"""The rays of the extended Saleh-Valenzuela channel (eq. 1), fresh in every frame."""

import math
from typing import NamedTuple

import numpy as np

from common.arrays import FloatArray, IntArray
from common.cluster import Cluster
from common.radio.angles import offset_cdf, offset_quantile_rad, wrap_rad
from common.randomness import uniforms
from common.scenario.cell import Radio

# Part of every draw's address: another size gives other rays.
BLOCK_FRAMES = 20
# Stands in for an empty list, so that every UE owns at least one ray.
_NOTHING = Cluster(aoa_deg=0, aod_deg=0, ray_variance=0, rays=1)
# Rounding must never rule out a ray that is in view.
_MARGIN = 1e-9


class VisibleRays(NamedTuple):
    """The rays of a block of frames that lie in both fields of view, in the order of frames."""

    frame: IntArray  # within the block
    ue: IntArray
    sines: FloatArray  # [arrival or departure, rays]
    variance: FloatArray  # with the frame's fading


class RaySource:
    """Draws the rays of a few UEs, side by side in the same arrays.

    Most rays fall outside a UE's field of view. A ray's uniform draw tells how far it strays from
    its cluster's mean, so most of those are ruled out before any angle is worked out.
    """

    def __init__(
        self, ues: range, names: list[str], clusters: list[list[Cluster]], radio: Radio, seed: int
    ) -> None:
        self.ues, self._names, self._seed = ues, names, seed
        rows = []
        for ue, owned in enumerate(clusters):
            # A UE's first column of draws is its fading. It takes the place of a ray of no power.
            for c in (_NOTHING, *(owned or [_NOTHING])):
                angles = c.aoa_deg, c.aod_deg, c.aoa_spread_deg, c.aod_spread_deg
                rows.append((*angles, c.ray_variance, c.rays, ue))
        table = np.array(rows, dtype=float).T
        self._mean_rad, self._spread_rad = np.radians(table[:2]), np.radians(table[2:4])
        self._variance = table[4] * radio.gain_scale
        self._owner = table[6].astype(int)  # of each cluster
        self._cluster = np.arange(len(rows)).repeat(table[5].astype(int))  # of each column
        widths = np.bincount(self._owner[self._cluster])
        self._widths, self._fading_columns = widths.tolist(), np.cumsum(widths) - widths
        self._half_fov_rad = np.radians([[radio.ue_fov_deg], [radio.bs_fov_deg]]) / 2

    def draw(self, number: int, yaw_rad: FloatArray) -> VisibleRays:
        """Block `number`, given the UEs' true yaw as [frames, UEs]."""
        draws = np.concatenate(
            [
                uniforms(self._seed, "rays", name, number, (BLOCK_FRAMES, 2, width))
                for name, width in zip(self._names, self._widths, strict=True)
            ],
            axis=2,
        )
        width = draws.shape[2]
        found = np.flatnonzero(np.abs(draws[:, 0] - 0.5) >= self._least_stray(yaw_rad))
        frame = found // width
        cluster = self._cluster.take(found - frame * width)
        owner, index = self._owner.take(cluster), found + frame * width
        chosen = draws.take([index, index + width])
        angles = offset_quantile_rad(chosen, self._spread_rad.take(cluster, axis=1))
        angles += self._mean_rad.take(cluster, axis=1)
        cell = frame * len(self.ues) + owner
        angles[0] += yaw_rad.take(cell)
        angles = wrap_rad(angles)
        in_view = np.abs(angles) <= self._half_fov_rad
        seen = np.flatnonzero(in_view[0] & in_view[1])
        fading = -np.log1p(-draws[:, 0, self._fading_columns])  # exponential, for all rays at once
        # A sine by way of the tangent, which NumPy vectorises where it does not the sine.
        half = np.tan(angles.take(seen, axis=1) / 2)
        return VisibleRays(
            frame.take(seen),
            owner.take(seen) + self.ues.start,
            2 * half / (1 + half * half),
            self._variance.take(cluster.take(seen)) * fading.take(cell.take(seen)),
        )

    def _least_stray(self, yaw_rad: FloatArray) -> FloatArray:
        """For each column, how far from ½ a draw must be for its ray to arrive in view."""
        off_boresight = np.abs(wrap_rad(self._mean_rad[0] + yaw_rad.take(self._owner, axis=1)))
        gap_rad = np.maximum(off_boresight.min(axis=0) - self._half_fov_rad[0] - _MARGIN, 0)
        stray = offset_cdf(gap_rad, self._spread_rad[0]) - (0.5 + _MARGIN)
        least: FloatArray = np.where(self._variance > 0, stray, math.inf).take(self._cluster)
        return least
