"""Matrix products for kernels. At these sizes BLAS spends as long on copying as on multiplying.

Each works on a small tile at a time, so that a number read from memory is used several times.
"""

import numpy as np

from common.arrays import FloatArray
from common.compiled import compiled

_Four = tuple[float, float, float, float]


@compiled(without_numba=lambda a, b: a @ b.T, in_any_order=True)
def dots(a: FloatArray, b: FloatArray) -> FloatArray:
    """Return a·bᵀ: each row of `a` times each row of `b`."""
    out, last = np.empty((len(a), len(b))), len(b) - 1
    for j in range(0, len(b), 4):
        # A tile that hangs over the edge does the last row again.
        k, m, n = min(j + 1, last), min(j + 2, last), min(j + 3, last)
        for g in range(0, len(a), 2):
            h = min(g + 1, len(a) - 1)
            gj = gk = gm = gn = hj = hk = hm = hn = 0.0
            for d in range(a.shape[1]):
                x, y, column = a[g, d], a[h, d], (b[j, d], b[k, d], b[m, d], b[n, d])
                gj, gk, gm, gn = _add_scaled((gj, gk, gm, gn), x, column)
                hj, hk, hm, hn = _add_scaled((hj, hk, hm, hn), y, column)
            out[g, j], out[g, k], out[g, m], out[g, n] = gj, gk, gm, gn
            out[h, j], out[h, k], out[h, m], out[h, n] = hj, hk, hm, hn
    return out


@compiled(without_numba=np.matmul, in_any_order=True)
def product(a: FloatArray, b: FloatArray) -> FloatArray:
    """Return a·b. Each side of `a` must be a multiple of 4."""
    out = np.zeros((len(a), b.shape[1]))
    for i in range(0, len(a), 4):
        for k in range(0, len(b), 4):
            p, q, r, s = _four(a, i, k), _four(a, i + 1, k), _four(a, i + 2, k), _four(a, i + 3, k)
            for j in range(b.shape[1]):
                column = b[k, j], b[k + 1, j], b[k + 2, j], b[k + 3, j]
                out[i, j] = _add_dot(out[i, j], p, column)
                out[i + 1, j] = _add_dot(out[i + 1, j], q, column)
                out[i + 2, j] = _add_dot(out[i + 2, j], r, column)
                out[i + 3, j] = _add_dot(out[i + 3, j], s, column)
    return out


@compiled()
def _four(a: FloatArray, row: int, first: int) -> _Four:
    return a[row, first], a[row, first + 1], a[row, first + 2], a[row, first + 3]


@compiled(in_any_order=True)
def _add_dot(total: float, u: _Four, v: _Four) -> float:
    return total + u[0] * v[0] + u[1] * v[1] + u[2] * v[2] + u[3] * v[3]


@compiled(in_any_order=True)
def _add_scaled(u: _Four, factor: float, v: _Four) -> _Four:
    return u[0] + factor * v[0], u[1] + factor * v[1], u[2] + factor * v[2], u[3] + factor * v[3]
