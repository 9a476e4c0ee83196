import numpy as np
import pytest

from common.cluster import Cluster
from common.link.budget import LinkBudget
from common.radio.exact_distribution import exact_distribution
from common.radio.gain_distribution import GainDistribution
from common.radio.statistics import ChannelStatistics
from tests.radio.test_channel import CLUSTERS, emulated_gains
from tests.support import literal
from tests.support.cells import paper
from ue_agent.planners.rollout import departure_pmf, predicted_bits_per_hz

GAINS = np.geomspace(1e-16, 1e-9, 60)


def sampled_survival(samples):
    return (samples > GAINS[:, None]).mean(axis=1)


def binomial_gains(rays, hits, sizes, samples):
    rng = np.random.default_rng(0)
    return rng.exponential(size=samples) * (rng.binomial(rays, hits, (samples, len(rays))) @ sizes)


@pytest.mark.parametrize("yaw_deg", [0, 14, 45])
def test_lemma_1_matches_the_enumerated_binomials(yaw_deg):
    clusters = CLUSTERS[:2]
    statistics = ChannelStatistics(clusters, paper().radio)
    steering = statistics.steer(np.radians([yaw_deg]))
    q, p = steering.ue_beam[0], steering.bs_beam[0]
    hits = [
        literal.in_beam_probability(q, 16, 60, np.radians(c.aoa_deg + yaw_deg), c.aoa_spread_deg)
        * literal.in_beam_probability(p, 32, 180, np.radians(c.aod_deg), c.aod_spread_deg)
        for c in clusters
    ]
    wanted = literal.lemma1_survival(
        GAINS, [c.rays for c in clusters], hits, [512 * c.ray_variance for c in clusters]
    )
    assert statistics.lemma1_distribution(steering).survival(GAINS)[0] == pytest.approx(
        wanted, abs=1e-3
    )


def test_lemma_1_keeps_its_atom_at_zero():
    distribution = GainDistribution.from_binomials(
        np.array([20.0]), np.array([[0.05]]), np.array([[1e-11]])
    )
    assert 1 - distribution.survival(np.zeros(1))[0, 0] == pytest.approx(0.95**20, abs=2e-4)


@pytest.mark.parametrize(("clusters", "rays"), [(24, 20), (400, 1)])
def test_lemma_1_works_with_many_clusters(clusters, rays):
    rng = np.random.default_rng(1)
    hits, sizes = rng.random(clusters) ** 4 / 10, 10 ** rng.uniform(-15, -11, clusters)
    distribution = GainDistribution.from_binomials(
        np.full(clusters, float(rays)), hits[None], sizes[None]
    )
    sampled = binomial_gains(np.full(clusters, rays), hits, sizes, 40_000)
    assert distribution.survival(GAINS)[0] == pytest.approx(sampled_survival(sampled), abs=0.01)


def test_lemma_2_and_the_predicted_rate_match_sampled_gains():
    rays, hits, sizes = np.array([20, 20]), np.array([0.1, 0.02]), np.array([1e-11, 2e-11])
    distribution = GainDistribution.from_binomials(rays.astype(float), hits[None], sizes[None])
    bits = np.log2(1 + 10**-0.3 * binomial_gains(rays, hits, sizes, 400_000) / (10**-20.4 * 4e8))
    packets = np.minimum(np.floor(bits * 4e8 * 0.01 / 240_000), 70).astype(int)
    link = LinkBudget.of(paper())
    wanted = np.bincount(packets) / len(packets)
    assert departure_pmf(distribution, link, 70)[0] == pytest.approx(wanted, abs=0.002)
    assert predicted_bits_per_hz(distribution, link)[0] == pytest.approx(bits.mean(), rel=0.003)


# The planner's distribution is close with a cluster in view, and rougher when only stray rays are.
@pytest.mark.parametrize(("yaw_deg", "planners_error"), [(0, 0.005), (14, 0.06), (45, 0.15)])
def test_the_real_laws_match_the_emulated_channel(yaw_deg, planners_error):
    statistics = ChannelStatistics(CLUSTERS, paper().radio)
    steering = statistics.steer(np.radians([yaw_deg]))
    beams = steering.ue_beam[0], steering.bs_beam[0]
    emulated = sampled_survival(
        emulated_gains(paper(), CLUSTERS, steering.yaw_rad[0], beams, 20_000)
    )
    exact = exact_distribution(statistics, steering).survival(GAINS)[0]
    assert exact == pytest.approx(emulated, abs=0.012)
    useful = literal.power_w(paper(), 1, GAINS) <= 1
    matched = statistics.matched_distribution(steering).survival(GAINS)[0]
    assert matched[useful] == pytest.approx(exact[useful], abs=planners_error)


def test_quantiles_match_exponential_distributions():
    means = np.array([1e-11, 4e-13])
    distribution = GainDistribution.from_binomials(np.ones(1), np.ones((2, 1)), means[:, None])
    chances = np.array([0.02, 0.3, 0.9])
    assert distribution.exceeded(chances) / np.outer(means, -np.log(chances)) == pytest.approx(
        1, rel=0.003
    )


@pytest.mark.parametrize("clusters", [[], [Cluster(aoa_deg=0, aod_deg=0, ray_variance=0)]])
def test_a_ue_with_no_channel_has_a_gain_of_zero(clusters):
    statistics = ChannelStatistics(clusters, paper().radio)
    steering = statistics.steer(np.zeros(2))
    for distribution in (
        statistics.lemma1_distribution(steering),
        statistics.matched_distribution(steering),
    ):
        assert not distribution.survival(GAINS).any()
        assert not distribution.exceeded(np.array([0.01, 0.5])).any()
