import numpy as np
import pytest

import yawcast
from bs_service.schedulers.rollout import Rollout
from bs_service.schedulers.scheduler import Frame
from common.link.budget import LinkBudget
from common.protocol.messages import Report
from tests.support import literal
from tests.support.cells import paper
from tests.support.planning import course_of, values_of
from ue_agent.bidding import Bidder
from ue_agent.planners import rollout

CELL = paper(
    ue__count=2,
    ue__initial_queue=[0, 30],
    timing__period_frames=12,
    timing__frame_ms=50,
    queue__capacity_packets=30,
    queue__packet_bytes=600_000,
).resolved(5)
SCHEDULE = np.arange(12) % 4


def planned(ue):
    outlook = course_of(CELL, CELL.ue[ue]).outlook
    values, _ = values_of(rollout.Rollout, outlook, ("schedule", ue == SCHEDULE))
    return values, rollout.departure_pmf(
        outlook.gain_distribution(lemma1=True), LinkBudget.of(CELL), 30
    )


@pytest.mark.parametrize("ue", [0, 3])
def test_values_match_the_matrix_form_of_lemma_3(ue):
    values, departures = planned(ue)
    rate = CELL.ue[ue].arrival_rate[0]
    arrive = literal.arrival_matrix(rate, 30)
    steps = [
        literal.served_matrix(rate, 30, departures[frame]) if served == ue else arrive
        for frame, served in enumerate(SCHEDULE)
    ]
    for frame in range(12):
        reached, wanted = arrive, 0
        for later in range(frame + 1, 12):
            wanted += reached @ literal.frame_costs(CELL)
            reached = reached @ steps[later]
        assert values[frame] == pytest.approx(wanted + reached @ np.arange(31), rel=1e-9)


@pytest.mark.parametrize("start", [0, 17, 30])
def test_values_match_a_monte_carlo_of_the_base_policy(start):
    (values, departures), rate = planned(3), CELL.ue[3].arrival_rate[0]
    rng, runs = np.random.default_rng(0), 100_000
    queue, cost = np.minimum(start + rng.poisson(rate, runs), 30), np.zeros(runs)
    for frame in range(1, 12):
        cost += queue + 2000 * (queue == 30)
        if SCHEDULE[frame] == 3:
            queue = np.maximum(queue - rng.choice(31, runs, p=departures[frame]), 0)
        queue = np.minimum(queue + rng.poisson(rate, runs), 30)
    cost += queue
    assert values[0, start] == pytest.approx(cost.mean(), abs=4 * cost.std() / runs**0.5)


def test_the_bids_give_the_action_of_a_central_search_of_p2():
    rng, bidder = np.random.default_rng(2), Bidder(CELL)
    tables, actions = [planned(ue)[0] for ue in range(4)], []
    for _ in range(300):
        frame, queues = rng.integers(12), rng.integers(0, 31, 4).tolist()
        gains = (rng.exponential(size=4) * 10 ** rng.uniform(-14, -10)).tolist()
        best = sum(table[frame, q] for table, q in zip(tables, queues, strict=True)), None
        for ue in range(4):
            for packets in range(1, queues[ue] + 1):
                power_w = literal.power_w(CELL, packets, gains[ue])
                left = [q - packets * (k == ue) for k, q in enumerate(queues)]
                cost = 1500 * power_w + sum(t[frame, q] for t, q in zip(tables, left, strict=True))
                if power_w <= 1 and cost < best[0]:
                    best = cost, (ue, power_w)
        reports = [Report(0, 0.0, 0.0, 0, gain, 0, 0) for gain in gains]
        for ue, report in enumerate(reports):
            bidder.bid(report, tables[ue][frame], queues[ue])
        action = Rollout(CELL, CELL.names).choose(Frame(0, queues, reports, LinkBudget.of(CELL)))
        assert action == (best[1] and pytest.approx(best[1]))
        actions.append(action and action.ue)
    assert set(actions) == {None, 0, 1, 2, 3}


@pytest.mark.parametrize("scheduler", ["rollout", "priced"])
def test_ue_is_drained_before_it_turns_away(scheduler):
    def packets_left(name):
        cluster = {"aoa_deg": -20, "aod_deg": 0, "ray_variance": 1e-14}
        changes = {"ue.count": 2, "ue.arrival_rate": 3, "ue.rotating.clusters": [cluster]}
        cell = yawcast.load_scenario("paper", changes)
        # The cluster leaves the view in frame 44, and does not come back.
        return sum(yawcast.run(cell, name, seed=s).frames["queue"][44, 2:].sum() for s in range(5))

    assert packets_left(scheduler) < 0.5 * packets_left("drift-plus-penalty")
