"""The BS half of `priced`: it prices each frame so that about one UE is expected to want it."""

import numpy as np

from bs_service.schedulers.scheduler import Bidding, PlanStart
from common.arrays import FloatArray

_ROUNDS_FROM_OPENING = 3
# Steps are in the logarithm of the price, so they suit any weights and loads.
_TREND_STEP = 1.4
_DETAIL_STEP = 0.2
_TREND_TURNS = 2


class Priced(Bidding):
    """Keeps a plan's prices through its rounds, and as the start of the next plan's."""

    planner = "priced"
    _first_frame = 0
    _last_step, _last_topic = 0, ""
    _prices: FloatArray = np.empty(0)

    def advise(self, plan: PlanStart, step: int, estimates: FloatArray) -> tuple[str, FloatArray]:
        if step == 0:
            self._open(plan, estimates)
        else:
            demand = np.nansum(np.minimum(estimates, 1), axis=0)
            self._prices = adjusted_prices(self._prices, demand, plan.ues or len(estimates))
        topic = "prices" if step < self._last_step else self._last_topic
        return topic, np.broadcast_to(self._prices, estimates.shape)

    def _open(self, plan: PlanStart, openings: FloatArray) -> None:
        passed, self._first_frame = plan.first_frame - self._first_frame, plan.first_frame
        if 2 * passed < len(self._prices):
            # Prices fall towards a plan's end, where no future is left to buy. That shape moves
            # on with the horizon, so the last prices are kept as they lie.
            last = np.linspace(0, 1, len(self._prices))
            self._prices = np.interp(np.linspace(0, 1, plan.frames), last, self._prices)
            # They are nearly right, so V is made from them, and one round keeps them so.
            self._last_step, self._last_topic = 1, "next_prices"
        else:
            self._prices = np.nanmean(openings, axis=0)
            self._last_step, self._last_topic = _ROUNDS_FROM_OPENING, "final_prices"


def adjusted_prices(
    prices: FloatArray, demand: FloatArray, ues: int, pace: float = 1.0
) -> FloatArray:
    """Raise the price of frames that more than one UE wants, and lower the others.

    A UE readily swaps a frame for one nearby, and only slowly asks for fewer frames in all. So
    the trend of demand, over a few turns of the UEs, takes a large step, and its detail a small.
    """
    reach = min(_TREND_TURNS * ues, len(prices))
    window = np.bartlett(2 * reach + 3)[1:-1]
    total, weight = (np.convolve(x, window)[reach:-reach] for x in (demand, np.ones_like(demand)))
    trend = total / weight
    step = _TREND_STEP * np.log(np.clip(trend, 0.5, 2))
    step += _DETAIL_STEP * np.clip(demand - trend, -1, 1)
    adjusted: FloatArray = np.clip(prices * np.exp(pace * step), 1e-3, 1e15)
    return adjusted
