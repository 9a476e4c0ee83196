"""What a UE offers the BS among several access points."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import yawcast
from benchmarks.learning import Followers
from common.protocol.codec import PeerError
from common.protocol.messages import Measurement, Scsi
from common.protocol.room import Equipment, Sweep, ToldPaths
from common.scenario.room import Panel
from common.trace.reader import TraceReader
from tests.support.cells import assert_conserved
from tests.support.rooms import room, true_pairs, world_of
from ue_agent.estimates import make_estimate

LEVEL = (0.0, 0.0, 0.0)
# Their panels differ, so that a slip in the numbering of beams shows.
MOUNTS = [
    {"position_m": [0.1, 5, 3.3], "pitch_deg": 20},
    {"position_m": [14.9, 5, 3.3], "yaw_deg": 180, "pitch_deg": 20, "rows": 3, "columns": 5},
    {"position_m": [7.5, 0.1, 3.3], "yaw_deg": 90, "pitch_deg": 20},
]
FIRSTS = [0, 32, 47, 79]
STILL = {"position_m": [[5, 10], [3, 7], 1.6], "panels": [{"yaw_deg": 90}, {"yaw_deg": -90}]}


def three_mounts(beams, **overrides):
    ue = {"name": "player", "count": 3, "yaw_deg": [-180, 180], "arrival_rate": 3.0, **STILL}
    hall = {"size_m": [15, 10, 3.5], "ap": MOUNTS}
    return room(room=hall, ue=[ue], tracking__beams=beams, **overrides)


def after(beams, frames):
    """UEs that stand still, and that the first access point has served all along."""
    scenario = three_mounts(beams)
    followers = Followers(world_of(scenario), scenario.cell)
    for _ in followers.follow(range(frames + 1)):
        pass
    return followers


@pytest.mark.parametrize(
    ("beams", "frames", "within_db"),
    [("tracked", 10, 0.01), ("swept", 2000, 2), ("learned", 2000, 1.5)],
)
def test_a_ue_offers_the_best_pair_of_each_access_point_with_its_gain(beams, frames, within_db):
    followers, losses, errors = after(beams, frames), [], []
    for ue, estimate in enumerate(followers.estimates):
        true = true_pairs(followers.world, frames, ue)
        (expected,) = estimate.forecast(np.zeros((1, 3))).pair_gains(np.zeros(1))
        assert expected.shape == true.shape
        for at, offer in enumerate(estimate.offers(LEVEL)):
            assert FIRSTS[at] <= offer.bs_beam < FIRSTS[at + 1]
            assert expected[offer.ue_beam, offer.bs_beam] == pytest.approx(
                offer.gain, abs=0, rel=1e-6
            )
            got = true[offer.ue_beam, offer.bs_beam]
            losses.append(true[:, FIRSTS[at] : FIRSTS[at + 1]].max() / got)
            errors.append(offer.gain / got)
    assert 10 * np.log10(losses).mean() < within_db / 2
    assert 10 * abs(np.log10(errors)).mean() < within_db


def measured(offer, frame, gain, **more):
    return Measurement(0, frame, gain, 0, frame, 0, 0, None, offer.ue_beam, offer.bs_beam, **more)


@pytest.mark.parametrize("beams", ["swept", "learned"])
def test_a_ue_served_by_its_weakest_offer_corrects_that_one_and_plans_for_it(beams):
    estimate = after(beams, 1000).estimates[0]
    before = estimate.offers(LEVEL)
    at = min(range(3), key=lambda at: before[at].gain)
    for frame in range(40):
        # Interference took a factor of 8 from a gain that has in truth doubled.
        heard = measured(before[at], frame, 2 * before[at].gain / 8, interference=8.0)
        estimate.observe(heard, lambda _: LEVEL)
        offers = estimate.offers(LEVEL)
    assert offers[at].gain / before[at].gain == pytest.approx(2, rel=0.3)
    assert offers[:at] + offers[at + 1 :] == before[:at] + before[at + 1 :]
    forecast = estimate.forecast(np.zeros((1, 3)))
    assert (forecast.ue_beam[0], forecast.bs_beam[0]) == (offers[at].ue_beam, offers[at].bs_beam)
    assert forecast.mean_gain[0] / offers[at].gain == pytest.approx(1)


def two_of_one_beam(beams):
    one = Panel(rows=1, columns=1)
    equipment = Equipment(panels=[Panel()], bs_panel=one, bs_panels=[one, one], rician_k_db=10)
    scsi = Scsi(
        run=0, clusters=[], sensor_frame=0, yaw_rad=0, yaw_rate_rad_s=0, equipment=equipment
    )
    return make_estimate(room(tracking__beams=beams).cell, scsi)


@pytest.mark.parametrize("beams", ["swept", "learned"])
def test_before_its_first_sweep_a_ue_offers_no_gain(beams):
    assert [offer.gain for offer in two_of_one_beam(beams).offers(LEVEL)] == [0, 0]


PATH = ToldPaths(gains=[1], arrivals=[[1, 0, 0]], departures=[[1, 0, 0]], access_points=[1])
SWEEP = Sweep(ue_beam=0, gains=[1, 2], noise_floor=0.1)


@pytest.mark.parametrize(
    ("beams", "changes"),
    [
        ("learned", {"bs_beam": 2}),
        ("learned", {"update": replace(SWEEP, gains=[1, 2, 3])}),
        ("learned", {"update": PATH}),
        ("tracked", {"update": SWEEP}),
        ("tracked", {"update": replace(PATH, access_points=None)}),
        ("tracked", {"update": replace(PATH, access_points=[2])}),
    ],
)
def test_a_measurement_that_does_not_fit_the_access_points_is_illegal(beams, changes):
    with pytest.raises(PeerError, match="illegal"):
        two_of_one_beam(beams).observe(Measurement(0, 0, 1, 0, 0, 0, 0, **changes), lambda _: LEVEL)


class LastBeams(yawcast.schedulers.DriftPlusPenalty):
    def beams(self, outlook):
        return [(1, 78)] * outlook.frames


def reports_of(beams, scheduler):
    scenario = three_mounts(beams, timing__period_frames=50, timing__periods=3, timing__warmup_s=0)
    assert_conserved(yawcast.run(scenario, scheduler, out="run").summary)
    assert yawcast.replay("run", scheduler, strict=True)
    trace = TraceReader(next(Path("run").glob("ue-player1*")))
    return [entry.fields for entry in trace if entry.fields.get("type") == "report"]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("beams", ["planned", "tracked", "swept", "learned"])
def test_each_report_names_its_best_offer_and_the_run_replays(beams):
    reports = reports_of(beams, "priced")
    for report in reports:
        best = max(report["offers"], key=lambda offer: offer["gain"])
        assert (report["ue_beam"], report["bs_beam"]) == (best["ue_beam"], best["bs_beam"])
    assert min(report["bid"] for report in reports) < 0


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_schedulers_own_pair_is_the_offer_of_its_access_point():
    offers = [report["offers"] for report in reports_of("tracked", LastBeams)]
    assert {(own[2]["ue_beam"], own[2]["bs_beam"]) for own in offers} == {(1, 78)}
    assert all(own[0]["gain"] > own[2]["gain"] for own in offers)
