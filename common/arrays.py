"""Names for the array types used throughout, and arrays that suit vector instructions."""

import math

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def aligned_zeros(shape: tuple[int, ...]) -> FloatArray:
    """Return zeros that start on a cache line. A load that spans two lines takes twice as long."""
    size = math.prod(shape)
    spare = np.zeros(size + 8)
    first = -spare.ctypes.data % 64 // 8
    return spare[first : first + size].reshape(shape)
