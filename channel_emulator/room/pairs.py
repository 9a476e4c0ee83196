"""The mean gains of beam pairs. The band is wide, so paths add in power.

The paths' `gains` are [moments, UEs, paths], and each end's beam gains have the beams before that.
"""

import numpy as np

from common.arrays import FloatArray, IntArray
from common.compiled import compiled

_BEAMS = "f8[:, :, :, ::1]"
# A path under this share of the strongest counts at its most in a bound. It sets only the speed.
_WEAK = 0.02


@compiled(f"void(f8[:, :, ::1], {_BEAMS}, {_BEAMS}, i8, i8, i8[:, ::1], f8[::1])")
def pair_means(
    gains: FloatArray,
    at_ue: FloatArray,
    at_bs: FloatArray,
    moment: int,
    first_beam: int,
    pairs: IntArray,
    out: FloatArray,
) -> None:
    """Write the gains of those `pairs` whose BS beam is one of `at_bs`, counted from `first_beam`.

    The rows of `pairs` are the UE, its beam, and the BS's beam.
    """
    for n in range(len(out)):
        ue, beam = pairs[0, n], pairs[2, n] - first_beam
        if 0 <= beam < len(at_bs):
            out[n] = _mean(
                gains[moment, ue], at_ue[pairs[1, n], moment, ue], at_bs[beam, moment, ue]
            )


def _try_all(
    gains: FloatArray, at_ue: FloatArray, at_bs: FloatArray
) -> tuple[FloatArray, IntArray]:
    best, pair = np.empty(gains.shape[:3]), np.empty(gains.shape[:3], np.int64)
    for one, m, ue in np.ndindex(best.shape):
        table = (at_ue[:, m, ue] * gains[one, m, ue]) @ at_bs[:, m, ue].T
        best[one, m, ue], pair[one, m, ue] = table.max(), table.argmax()
    return best, pair


@compiled(f"({_BEAMS}, {_BEAMS}, {_BEAMS})", without_numba=_try_all)
def best_pairs(
    gains: FloatArray, at_ue: FloatArray, at_bs: FloatArray
) -> tuple[FloatArray, IntArray]:
    """Return the best pair's gain and flat index, [sets, moments, UEs], for sets of `gains`.

    No pair with a given beam can beat that beam with, on each path, the other end's best for it.
    Those bounds leave only a few pairs to try.
    """
    best, pair = np.empty(gains.shape[:3]), np.zeros(gains.shape[:3], np.int64)
    most_ue, most_bs = _greatest(at_ue), _greatest(at_bs)
    ue_bounds, bs_bounds, most = (
        np.empty(len(at_ue)),
        np.empty(len(at_bs)),
        np.empty(gains.shape[3]),
    )
    for m, ue, one in np.ndindex(gains.shape[1], gains.shape[2], len(gains)):
        for p in range(len(most)):
            most[p] = gains[one, m, ue, p] * most_ue[m, ue, p] * most_bs[m, ue, p]
        weak, slack = _WEAK * most[_argmax(most)], 0.0
        ue_bounds[:], bs_bounds[:] = 0, 0
        for p in range(len(most)):
            if most[p] <= weak:
                slack += most[p]
                continue
            per_ue, per_bs = most[p] / most_ue[m, ue, p], most[p] / most_bs[m, ue, p]
            for u in range(len(at_ue)):
                ue_bounds[u] += per_ue * at_ue[u, m, ue, p]
            for b in range(len(at_bs)):
                bs_bounds[b] += per_bs * at_bs[b, m, ue, p]
        own, u, b = gains[one, m, ue], _argmax(ue_bounds), _argmax(bs_bounds)
        top = _mean(own, at_ue[u, m, ue], at_bs[b, m, ue]) * (1 - 1e-9)
        for u in range(len(at_ue)):
            for b in range(len(at_bs) if ue_bounds[u] + slack > top else 0):
                if bs_bounds[b] + slack > top:
                    mean = _mean(own, at_ue[u, m, ue], at_bs[b, m, ue])
                    if mean > top:
                        top, pair[one, m, ue] = mean, u * len(at_bs) + b
        best[one, m, ue] = top
    return best, pair


@compiled(without_numba=lambda gains, at_ue, at_bs: (at_ue * at_bs * gains).sum())
def _mean(gains: FloatArray, at_ue: FloatArray, at_bs: FloatArray) -> float:
    total = 0.0
    for path in range(len(gains)):
        total += at_ue[path] * at_bs[path] * gains[path]
    return total


@compiled()
def _argmax(values: FloatArray) -> int:
    """Numba's own also looks for NaN, which takes longer."""
    at, top = 0, values[0]
    for n in range(len(values)):
        if values[n] > top:
            at, top = n, values[n]
    return at


@compiled()
def _greatest(by_beam: FloatArray) -> FloatArray:
    flat = by_beam.reshape(len(by_beam), -1)
    most = np.zeros(flat.shape[1])
    for beam in range(len(flat)):
        for n in range(len(most)):
            most[n] = max(most[n], flat[beam, n])
    return most.reshape(by_beam.shape[1:])
