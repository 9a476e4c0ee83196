"""The extended Saleh-Valenzuela channel (eq. 1), with fresh rays in every frame."""

from dataclasses import dataclass

import numpy as np

from channel_emulator.motion import Motion, sense
from common.arrays import FloatArray
from common.radio.angles import offset_quantile_rad, wrap_rad
from common.radio.antenna import beam_gain
from common.radio.cluster import Cluster
from common.randomness import uniforms
from common.scenario.cell import Cell

# Part of every draw's address: another size gives other rays.
BLOCK_FRAMES = 20
# Stands in for an empty list, so that every UE owns at least one ray.
_NOTHING = Cluster(aoa_deg=0, aod_deg=0, ray_variance=0, rays=1)


@dataclass(frozen=True)
class Body:
    name: str
    clusters: list[Cluster]
    motion: Motion


@dataclass(frozen=True)
class _Block:
    """BLOCK_FRAMES frames of some UEs, with all their rays side by side."""

    sines: FloatArray  # [frames, arrival or departure, rays]
    variance: FloatArray  # [frames, rays]: 0 outside either field of view, and already faded
    readings: list[list[tuple[int, float, float]]]  # [UEs][frames]


class _Rays:
    """The rays of one UE."""

    def __init__(self, body: Body, cell: Cell, seed: int) -> None:
        self._body, self._cell, self._seed = body, cell, seed
        clusters = body.clusters or [_NOTHING]
        rows = [
            (c.aoa_deg, c.aod_deg, c.aoa_spread_deg, c.aod_spread_deg, c.ray_variance)
            for c in clusters
        ]
        per_ray = np.repeat(np.array(rows, dtype=float).T, [c.rays for c in clusters], axis=1)
        self.count = per_ray.shape[1]
        self._mean_rad, self._spread_rad = np.radians(per_ray[:2]), np.radians(per_ray[2:4])
        self._variance = per_ray[4] * cell.radio.gain_scale
        self._half_fov_rad = np.radians([[cell.radio.ue_fov_deg], [cell.radio.bs_fov_deg]]) / 2

    def draw(self, number: int) -> _Block:
        body, frames = self._body, number * BLOCK_FRAMES + np.arange(BLOCK_FRAMES)
        yaw_rad, readings = sense(body.motion, frames, self._cell, self._seed, body.name)
        draws = uniforms(self._seed, "rays", body.name, number, (BLOCK_FRAMES, 2, self.count + 1))
        angles = self._mean_rad + offset_quantile_rad(draws[..., 1:], self._spread_rad)
        angles[:, 0] += yaw_rad[:, None]
        angles = wrap_rad(angles)
        in_view = (np.abs(angles) <= self._half_fov_rad).all(axis=1)
        fading = -np.log1p(-draws[:, 0, :1])  # exponential with mean 1, for all the rays at once
        return _Block(np.sin(angles), self._variance * in_view * fading, [readings])


class World:
    """Any frame of the channel, from the seed alone."""

    def __init__(self, cell: Cell, bodies: list[Body], seed: int) -> None:
        self.bodies = bodies
        self._rays = [_Rays(body, cell, seed) for body in bodies]
        self._ray_counts = np.array([rays.count for rays in self._rays])
        self._first_rays = np.cumsum(self._ray_counts) - self._ray_counts
        self._antennas = np.array([[cell.radio.ue_antennas], [cell.radio.bs_antennas]], dtype=float)
        self._number = -1
        self._block = _Block(np.empty(0), np.empty(0), [])
        self._ahead: list[_Block] = []  # the next block of the first few UEs

    def gains(self, frame: int, ue_beams: list[int], bs_beams: list[int]) -> list[float]:
        """Y = |w^H·H·f|² for every UE.

        Given the angles, w^H·H·f is a sum of complex Gaussians, so Y is exponential, and its mean
        is the rays' variances weighted by both beams' gains. H is never formed.
        """
        block, row = self._block_of(frame), frame % BLOCK_FRAMES
        beam_sines = np.array([ue_beams, bs_beams]) * (2 / self._antennas) - 1
        offsets = block.sines[row] - beam_sines.repeat(self._ray_counts, axis=1)
        received, sent = beam_gain(offsets, self._antennas)
        terms = block.variance[row] * received * sent
        gains: list[float] = np.add.reduceat(terms, self._first_rays).tolist()
        return gains

    def reading(self, frame: int, ue: int) -> tuple[int, float, float]:
        return self._block_of(frame).readings[ue][frame % BLOCK_FRAMES]

    def draw_ahead(self, frame: int) -> None:
        """Do this frame's share of the next block, so that no one frame pays for all of it."""
        due = len(self._rays) * (frame % BLOCK_FRAMES + 1) // BLOCK_FRAMES
        self._ahead += [rays.draw(self._number + 1) for rays in self._rays[len(self._ahead) : due]]

    def _block_of(self, frame: int) -> _Block:
        number = frame // BLOCK_FRAMES
        if number != self._number:
            parts = self._ahead if number == self._number + 1 else []
            parts += [rays.draw(number) for rays in self._rays[len(parts) :]]
            self._number, self._ahead = number, []
            self._block = _Block(
                np.concatenate([part.sines for part in parts], axis=2),
                np.concatenate([part.variance for part in parts], axis=1),
                [part.readings[0] for part in parts],
            )
        return self._block
