"""How far a share of satisfied UEs, from a few seeds, can be trusted.

UEs fail in two ways. One is badly placed, whatever the others do; or a seed's players together
need more airtime than there is, and then many fail at once. `share_of` covers the first, and the
second as far as the seeds differ. `unseen_seeds` covers the seeds that would have differed, had
there been more.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

SATISFIED_SHARE = 0.9  # of the UEs, for a cell to pass
_TAIL = 0.025  # on each side of a 95% interval
# Ours to choose: the standard deviation, over its mean, of the airtime that one player needs.
_AIRTIME_SPREAD = 0.25
# Ours to choose: the correlation between two UEs' fates that one seed could hide. More hide less.
_HIDDEN_CORRELATION = 0.12


@dataclass(frozen=True)
class Share:
    """The share of UEs satisfied, with the ends of its 95% interval."""

    mean: float
    low: float
    high: float

    @property
    def passes(self) -> bool:
        return self.mean >= SATISFIED_SHARE - 1e-9

    @property
    def surely_passes(self) -> bool:
        return self.low >= SATISFIED_SHARE

    @property
    def surely_fails(self) -> bool:
        return self.high < SATISFIED_SHARE


def share_of(shares: Sequence[float], ues: float) -> Share:
    """Return the mean of the runs' shares, each of `ues` UEs, and its interval.

    The interval is Clopper and Pearson's, so it has a width even if every run agrees. A run's UEs
    are not independent, so they count as fewer (Kish's effective sample size): down to one, where
    the runs differ as much as they can.
    """
    from scipy.special import betaincinv

    runs, mean = len(shares), float(np.mean(shares))
    variance = float(np.var(shares, ddof=1)) if runs > 1 else 0.0
    if variance > 0:
        ues = min(max(mean * (1 - mean) / variance, 1), ues)
    ues /= 1 + (ues - 1) * _HIDDEN_CORRELATION / runs
    good, bad = mean * ues * runs, (1 - mean) * ues * runs
    low = float(betaincinv(good, bad + 1, _TAIL)) if good else 0.0
    high = float(betaincinv(good + 1, bad, 1 - _TAIL)) if bad else 1.0
    return Share(mean, low, high)


def unseen_seeds(runs: int, ues: int) -> tuple[float, float]:
    """Return by what share of a load the capacity may lie below a sure pass, and above a sure fail.

    At worst a seed's UEs all fail together, at a load that varies from seed to seed as the sum of
    their needs does. That all `runs` seeds passed then shows only that a share
    0.025^(1 / runs) of all seeds would. The margin leads from that quantile of a Gaussian to the
    one for 90%. It is 0 below from 36 runs on, and above from 2.
    """
    quantile = NormalDist().inv_cdf
    shown, needed = quantile(_TAIL ** (1 / runs)), quantile(SATISFIED_SHARE)
    spread = _AIRTIME_SPREAD / math.sqrt(ues)
    return max(needed - shown, 0) * spread, max(-needed - shown, 0) * spread
