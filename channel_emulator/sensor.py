"""A UE's orientation sensor: late, noisy and drifting, as the scenario says."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from common.arrays import FloatArray, IntArray
from common.pose import Poses
from common.randomness import normals, uniforms
from common.scenario.cell import Cell

# A UE's true pose in any frames. Frames before 0 are its past, which gives the first rates.
Motion = Callable[[IntArray], Poses]

# A rate is the angle's change over this much of the past. It spans a few samples of a 60 Hz
# recording, and so smooths their timing jitter.
RATE_WINDOW_S = 0.05
# These sizes are part of every draw's address: others give other noise.
_YAW_NOISE_FRAMES = 20
BLOCK_FRAMES = 10 * _YAW_NOISE_FRAMES
TILTING_BLOCK_FRAMES = 1000
_TURN_FRAMES = 5  # between two UEs that work out their next block


class Sensed(NamedTuple):
    """A block of frames."""

    true: Poses
    read_at: IntArray  # the frame that each reading shows
    angles_rad: FloatArray  # [frames, 3]: yaw, pitch and roll
    rates_rad_s: FloatArray  # [frames, 3]


class Sensor:
    """Works out a block of frames at a time. No reading looks at a later frame than its own.

    Gravity shows a sensor its pitch and roll. Nothing shows it north, so its yaw counts from where
    the UE faced in frame 0, and only the yaw drifts.
    """

    def __init__(self, motion: Motion, cell: Cell, seed: int, ue: str, tilts: bool = False) -> None:
        self._motion, self._cell, self._seed, self._ue, self.tilts = motion, cell, seed, ue, tilts
        self.block_frames = TILTING_BLOCK_FRAMES if tilts else BLOCK_FRAMES

    def sense(self, number: int) -> Sensed:
        """Return block `number`, of `block_frames` frames."""
        tracking, timing = self._cell.tracking, self._cell.timing
        size = self.block_frames
        window = max(1, round(RATE_WINDOW_S / timing.frame_s))
        frames = number * size + np.arange(size)
        read_at = np.maximum(frames - round(tracking.sensor_delay_ms / timing.frame_ms), 0)
        earliest = read_at[0] - window
        before = np.arange(earliest, min(read_at[-1] + 1, frames[0]))
        poses = self._motion(np.concatenate((before, frames)))
        angles = poses.angles_rad.take(read_at - earliest, axis=0)
        earlier = poses.angles_rad.take(read_at - window - earliest, axis=0)
        rates = (angles - earlier) / (window * timing.frame_s)
        angles[:, 0] -= self._first_yaw_rad
        if tracking.sensor_noise_deg or tracking.sensor_rate_noise_deg_s:
            noise = self._noise_rad(number * size)
            angles += noise[0] * tracking.sensor_noise_deg
            rates += noise[1] * tracking.sensor_rate_noise_deg_s
        if tracking.sensor_drift_deg_s:
            angles[:, 0] += self._drift_rad_s * timing.frame_s * read_at
            rates[:, 0] += self._drift_rad_s
        true = Poses(poses.angles_rad[-size:], poses.position_m[-size:])
        return Sensed(true, read_at, angles, rates)

    def yaw_offset_rad(self, frame: int) -> float:
        """A reading's yaw less the true yaw, noise aside."""
        return self._drift_rad_s * self._cell.timing.frame_s * frame - self._first_yaw_rad

    @cached_property
    def _first_yaw_rad(self) -> float:
        return float(self._motion(np.zeros(1, dtype=int)).yaw_rad[0])

    @cached_property
    def _drift_rad_s(self) -> float:
        side = uniforms(self._seed, "sensor drift", self._ue, 0, 1).item() - 0.5
        return math.copysign(math.radians(self._cell.tracking.sensor_drift_deg_s), side)

    def _noise_rad(self, first: int) -> FloatArray:
        """A degree of noise for [angle or rate, frame, axis]."""
        if self.tilts:
            shape = 2, TILTING_BLOCK_FRAMES, 3
            return np.radians(normals(self._seed, "tilting sensor", self._ue, first, shape))
        noise, size = np.zeros((2, BLOCK_FRAMES, 3)), _YAW_NOISE_FRAMES
        for start in range(0, BLOCK_FRAMES, size):
            draws = normals(self._seed, "sensor", self._ue, first + start, (2, size))
            noise[:, start : start + size, 0] = draws
        return np.radians(noise)


class Readings(NamedTuple):
    """What the sensors say in one frame. The lists are by UE."""

    read_at: int  # the frame that they show
    yaws_rad: list[float]
    rates_rad_s: list[float]
    tilts: list[list[float] | None]  # pitch, roll and their rates, if the UEs can tilt

    def of(self, ue: int) -> tuple[int, float, float, list[float] | None]:
        return self.read_at, self.yaws_rad[ue], self.rates_rad_s[ue], self.tilts[ue]


class _Block(NamedTuple):
    read_at: list[int]
    yaws: FloatArray  # [frames, angle or rate, UEs]
    tilts: FloatArray | None  # [frames, UEs, 4]


class Sensors:
    """Reads the UEs' sensors for a block of frames at a time, and keeps the latest blocks.

    In the last frames of a block, the UEs take turns to work out their next. All at once, they
    would stall a cell that keeps to the clock.
    """

    def __init__(self, sensors: list[Sensor]) -> None:
        self._frames = sensors[0].block_frames
        self._sensed = [lru_cache(2)(sensor.sense) for sensor in sensors]
        self._block = lru_cache(1)(partial(_side_by_side, self._sensed, sensors[0].tilts))
        self._level: list[list[float] | None] = [None] * len(sensors)

    def at(self, frame: int) -> Readings:
        number, row = divmod(frame, self._frames)
        read_at, yaws, tilts = self._block(number)
        turn, frames_into_turn = divmod(self._frames - 1 - row, _TURN_FRAMES)
        if turn < len(self._sensed) and not frames_into_turn:
            self._sensed[turn](number + 1)
        yaws_rad, rates_rad_s = yaws[row].tolist()
        own_tilts = self._level if tilts is None else tilts[row].tolist()
        return Readings(read_at[row], yaws_rad, rates_rad_s, own_tilts)

    def true_yaws_rad(self, ues: range, first_frame: int, frames: int) -> FloatArray:
        """[frames, UEs], of frames that lie in one block."""
        number, row = divmod(first_frame, self._frames)
        rows = slice(row, row + frames)
        return np.array([self._sensed[ue](number).true.angles_rad[rows, 0] for ue in ues]).T


def _side_by_side(sensors: Sequence[Callable[[int], Sensed]], tilt: bool, number: int) -> _Block:
    sensed = [sense(number) for sense in sensors]
    both = np.array([(one.angles_rad, one.rates_rad_s) for one in sensed])  # [UEs, 2, frames, 3]
    tilts = both[..., 1:].transpose(2, 0, 1, 3).reshape(-1, len(sensors), 4)
    return _Block(
        read_at=sensed[0].read_at.tolist(),
        yaws=both[..., 0].T.copy(),
        tilts=tilts if tilt else None,
    )
