"""The extended Saleh-Valenzuela channel (eq. 1), with fresh rays in every frame."""

from dataclasses import dataclass

import numpy as np

from channel_emulator.motion import Motion, sense
from common.arrays import FloatArray
from common.radio.angles import offset_quantile_rad, wrap_rad
from common.radio.antenna import Array, beam_gain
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
class Block:
    """The world in BLOCK_FRAMES frames. The rays of all UEs lie side by side."""

    number: int
    sines: FloatArray  # [frames, arrival or departure, rays]
    variance: FloatArray  # [frames, rays]: 0 outside either field of view
    fading: FloatArray  # [frames, UEs]: exponential with mean 1
    readings: list[list[tuple[int, float, float]]]  # [UEs][frames]


class World:
    """Any frame of the channel, from the seed alone."""

    def __init__(self, cell: Cell, bodies: list[Body], seed: int) -> None:
        self.bodies = bodies
        self._cell, self._seed = cell, seed
        by_ue = [body.clusters or [_NOTHING] for body in bodies]
        clusters = [cluster for owned in by_ue for cluster in owned]
        self._ray_counts = np.array([sum(cluster.rays for cluster in owned) for owned in by_ue])
        self._first_rays = np.cumsum(self._ray_counts) - self._ray_counts

        def per_ray(*keys: str) -> FloatArray:
            values = [[getattr(cluster, key) for cluster in clusters] for key in keys]
            return np.repeat(np.array(values, dtype=float), [c.rays for c in clusters], axis=1)

        self._mean_rad = np.radians(per_ray("aoa_deg", "aod_deg"))
        self._spread_rad = np.radians(per_ray("aoa_spread_deg", "aod_spread_deg"))
        self._variance = per_ray("ray_variance")[0] * cell.radio.gain_scale
        arrays = Array.at_ue(cell.radio), Array.at_bs(cell.radio)
        self._antennas = np.array([[float(array.antennas)] for array in arrays])
        self._half_fov_rad = np.array([[array.half_fov_rad] for array in arrays])
        self._block: Block | None = None

    def gains(self, frame: int, ue_beams: list[int], bs_beams: list[int]) -> list[float]:
        """Y = |w^H·H·f|² for every UE.

        Given the angles, w^H·H·f is a sum of complex Gaussians, so Y is exponential, and its mean
        is the rays' variances weighted by both beams' gains. H is never formed.
        """
        block, row = self.block(frame), frame % BLOCK_FRAMES
        beam_sines = np.array([ue_beams, bs_beams]) * (2 / self._antennas) - 1
        offsets = block.sines[row] - beam_sines.repeat(self._ray_counts, axis=1)
        received, sent = beam_gain(offsets, self._antennas)
        means = np.add.reduceat(block.variance[row] * received * sent, self._first_rays)
        gains: list[float] = (means * block.fading[row]).tolist()
        return gains

    def reading(self, frame: int, ue: int) -> tuple[int, float, float]:
        return self.block(frame).readings[ue][frame % BLOCK_FRAMES]

    def block(self, frame: int) -> Block:
        if self._block is None or self._block.number != frame // BLOCK_FRAMES:
            self._block = self._draw(frame // BLOCK_FRAMES)
        return self._block

    def _draw(self, number: int) -> Block:
        frames = number * BLOCK_FRAMES + np.arange(BLOCK_FRAMES)
        sensed = [sense(b.motion, frames, self._cell, self._seed, b.name) for b in self.bodies]
        draws = [
            uniforms(self._seed, "rays", body.name, number, (BLOCK_FRAMES, 2, rays + 1))
            for body, rays in zip(self.bodies, self._ray_counts, strict=True)
        ]
        places = np.concatenate([draw[..., 1:] for draw in draws], axis=2)
        angles = self._mean_rad + offset_quantile_rad(places, self._spread_rad)
        angles[:, 0] += np.array([yaw for yaw, _ in sensed]).T.repeat(self._ray_counts, axis=1)
        angles = wrap_rad(angles)
        in_view = (np.abs(angles) <= self._half_fov_rad).all(axis=1)
        return Block(
            number,
            sines=np.sin(angles),
            variance=self._variance * in_view,
            fading=-np.log1p(-np.array([draw[:, 0, 0] for draw in draws]).T),
            readings=[readings for _, readings in sensed],
        )
