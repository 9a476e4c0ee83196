from dataclasses import replace

import numpy as np
import pytest

import yawcast
from bs_service.schedulers.priced import adjusted_prices
from common.link.budget import LinkBudget
from common.pose import Poses
from common.protocol.messages import Scsi
from tests.support import bellman, literal
from tests.support.cells import DATA, paper
from tests.support.planning import course_of, session_of, values_of
from ue_agent.planners import passes
from ue_agent.planners.priced import Priced
from ue_agent.planners.relaxed import RelaxedProblem
from ue_agent.steps import finish
from yawcast.batches.bound import gain_distributions, lower_bound
from yawcast.cell.in_process import local_cell
from yawcast.cell.station import Inputs, Job
from yawcast.own_schedulers import find_scheduler

CHANCES = np.array([0.2, 0.5, 0.3])


def brute_force_sends(cell, value, gain):
    costs = [
        [
            cell.cost.power_weight * power_w + value[queue - n]
            for n in range(queue + 1)
            if (power_w := literal.power_w(cell, n, gain)) <= literal.max_power_w(cell)
        ]
        for queue in range(len(value))
    ]
    return np.array([np.argmin(row) for row in costs]), np.array([min(row) for row in costs])


def small_problem(**changes):
    cell = paper(queue__capacity_packets=40, ue__initial_queue=0, **changes)
    rng = np.random.default_rng(0)
    gains = 10 ** rng.uniform(-12.5, -10, (8, 3))
    return cell, gains, RelaxedProblem(cell, 5.0, gains, CHANCES), rng


@pytest.mark.parametrize("power_weight", [0, 15, 1500])
@pytest.mark.parametrize("packet_bytes", [3000, 30_000, 300_000])
def test_the_fast_search_finds_the_best_send_for_any_rising_value(power_weight, packet_bytes):
    cell, gains, _, rng = small_problem(
        cost__power_weight=power_weight, queue__packet_bytes=packet_bytes
    )
    link = LinkBudget.of(cell)
    received_w = link.received_power_w(np.arange(41))
    for frame in range(8):
        value = np.cumsum(rng.exponential(size=41) ** 3 * (rng.random(41) > 0.2))  # far from convex
        for gain in gains[frame]:
            most, found = min(link.packets_carried(link.max_power_w, gain), 40), np.empty((2, 41))
            steps_w, scale = passes.least_steps_w(received_w, most), power_weight / gain
            passes.best_sends(value, received_w, steps_w, scale, most, found[1], found[0])
            assert found == pytest.approx(np.array(brute_force_sends(cell, value, gain)))


@pytest.mark.parametrize("packet_bytes", [10_000, 30_000])
def test_the_fast_search_finds_the_best_send_where_power_rises_in_steps(packet_bytes):
    cell, gains, _, rng = small_problem(radio__link="nr", queue__packet_bytes=packet_bytes)
    received_w, found = cell.link.received_power_w(np.arange(41)), np.empty((2, 41))
    for gain in gains.flat:
        value = np.cumsum(rng.exponential(10 ** rng.uniform(-1, 1), size=41))
        most, scale = min(cell.link.packets_carried(1.0, gain), 40), 1500 / gain
        steps_w = passes.least_steps_w(received_w, most)
        passes.best_sends(value, received_w, steps_w, scale, most, *found)
        least = [
            min(received_w[n] * scale + value[q - n] for n in range(min(q, most) + 1))
            for q in range(41)
        ]
        assert found[0] == pytest.approx(least)


def test_values_match_the_literal_recursion_and_demand_a_monte_carlo():
    cell, gains, problem, rng = small_problem()
    prices = rng.uniform(0, 150, 8)
    finish(problem.solve(prices))
    arrive, cost, policy = literal.arrival_matrix(5.0, 40), np.arange(41.0), {}
    for frame in reversed(range(8)):
        value = arrive @ cost
        assert problem.values[frame] == pytest.approx(value)
        sends = np.array([brute_force_sends(cell, value, gain) for gain in gains[frame]])
        policy[frame] = (sends[:, 0] * (prices[frame] + sends[:, 1] < value)).astype(int)
        cost = literal.frame_costs(cell) + CHANCES @ np.minimum(value, prices[frame] + sends[:, 1])
    assert problem.start_cost == pytest.approx(cost)
    queue, wanted = np.full(100_000, 20), []
    for frame in range(8):
        sent = policy[frame][rng.choice(3, len(queue), p=CHANCES), queue]
        wanted.append((sent > 0).mean())
        queue = np.minimum(queue - sent + rng.poisson(5.0, len(queue)), 40)
    assert finish(problem.demand(20)) == pytest.approx(wanted, abs=0.006)


def test_a_turn_sensed_during_a_plan_applies_to_the_frames_still_to_solve():
    cell = yawcast.load_scenario(DATA / "reference.toml", {"tracking.beams": "tracked"})
    ue, prices = cell.ue[0], ("final_prices", np.full(100, 300.0))
    session = session_of(cell, ue)
    before = course_of(cell, ue, session).outlook
    unaware = values_of(Priced, before, prices)[0]
    session.tracker.observe(
        Scsi(run=0, clusters=[], sensor_frame=1, yaw_rad=np.pi, yaw_rate_rad_s=0)
    )
    revised = values_of(Priced, before, prices)[0]
    # The pass first pauses, and hears of the turn, with the last five frames done.
    after = course_of(cell, ue, session).outlook
    yaw_rad = np.concatenate((after.yaw_rad[:95], before.yaw_rad[95:]))
    spliced = replace(after, _channel=session._estimate.forecast(Poses.of_yaw(yaw_rad).angles_rad))
    assert revised == pytest.approx(values_of(Priced, spliced, prices)[0])
    assert revised[0] != pytest.approx(unaware[0], rel=0.5)


def test_prices_rise_where_frames_are_overbooked_and_fall_where_they_are_idle():
    prices = adjusted_prices(np.full(60, 100.0), np.repeat([2.0, 1.0, 0.3], 20), ues=2)
    assert prices[5] > 100 > prices[55]
    assert prices[30] == pytest.approx(100)


def tiny_cell(seed, packet_bytes, power_weight):
    return paper(
        ue__count=1,
        ue__initial_queue=[5, 20],
        ue__arrival_rate=[1.0, 3.0],
        timing__period_frames=30,
        timing__frame_ms=30,
        queue__capacity_packets=24,
        queue__packet_bytes=packet_bytes,
        cost__power_weight=power_weight,
    ).resolved(seed)


def bid_values(cell, inputs, scheduler):
    """The V with which each UE of a real cell bids."""
    with local_cell(Job(cell, find_scheduler(scheduler)), inputs) as local:
        local.run()
    return [local.nodes[name].machine._session._values for name in cell.names]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("packet_bytes", "power_weight"), [(90_000, 1500), (360_000, 150)])
def test_on_tiny_cells_the_bound_is_below_the_optimum_and_priced_is_near_it(
    seed, packet_bytes, power_weight
):
    cell = tiny_cell(seed, packet_bytes, power_weight)
    inputs = Inputs.load(cell)
    distributions = gain_distributions(cell, inputs, 0)
    optimum = bellman.expected_cost(cell, distributions)
    priced = bellman.expected_cost(cell, distributions, bid_values(cell, inputs, "priced"))
    rollout = bellman.expected_cost(cell, distributions, bid_values(cell, inputs, "rollout"))
    bound = lower_bound(cell, inputs, 0)
    print(
        f"bound, priced, rollout over the optimum: {np.array([bound, priced, rollout]) / optimum}"
    )
    assert 0.7 * optimum < bound <= optimum
    assert optimum <= priced <= 1.03 * optimum
    assert priced < rollout


@pytest.mark.slow
def test_the_exact_solver_predicts_the_mean_cost_of_real_runs():
    cell = tiny_cell(0, 360_000, 150)
    inputs = Inputs.load(cell)
    values = bid_values(cell, inputs, "rollout")
    costs = yawcast.compare(cell, ["rollout"], runs=300, jobs=1).values("rollout")
    exact = bellman.expected_cost(cell, gain_distributions(cell, inputs, 0), values)
    assert costs.mean() == pytest.approx(exact, abs=3 * costs.std() / len(costs) ** 0.5)
