"""The fading of each UE's link: Rician power gains of mean 1."""

import math
from functools import lru_cache, partial

import numpy as np

from common.arrays import FloatArray
from common.randomness import normals
from common.scenario.room import Room

# It is part of every draw's address: another size gives other fading.
_BLOCK_FRAMES = 500


class Fading:
    """Draws a block of frames at a time, and keeps the latest."""

    def __init__(self, room: Room, names: list[str], seed: int) -> None:
        self._block = lru_cache(2)(partial(_draw, names, seed, 10 ** (room.rician_k_db / 10)))

    def at(self, frame: int) -> FloatArray:
        """[UEs]"""
        gains: FloatArray = self._block(frame // _BLOCK_FRAMES)[frame % _BLOCK_FRAMES]
        return gains


def _draw(names: list[str], seed: int, k_factor: float, number: int) -> FloatArray:
    draws = np.array([normals(seed, "fading", name, number, (2, _BLOCK_FRAMES)) for name in names])
    real, imaginary = draws.transpose(1, 2, 0)
    fading: FloatArray = (real + math.sqrt(2 * k_factor)) ** 2 + imaginary**2
    return np.ascontiguousarray(fading / (2 * (k_factor + 1)))
