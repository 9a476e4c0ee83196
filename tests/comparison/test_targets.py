"""The headline claims. docs/evidence.md has full-size runs."""

import pytest

import yawcast
from tests.support.cells import ROOT, paper

REAL_MOTION = ROOT.parent / "shared" / "scenarios" / "real-motion.toml"
AS_THE_PAPER = {
    "tracking.beams": "planned",
    "tracking.predictor": "constant",
    "tracking.replan_frames": 100,
}

pytestmark = pytest.mark.slow


def means(comparison, metric="cost"):
    return {
        name: figures[metric]["mean"] for name, figures in comparison.summary["schedulers"].items()
    }


def best_drift_plus_penalty(scenario, betas, **options):
    """The cost and the drops at the β that costs least."""
    sweep = "scheduler.drift-plus-penalty.beta", betas
    points = yawcast.compare(scenario, ["drift-plus-penalty"], sweep=sweep, **options).summary[
        "sweep"
    ]["points"]
    figures = [point["schedulers"]["drift-plus-penalty"] for point in points]
    return min((one["cost"]["mean"], one["dropped"]["mean"]) for one in figures)


def test_the_published_cell_orders_the_schedulers_as_the_authors_do():
    names = ["rollout", "backpressure", "largest-rate", "longest-queue"]
    comparison = yawcast.compare("published", names, runs=30)
    full, delay_ms = means(comparison, "full_buffers_per_frame"), means(comparison, "mean_delay_ms")
    assert sorted(full, key=full.get) == names
    # The authors have 216, 226, 207 and 316 ms. Here the first and the third are level.
    assert delay_ms["rollout"] == pytest.approx(216, rel=0.1)
    assert delay_ms["largest-rate"] == pytest.approx(207, rel=0.1)
    assert max(delay_ms["rollout"], delay_ms["largest-rate"]) < delay_ms["backpressure"]
    assert delay_ms["backpressure"] < delay_ms["longest-queue"]
    [note] = comparison.summary["notes"]
    assert "overloaded on purpose" in note
    assert not any("overloaded" in text for text in comparison.summary["warnings"])


def test_prediction_pays_in_the_published_cell():
    rollout = means(yawcast.compare("published", ["rollout"], runs=30))["rollout"]
    rival, _ = best_drift_plus_penalty("published", [0.5, 1, 2, 4, 8], runs=30)
    assert rollout < 0.9 * rival


def test_over_100_seeds_rollout_beats_backpressure_and_priced_beats_them_all():
    comparison = yawcast.compare("paper", ["backpressure", "rollout", "priced"], runs=100)
    cost, dropped = means(comparison), means(comparison, "dropped")
    assert cost["rollout"] <= 0.80 * cost["backpressure"]
    assert dropped["rollout"] < dropped["backpressure"]
    rival_cost, rival_dropped = best_drift_plus_penalty("paper", [0.4, 0.5, 0.6], runs=100)
    assert cost["priced"] <= min(0.78 * cost["rollout"], 0.83 * rival_cost)
    assert dropped["priced"] <= min(dropped["rollout"], rival_dropped)


def test_priced_is_within_15_percent_of_the_lower_bound():
    comparison = yawcast.compare("paper", ["priced"], runs=6, bound=True)
    assert 1 < means(comparison)["priced"] / comparison.summary["lower_bound"] <= 1.15


@pytest.mark.parametrize(
    "changes",
    [
        {"ue__arrival_rate": [1, 3]},
        {"ue__arrival_rate": [4, 12]},
        {"cost__power_weight": 150},
        {"cost__power_weight": 15_000},
        {"ue__count": 1},
        {"ue__count": 16},
    ],
    ids=str,
)
def test_untuned_priced_is_no_worse_than_rollout(changes):
    cost = means(yawcast.compare(paper(**changes), ["rollout", "priced"], runs=4, jobs=1))
    assert cost["priced"] <= cost["rollout"]


@pytest.mark.skipif(not REAL_MOTION.exists(), reason="needs the public recordings")
def test_priced_stays_ahead_on_recorded_head_motion():
    priced = yawcast.run(REAL_MOTION, "priced").summary
    assert (
        priced["cost"] <= 0.22 * yawcast.run(yawcast.load_scenario(REAL_MOTION, AS_THE_PAPER)).cost
    )
    assert priced["cost"] <= 0.40 * yawcast.run(REAL_MOTION, "backpressure").cost
    assert (
        priced["cost"]
        <= 0.87 * best_drift_plus_penalty(REAL_MOTION, [0.5, 0.8, 1.2], runs=1, jobs=1)[0]
    )
    assert priced["packets"]["dropped"] < 0.001 * priced["packets"]["arrived"]
    assert len({file["sha256"] for file in priced["files"]}) == 4
