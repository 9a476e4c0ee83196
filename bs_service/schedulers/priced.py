"""The BS half of `priced`: it prices each frame so that about one UE wants it."""

import numpy as np

from bs_service.schedulers.scheduler import Bidding, PlanStart
from common.arrays import FloatArray

_ROUNDS_FROM_COLD = 5
_ROUNDS_FROM_LAST_PLAN = 1
SMOOTH_STEP = 1.5
ROUGH_STEP = 0.2
WIDTH = 0.5


class Priced(Bidding):
    planner = "priced"
    _first_frame = 0
    _rounds = 0
    _prices: FloatArray = np.empty(0)

    def advise(self, plan: PlanStart, step: int, estimates: FloatArray) -> tuple[str, FloatArray]:
        if step == 0:
            self._open(plan, np.nanmean(estimates, axis=0))
        else:
            demand = np.nansum(np.minimum(estimates, 1), axis=0)
            self._prices = adjusted_prices(self._prices, demand, len(estimates))
        topic = "prices" if step < self._rounds else "final_prices"
        return topic, np.broadcast_to(self._prices, estimates.shape)

    def _open(self, plan: PlanStart, opening: FloatArray) -> None:
        passed = plan.first_frame - self._first_frame
        self._first_frame = plan.first_frame
        if 2 * passed > len(self._prices) - 1:
            self._prices, self._rounds = opening, _ROUNDS_FROM_COLD
        else:
            self._prices = np.interp(
                np.arange(plan.frames), np.arange(len(self._prices)), self._prices
            )
            self._rounds = _ROUNDS_FROM_LAST_PLAN


def adjusted_prices(
    prices: FloatArray, demand: FloatArray, ues: int, pace: float = 1.0
) -> FloatArray:
    reach = min(max(1, round(WIDTH * ues)), len(prices))
    window = np.bartlett(2 * reach + 3)[1:-1]

    def smooth(values: FloatArray) -> FloatArray:
        return np.convolve(values, window)[reach:-reach]

    mean = smooth(demand) / smooth(np.ones_like(demand))
    step = SMOOTH_STEP * np.log(np.clip(mean, 0.5, 2)) + ROUGH_STEP * np.clip(demand - mean, -1, 1)
    adjusted: FloatArray = np.clip(prices * np.exp(pace * step), 1e-3, 1e15)
    return adjusted
