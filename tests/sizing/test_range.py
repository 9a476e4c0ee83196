"""The range's coverage, on statistical models of a cell whose true capacity can be worked out.

A model gives who is satisfied in each of some seeds, as [seeds, UEs]. As in a room, the first UEs
of a seed stay the same when more are added.
"""

from functools import partial

import numpy as np
import pytest
from scipy import stats

from yawcast.sizing.confidence import share_of
from yawcast.sizing.search import Search

MOST = 60
TRIALS = 200


def draws(rng, seeds):
    """For each UE: the airtime that it needs, with a mean of 1, and its luck with its place."""
    needs = rng.gamma(16, 1 / 16, (seeds, MOST))
    return needs, rng.normal(size=(seeds, MOST)), rng.normal(size=(seeds, 1))


def all_or_nothing(airtime, drawn, ues, load=1):
    """A scheduler that shares a shortage among all: the strongest correlation there can be."""
    needs = load * drawn[0][:, :ues]
    return np.repeat(needs.sum(axis=1, keepdims=True) <= airtime, ues, axis=1)


def cheapest_first(airtime, drawn, ues, load=1):
    """A scheduler that gives up the neediest."""
    return np.sort(load * drawn[0][:, :ues], axis=1).cumsum(axis=1) <= airtime


def blocked(correlation, risk, drawn, ues, load=1):
    """Each added player is in the others' way, and some seeds are worse for all than others."""
    _, own, shared = drawn
    luck = np.sqrt(1 - correlation) * own[:, :ues] + np.sqrt(correlation) * shared
    fails = luck < stats.norm.ppf(min(0.02 + risk * ues * load, 1))
    return ~fails & all_or_nothing(20, drawn, ues, load)


MODELS = {
    "all or nothing, just short of 14": partial(all_or_nothing, 15.1),
    "all or nothing, a large cell": partial(all_or_nothing, 30.6),
    "the neediest given up": partial(cheapest_first, 13.2),
    "independent blockage": partial(blocked, 0, 0.0082),
    "correlated blockage": partial(blocked, 0.3, 0.0082),
    "a weak cell": partial(blocked, 0.3, 0.03),
}


def searched(satisfied_at, loads, ues_at, runs, expected):
    search = Search(loads, ues_at, runs, expected, expected)
    while load := search.next_load():
        search.tried[load] = share_of(satisfied_at(load).mean(axis=1), ues_at(load))
    return search


def coverage(model_at, loads, ues_at, runs, expected):
    """The share of searches whose range holds the true answer, and the ranges' median width."""
    rng = np.random.default_rng(runs)
    many = draws(rng, 10_000)
    failing = next(load for load in loads if model_at(many, load).mean() < 0.9)
    true = max((load for load in loads if load < failing), default=0)
    searches = [
        searched(partial(model_at, draws(rng, runs)), loads, ues_at, runs, expected)
        for _ in range(TRIALS)
    ]
    low, high = np.array([search.range() for search in searches]).T
    answers = np.array([search.answer for search in searches])
    assert ((low <= answers) & (answers <= high)).all()
    return np.mean((low <= true) & (true <= high)), np.median(high - low)


@pytest.mark.parametrize("runs", [1, 2, 8, 40])
@pytest.mark.parametrize("model", MODELS)
def test_the_range_holds_the_true_count_in_95_of_100_searches(model, runs):
    covered, _ = coverage(MODELS[model], range(1, MOST + 1), int, runs, expected=18)
    assert covered >= 0.95


@pytest.mark.parametrize("runs", [1, 2, 8])
@pytest.mark.parametrize("model", MODELS)
def test_the_range_holds_the_true_rate_in_95_of_100_searches(model, runs):
    def at_percent(drawn, percent):
        return MODELS[model](drawn, 20, percent / 100)

    covered, _ = coverage(at_percent, range(3, 400, 3), lambda _: 20, runs, expected=90)
    assert covered >= 0.95


def test_eight_seeds_give_a_narrow_range_where_the_share_falls_off_a_cliff():
    cliff = MODELS["all or nothing, just short of 14"]
    _, width = coverage(cliff, range(1, MOST + 1), int, 8, expected=15)
    assert width <= 3


def test_seeds_that_agree_are_trusted_no_more_than_independent_ues_would_be():
    share, independent = share_of([0.9, 0.9], ues=10), stats.binomtest(18, 20).proportion_ci()
    assert 0.5 < share.low < independent.low
    assert share.high > independent.high


def test_seeds_whose_ues_fail_together_count_as_one_trial_each():
    share = share_of([1, 1, 1, 0], ues=50)
    assert (share.low, share.high) == pytest.approx(stats.binomtest(3, 4).proportion_ci())
