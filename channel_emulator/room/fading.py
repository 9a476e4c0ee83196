"""The fading of each UE's link: Rician power gains of mean 1."""

import math
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from common.arrays import FloatArray
from common.randomness import normals
from common.scenario.room import Room

# It is part of every draw's address: another size gives other fading.
_BLOCK = 500
# A block's first frame is slow already: it has a sweep, and often a plan.
_DRAW_NEXT_AT = _BLOCK - 8


class Fading:
    """Works out a block of frames at a time, and keeps the latest.

    The scattered part is drawn afresh every `room.coherence_ms`, or every frame if that is longer.
    Between two draws it goes from one to the other by the cosine and sine of a quarter turn, which
    keeps its power.
    """

    def __init__(self, room: Room, names: list[str], frame_ms: float, seed: int) -> None:
        draws = lru_cache(2)(partial(_draw, names, seed))
        frames_apart = max(room.coherence_ms / frame_ms, 1)
        k_factor = 10 ** (room.rician_k_db / 10)
        self._block = lru_cache(2)(partial(_gains, draws, frames_apart, k_factor))

    def at(self, frame: int) -> FloatArray:
        """[UEs]"""
        number, row = divmod(frame, _BLOCK)
        gains: FloatArray = self._block(number)[row]
        if row == _DRAW_NEXT_AT:
            self._block(number + 1)
        return gains


def _draw(names: list[str], seed: int, number: int) -> FloatArray:
    """[draws, real or imaginary, UEs]"""
    return np.array([normals(seed, "fading", name, number, (2, _BLOCK)) for name in names]).T


def _gains(
    draws: Callable[[int], FloatArray], frames_apart: float, k_factor: float, number: int
) -> FloatArray:
    """Return the gains of one block of frames, as [frames, UEs]."""
    frames = number * _BLOCK + np.arange(_BLOCK)
    before, done = np.divmod(frames / frames_apart, 1)  # each frame's last draw, and how far on
    first = int(before[0]) // _BLOCK
    table = np.concatenate((draws(first), draws(first + 1)))
    rows = before.astype(int) - first * _BLOCK
    turn_rad = done[:, None, None] * (math.pi / 2)
    scattered = table[rows] * np.cos(turn_rad) + table[rows + 1] * np.sin(turn_rad)
    fading: FloatArray = (scattered[:, 0] + math.sqrt(2 * k_factor)) ** 2 + scattered[:, 1] ** 2
    return fading / (2 * (k_factor + 1))
