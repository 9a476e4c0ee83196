"""How a UE truly turns. Yaw is unwrapped, counter-clockwise, and 0 in frame 0."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from channel_emulator.sensor import RATE_WINDOW_S as RATE_WINDOW_S
from channel_emulator.sensor import Motion
from common.arrays import FloatArray, IntArray
from common.pose import Poses
from common.randomness import uniforms
from common.scenario.ue import Head

# Yaw in radians at each of some frames.
Yaw = Callable[[IntArray], FloatArray]

MOVES_PER_DRAW = 64
_TURNS_REMEMBERED = 32


def level(yaw: Yaw) -> Motion:
    """The motion of a UE that only yaws."""
    return lambda frames: Poses.of_yaw(yaw(frames))


def constant_yaw(rate_rad_s: float, frame_s: float) -> Yaw:
    return lambda frames: frames.astype(float) * (rate_rad_s * frame_s)


def recorded_yaw(yaw_rad: FloatArray, past_rad: FloatArray) -> Yaw:
    """Plays one sample a frame. A new lap turns on from where the last ended, with no jump.

    `past_rad` holds the frames just before frame 0, and before those the UE is still.
    """
    until_start_rad = np.append(past_rad, yaw_rad[0])

    def played(frames: IntArray) -> FloatArray:
        laps, index = np.divmod(np.maximum(frames, 0), max(len(yaw_rad) - 1, 1))
        early = len(past_rad) + np.clip(frames, -len(past_rad), 0)
        in_lap_rad = np.where(frames < 0, until_start_rad[early], yaw_rad[index])
        angles: FloatArray = in_lap_rad + laps * yaw_rad[-1]
        return angles

    return played


def with_past(
    at: Callable[[FloatArray], FloatArray], times_s: FloatArray, duration_s: float
) -> FloatArray:
    """A recording's values at these times. Before it starts, its opening rate is carried backwards.

    `at` gives a value, or a row of them, for each time within the recording.
    """
    opening_s = min(RATE_WINDOW_S, duration_s)
    start, soon = at(np.array([0, opening_s]))
    before_s = np.minimum(times_s, 0)
    carried: FloatArray = np.multiply.outer(before_s, (soon - start) / opening_s)
    return at(times_s - before_s) + carried


def look_up_moves(
    draw: Callable[[int], FloatArray], progress: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """For each `progress`, counted in moves: its move's column, and the share of it that is past.

    `draw(n)` has a column for each of the MOVES_PER_DRAW moves from n × that on.
    """
    move = progress.astype(int)
    block = move // MOVES_PER_DRAW
    index = move - block * MOVES_PER_DRAW
    if block.min() == block.max():
        return draw(int(block[0])).take(index, axis=1), progress - move
    blocks, order = np.unique(block, return_inverse=True)
    table = np.concatenate([draw(number) for number in blocks.tolist()], axis=1)
    return table.take(order * MOVES_PER_DRAW + index, axis=1), progress - move


def head_yaw(head: Head, frame_s: float, seed: int, ue: str) -> Yaw:
    """One smooth turn in each slot of time, of Laplacian size and random length.

    The heading before a turn is the sum of the latest few turns, not of all, so that any frame
    follows from its address alone. Each turn therefore also takes back a long-past one.
    """

    @lru_cache(maxsize=4)
    def turns(block: int) -> FloatArray:
        draws = [uniforms(seed, "head", ue, b, (3, MOVES_PER_DRAW)) for b in (block - 1, block)]
        size, length, start = np.concatenate(draws, axis=1)
        side = 2 * size - 1
        # The difference of two Laplacian draws has a mean size of 1.5 times their scale.
        step = np.copysign(np.log(1 - np.abs(side) + 1e-12), side) * head.mean_turn_deg / 1.5
        heading = np.radians(np.convolve(step, np.ones(_TURNS_REMEMBERED))[: len(step)])
        length = 0.4 + 0.6 * length
        table = np.array([np.roll(heading, 1), heading, start * (1 - length), length])
        return table[:, MOVES_PER_DRAW:]

    def heading_rad(frames: IntArray) -> FloatArray:
        progress = np.maximum(frames, 0) * (frame_s / head.turn_every_s)
        (before, after, start, length), phase = look_up_moves(turns, progress)
        done = np.clip((phase - start) / length, 0, 1)
        yaw_rad: FloatArray = before + (after - before) * done**2 * (3 - 2 * done)
        return yaw_rad

    origin_rad = float(heading_rad(np.zeros(1, dtype=int))[0])
    return lambda frames: heading_rad(frames) - origin_rad
