"""The paper's channel as a world."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel_emulator.plane.rays import BLOCK_FRAMES, RaySource, VisibleRays
from channel_emulator.sensor import Motion, Readings, Sensor, Sensors
from channel_emulator.world import Briefing, World
from common.arrays import FloatArray, IntArray
from common.cluster import Cluster
from common.radio.linear_array import LinearArray
from common.radio.statistics import ChannelStatistics
from common.scenario.cell import Cell

# A block of this many rays stays in the cache, and takes well under a frame to draw.
_RAYS_PER_SOURCE = 2000
_MOMENTS = 60
_FRAMES_OF_AN_ENDLESS_RUN = 6000
# A ray exactly at a beam's centre is moved by this share of a beam, which turns 0/0 into its limit.
_NUDGE = 2.0**-36


@dataclass(slots=True)
class _FrameRays:
    """One frame's visible rays. Flat arrays are quickest, so a ray's two ends lie side by side.

    With N antennas, beam q has the gain sin²(πx) / (N·sin(π(x − q)/N))² for a ray at the place
    x = N·(sin φ + 1)/2. Only the divisor depends on the beam, so the rest is in `weight`.
    """

    ue: IntArray
    weight: FloatArray  # its variance, times sin²(πx)/N² at both ends
    end: IntArray  # by end: the index of its beam, among all the UEs' and then the BS's
    place: FloatArray  # by end: x
    step_rad: FloatArray  # by end: π/N


@dataclass(frozen=True)
class PlaneUe:
    name: str
    clusters: list[Cluster]
    motion: Motion


class PlaneWorld(World):
    """Holds one block of frames: its visible rays.

    The rays do not depend on the beams, so they are drawn a block at a time, and each frame only
    weighs its own by the beams' gains.
    """

    def __init__(self, cell: Cell, ues: list[PlaneUe], seed: int) -> None:
        self.ues, self._radio = ues, cell.radio
        self.ue_codebooks = [LinearArray.at_ue(cell.radio)] * len(ues)
        self.bs_codebook = LinearArray.at_bs(cell.radio)
        self._antennas = np.repeat([cell.radio.ue_antennas, cell.radio.bs_antennas], len(ues)) * 1.0
        self._sensors = Sensors([Sensor(ue.motion, cell, seed, ue.name) for ue in ues])
        self._sources = [
            RaySource(
                some, [ues[i].name for i in some], [ues[i].clusters for i in some], cell.radio, seed
            )
            for some in _groups(ues)
        ]
        self._number = -1
        self._frames: list[_FrameRays] = []
        self._ahead: list[VisibleRays] = []  # the next block, so far

    def gains(self, frame: int, ue_beams: list[int], bs_beams: list[int]) -> list[float]:
        """Y = |w^H·H·f|² for every UE.

        Given the angles, w^H·H·f is a sum of complex Gaussians, so Y is exponential, and its mean
        is the rays' variances weighted by both beams' gains. H is never formed.
        """
        row = self._row_of(frame)
        rays = self._frames[row]
        phase_rad = rays.place - np.array(ue_beams + bs_beams, float)[rays.end]
        phase_rad *= rays.step_rad
        both = _sine_squared(phase_rad)
        sums = np.bincount(rays.ue, rays.weight / (both[::2] * both[1::2]), len(ue_beams))
        gains: list[float] = sums.tolist() if len(rays.ue) else [0.0] * len(ue_beams)
        return gains

    def readings(self, frame: int) -> Readings:
        return self._sensors.at(frame)

    def briefing(self, frame: int, ue: int) -> Briefing:
        return Briefing(self.ues[ue].clusters)

    def typical_gains(self, frames: int) -> list[tuple[list[float], float]]:
        moments = np.linspace(0, (frames or _FRAMES_OF_AN_ENDLESS_RUN) - 1, _MOMENTS).astype(int)
        typical = []
        for ue in self.ues:
            path = ue.motion(moments).yaw_rad
            swept = np.linspace(path.min(), min(path.max(), path.min() + 2 * np.pi), _MOMENTS)
            gains = (
                ChannelStatistics(ue.clusters, self._radio).steer(np.append(path, swept)).mean_gain
            )
            typical.append((gains[:_MOMENTS].tolist(), float(gains.max())))
        return typical

    def draw_ahead(self, frame: int) -> None:
        due = len(self._sources) * (frame % BLOCK_FRAMES + 1) // BLOCK_FRAMES
        for source in self._sources[len(self._ahead) : due]:
            self._ahead.append(self._draw(source, self._number + 1))

    def _draw(self, source: RaySource, number: int) -> VisibleRays:
        yaws_rad = self._sensors.true_yaws_rad(source.ues, number * BLOCK_FRAMES, BLOCK_FRAMES)
        return source.draw(number, yaws_rad)

    def _row_of(self, frame: int) -> int:
        """Make the frame's block the present one."""
        number, row = divmod(frame, BLOCK_FRAMES)
        if number != self._number:
            parts = self._ahead if number == self._number + 1 else []
            parts += [self._draw(source, number) for source in self._sources[len(parts) :]]
            self._number, self._ahead = number, []
            self._frames = self._by_frame(_merged(parts))
        return row

    def _by_frame(self, rays: VisibleRays) -> list[_FrameRays]:
        ends = _side_by_side(rays.ue, rays.ue + len(self.ues))
        antennas = self._antennas.take(ends)
        place = (_side_by_side(*rays.sines) + 1) * (antennas / 2)
        nearest = np.rint(place)
        place[place == nearest] += _NUDGE
        both = _sine_squared((place - nearest) * np.pi) / antennas**2
        place[nearest == antennas] -= antennas[nearest == antennas]  # These are next to beam 0.
        weight, step_rad = rays.variance * both[::2] * both[1::2], np.pi / antennas
        frames = []
        for a, b in pairwise(rays.frame.searchsorted(np.arange(BLOCK_FRAMES + 1)).tolist()):
            two = slice(2 * a, 2 * b)
            frames.append(
                _FrameRays(rays.ue[a:b], weight[a:b], ends[two], place[two], step_rad[two])
            )
        return frames


def _side_by_side(at_ue: NDArray[Any], at_bs: NDArray[Any]) -> NDArray[Any]:
    both = np.empty(2 * len(at_ue), at_ue.dtype)
    both[::2], both[1::2] = at_ue, at_bs
    return both


def _sine_squared(angle_rad: FloatArray) -> FloatArray:
    """By way of the tangent, which NumPy vectorises where it does not the sine."""
    squared = np.tan(angle_rad)
    squared *= squared
    squared /= squared + 1.0
    return squared


def _groups(ues: list[PlaneUe]) -> Iterator[range]:
    first = rays = 0
    for index, ue in enumerate(ues, 1):
        rays += sum(cluster.rays for cluster in ue.clusters) + 1
        if rays >= _RAYS_PER_SOURCE or index == len(ues):
            yield range(first, index)
            first, rays = index, 0


def _merged(parts: list[VisibleRays]) -> VisibleRays:
    if len(parts) == 1:
        return parts[0]
    columns = [np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)]
    order = columns[0].astype(np.uint8).argsort(kind="stable")
    return VisibleRays(*(column.take(order, axis=-1) for column in columns))
