"""The UE half of `priced`: it answers prices with demand, and bids on the V they lead to."""

import numpy as np

from common.arrays import FloatArray
from common.compiled import prepare
from common.radio.gain_distribution import GainDistribution
from common.scenario.cell import Cell
from ue_agent.outlook import Outlook
from ue_agent.planners.planner import Planner
from ue_agent.planners.relaxed import RelaxedProblem
from ue_agent.steps import Ask, Provisional, Work

# Y is cut into levels at these probabilities of being exceeded. They crowd at the top, because
# a UE that shares the cell is mostly served in its best frames.
_LEVEL_EDGES = np.array([0, 0.04, 0.14, 0.32, 0.56, 0.82, 1])
_LEVEL_CHANCES = np.diff(_LEVEL_EDGES)


class Priced(Planner):
    """Names a first price, answers each round of prices with demand, and returns the last V.

    A UE that does not know its channel yet stays out of the rounds. Its forecast has no signal, so
    it would name a price of 0. The BS hands prices on from plan to plan and moves them by factors,
    so they would need a dozen plans to recover, in which every UE counts on frames being free.
    """

    def prepare_ue(self) -> None:
        prepare("ue_agent.planners")

    def values(self, outlook: Outlook) -> Work[FloatArray]:
        if not outlook.knows_channel:
            return _values_without_forecast(outlook)
        gains = yield from outlook.tabulate(_gain_levels)
        problem = RelaxedProblem(self.cell, outlook.arrival_rate, gains, _LEVEL_CHANCES)
        load = outlook.arrival_rate + outlook.queue / outlook.frames
        opening = opening_price(self.cell, outlook.ues, load, float(gains[:, 2].mean()))
        topic, prices = yield Ask("opening", np.full(outlook.frames, opening))
        while topic == "prices":
            yield from _solve(problem, outlook, prices)
            yield Provisional(problem.values)
            demand = yield from problem.demand(outlook.queue)
            topic, prices = yield Ask("demand", demand)
            if topic == "next_prices":  # They are for the next plan, and this V stands.
                return problem.values
        yield from _solve(problem, outlook, prices)
        return problem.values


def _values_without_forecast(outlook: Outlook) -> FloatArray:
    """Drift-plus-penalty's V(q) = q²/2, in every frame of the plan."""
    queue = np.arange(outlook.cell.queue.capacity_packets + 1)
    return np.tile(queue**2 / 2, (outlook.frames, 1))


def _solve(problem: RelaxedProblem, outlook: Outlook, prices: FloatArray) -> Work[None]:
    """In real time, readings arrive during the pass. It ends on the nearest frames, which matter
    most, so those get the latest prediction."""
    for pause in problem.solve(prices):
        yield pause
        if (gains := outlook.revised(_gain_levels)) is not None:
            problem.expect(gains)


def _gain_levels(cell: Cell, gain: GainDistribution) -> FloatArray:
    return gain.exceeded((_LEVEL_EDGES[:-1] + _LEVEL_EDGES[1:]) / 2)


def opening_price(cell: Cell, ues: int, packets_per_frame: float, gain: float) -> float:
    """The price at which a UE would settle for one frame in every `ues`.

    Served every τ frames with n = λτ packets, a UE pays (μ + w_P·P(n))/τ + n/2 a frame. That is
    least where μ = nτ/2 + w_P·(n·P′(n) − P(n)).
    """
    link = cell.link
    most = link.packets_carried(link.max_power_w, gain)
    if most == 0:
        return 0.0
    packets = min(max(round(packets_per_frame * ues), 1), most)
    fewer_w, power_w = link.received_power_w(np.array([packets - 1, packets])) / gain
    saved_w = max(packets * (power_w - fewer_w) - power_w, 0)
    return float(packets * ues / 2 + cell.cost.power_weight * saved_w)
