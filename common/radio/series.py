"""Sine, arctangent and exponential for kernels, by their Taylor series, to about 1e-14.

Numba calls the C library for one number at a time. These have no calls and no branches, so a loop
over them is vectorised, and runs about ten times as fast. Outside a kernel each is NumPy's own.
"""

import math
from typing import Any

import numpy as np

from common.compiled import compiled, where

_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(12))
_ARCTANGENT = tuple((-1) ** n / (2 * n + 1) for n in range(12))
_EXPONENTIAL = tuple(1 / math.factorial(n) for n in range(12))


@compiled()
def _polynomial(c: tuple[float, ...], x: float) -> float:
    """Twelve terms, written out: a loop here would stop the caller's being vectorised."""
    x4 = (x * x) * (x * x)
    low = c[0] + x * (c[1] + x * (c[2] + x * c[3]))
    middle = c[4] + x * (c[5] + x * (c[6] + x * c[7]))
    high = c[8] + x * (c[9] + x * (c[10] + x * c[11]))
    return low + x4 * (middle + x4 * high)


@compiled(without_numba=lambda x: np.sin(np.pi * x))
def sin_pi(x: Any) -> Any:
    """sin(πx), for x from −1/2 to 1/2."""
    angle = math.pi * x
    return angle * _polynomial(_SINE, angle * angle)


@compiled(without_numba=lambda y, x: np.abs(np.arctan2(y, x)))
def angle_rad(y: Any, x: Any) -> Any:
    """The angle between the x axis and (x, y), from 0 to π."""
    along = abs(x) + 1e-150
    for _ in range(3):  # Adding a vector's length to its x halves its angle.
        along += np.sqrt(along * along + y * y)
    tangent = abs(y) / along
    angle = 8 * tangent * _polynomial(_ARCTANGENT, tangent * tangent)
    return where(x < 0, math.pi - angle, angle)


@compiled(without_numba=np.exp)
def exp(x: Any) -> Any:
    """e^x, for x from −8 to 8."""
    power = _polynomial(_EXPONENTIAL, x / 32)
    for _ in range(5):
        power *= power
    return power
