"""A lower bound on the expected cost of every scheduler that uses the same beams.

For any prices μ ≥ 0, Σ_k J_0(Q_k) − Σ_t μ_t is such a bound. A coarse model of Y finds good
prices. The bound is then taken on a fine one that rounds every gain up, so it stays a bound.
"""

from typing import cast

import numpy as np

from bs_service.schedulers.priced import adjusted_prices
from bs_service.setup import RunOptions, bs_setup
from bs_service.traffic.source import Source
from channel_emulator.plane.world import PlaneWorld
from common.arrays import FloatArray
from common.errors import InputError
from common.radio.exact_distribution import exact_distribution
from common.radio.gain_distribution import GainDistribution
from common.radio.statistics import ChannelStatistics, Steering
from common.scenario.cell import Cell
from common.scenario.scenario import Scenario
from ue_agent.planners.priced import opening_price
from ue_agent.planners.relaxed import RelaxedProblem
from ue_agent.steps import finish
from yawcast.cell.running import run_in_process
from yawcast.cell.station import Inputs, Job
from yawcast.own_schedulers import find_scheduler

MAX_STATES = 10_000_000
_ROUNDS = 12
# Probabilities of being exceeded, at the edges of the levels of Y.
_COARSE_EDGES = np.linspace(0, 1, 11) ** 2
_FINE_EDGES = np.linspace(0, 1, 201) ** 2


def check_bound_holds(scenario: Scenario) -> None:
    if scenario.in_room or scenario.timing.slots > 1:
        raise InputError(
            "The lower bound holds only in the paper's plane, with one UE served in each frame."
            " Leave out --bound in a room, or with timing.slots above 1."
        )
    if scenario.radio.link != "ideal":
        raise InputError("The lower bound holds only where radio.link is ideal. Leave out --bound.")
    for ue in scenario.tables():
        if ue.traffic or ue.video or ue.xr:
            raise InputError(
                "The lower bound holds only for Poisson arrivals, and"
                f" ue.{ue.name} has {'a traffic file' if ue.traffic else 'video traffic'}. Leave"
                " out --bound, or give every UE a rate with --set ue.arrival_rate=3."
            )
    states = len(scenario.names) * scenario.timing.frames * scenario.queue.capacity_packets
    if states > MAX_STATES:
        raise InputError(
            f"The lower bound solves the whole run at once, and UEs × frames × capacity is"
            f" {states:,}, past the limit of {MAX_STATES:,}. Run fewer periods."
        )


def lower_bound(scenario: Scenario, inputs: Inputs, seed: int) -> float:
    sources = bs_setup(scenario, inputs.traffic, RunOptions(scheduler="", seed=seed)).sources
    return bound_from_distributions(scenario, sources, gain_distributions(scenario, inputs, seed))


def gain_distributions(scenario: Scenario, inputs: Inputs, seed: int) -> list[GainDistribution]:
    """Each UE's Y in each frame, given its true yaw and the beams it used."""
    # Beams follow from the motion alone, so any scheduler's run shows them.
    frames = run_in_process(Job(scenario, find_scheduler("round-robin"), seed), inputs).frames
    distributions = []
    for ue, body in enumerate(cast(PlaneWorld, inputs.emulator.world(seed)).ues):
        yaw_rad = body.motion(np.arange(scenario.timing.frames)).yaw_rad
        beams = frames["ue_beam"][:, ue], frames["bs_beam"][:, ue]
        steering = Steering(yaw_rad, *beams, mean_gain=np.empty(0))
        distributions.append(
            exact_distribution(ChannelStatistics(body.clusters, scenario.radio), steering)
        )
    return distributions


def bound_from_distributions(
    cell: Cell, sources: list[Source], distributions: list[GainDistribution]
) -> float:
    prices = _good_prices(cell, sources, distributions)
    bound = -prices.sum()
    for source, distribution in zip(sources, distributions, strict=True):
        gains = distribution.exceeded(_FINE_EDGES[:-1])
        gains[:, 0] = 1e30  # The top level has no upper edge.
        problem = RelaxedProblem(cell, source.arrival_rate, gains, np.diff(_FINE_EDGES))
        list(problem.solve(prices))
        bound += problem.start_cost[source.initial_queue]
    return float(bound)


def _good_prices(
    cell: Cell, sources: list[Source], distributions: list[GainDistribution]
) -> FloatArray:
    frames, ues = len(distributions[0].scale), len(sources)
    problems, openings = [], []
    for source, distribution in zip(sources, distributions, strict=True):
        gains = distribution.exceeded((_COARSE_EDGES[:-1] + _COARSE_EDGES[1:]) / 2)
        problems.append(RelaxedProblem(cell, source.arrival_rate, gains, np.diff(_COARSE_EDGES)))
        load = source.arrival_rate + source.initial_queue / frames
        openings.append(opening_price(cell, ues, load, float(gains[:, 3].mean())))
    prices = np.full(frames, np.mean(openings))
    best_value, best = -np.inf, prices
    for round_number in range(_ROUNDS):
        value, demand = -prices.sum(), np.zeros(frames)
        for source, problem in zip(sources, problems, strict=True):
            list(problem.solve(prices))
            value += problem.start_cost[source.initial_queue]
            demand += finish(problem.demand(source.initial_queue))
        if value > best_value:
            best_value, best = value, prices
        prices = adjusted_prices(prices, demand, ues, min(1, 6 / (round_number + 1)))
    return best
