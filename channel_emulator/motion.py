"""True motion, and the sensor that reads it. Yaw is unwrapped, counter-clockwise, 0 at frame 0."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from common.arrays import FloatArray, IntArray
from common.randomness import normals, uniforms
from common.scenario.cell import Cell
from common.scenario.ue import Head

# Yaw in radians at each of some frames.
Motion = Callable[[IntArray], FloatArray]

# The sensor's rate is the yaw's change over this much of the past. It spans a few samples of
# a 60 Hz recording, and so smooths their timing jitter.
RATE_WINDOW_S = 0.05
_TURNS_PER_DRAW = 64
_TURNS_REMEMBERED = 32


def constant_motion(rate_rad_s: float, frame_s: float) -> Motion:
    return lambda frames: frames.astype(float) * (rate_rad_s * frame_s)


def recorded_motion(yaw_rad: FloatArray) -> Motion:
    """Plays one sample a frame. A new lap turns on from where the last ended, with no jump."""

    def motion(frames: IntArray) -> FloatArray:
        laps, place = np.divmod(np.maximum(frames, 0), max(len(yaw_rad) - 1, 1))
        played: FloatArray = yaw_rad[place] + laps * yaw_rad[-1]
        return played

    return motion


def head_motion(head: Head, frame_s: float, seed: int, ue: str) -> Motion:
    """One smooth turn in each slot of time, of Laplacian size and random length.

    The heading before a turn is the sum of the latest few turns, not of all, so that any frame
    follows from its address alone. Each turn therefore also takes back a long-past one.
    """

    @lru_cache(maxsize=4)
    def turns(block: int) -> FloatArray:
        draws = [uniforms(seed, "head", ue, b, (3, _TURNS_PER_DRAW)) for b in (block - 1, block)]
        size, length, start = np.concatenate(draws, axis=1)
        side = 2 * size - 1
        # The difference of two Laplacian draws has a mean size of 1.5 times their scale.
        step = np.copysign(np.log(1 - np.abs(side) + 1e-12), side) * head.mean_turn_deg / 1.5
        heading = np.radians(np.convolve(step, np.ones(_TURNS_REMEMBERED))[: len(step)])
        length = 0.4 + 0.6 * length
        table = np.array([np.roll(heading, 1), heading, start * (1 - length), length])
        return table[:, _TURNS_PER_DRAW:]

    def heading_rad(frames: IntArray) -> FloatArray:
        slot, phase = np.divmod(np.maximum(frames, 0) * (frame_s / head.turn_every_s), 1.0)
        block, place = np.divmod(slot.astype(int), _TURNS_PER_DRAW)
        blocks, which = np.unique(block, return_inverse=True)
        tables = np.array([turns(int(b)) for b in blocks])
        before, after, start, length = tables[which, :, place].T
        done = np.clip((phase - start) / length, 0, 1)
        yaw_rad: FloatArray = before + (after - before) * done**2 * (3 - 2 * done)
        return yaw_rad

    origin_rad = float(heading_rad(np.zeros(1, dtype=int))[0])
    return lambda frames: heading_rad(frames) - origin_rad


def sense(
    motion: Motion, frames: IntArray, cell: Cell, seed: int, ue: str
) -> tuple[FloatArray, list[tuple[int, float, float]]]:
    """The true yaw in a block of frames, and each frame's (frame read, yaw, rate) reading.

    A reading never looks at a later frame than the one in which it is given.
    """
    tracking, frame_s = cell.tracking, cell.timing.frame_s
    window = max(1, round(RATE_WINDOW_S / frame_s))
    read_at = np.maximum(frames - round(tracking.sensor_delay_ms / cell.timing.frame_ms), 0)
    true, yaw, earlier = motion(np.concatenate((frames, read_at, read_at - window))).reshape(3, -1)
    rate = (yaw - earlier) / (window * frame_s)
    if tracking.sensor_noise_deg or tracking.sensor_rate_noise_deg_s:
        noise = np.radians(normals(seed, "sensor", ue, int(frames[0]), (2, len(frames))))
        yaw = yaw + noise[0] * tracking.sensor_noise_deg
        rate = rate + noise[1] * tracking.sensor_rate_noise_deg_s
    return true, list(zip(read_at.tolist(), yaw.tolist(), rate.tolist(), strict=True))
