"""The maths under a room's estimates, against the world and against SciPy."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

from benchmarks.learning import Followers
from common.compiled import compiled
from common.pose import rotations
from common.radio.panels import Panels
from common.radio.products import dots, product
from common.radio.rician import rician_distribution, rician_variance
from common.scenario.room import Panel
from tests.support.rooms import room, true_pairs, world_of
from ue_agent.estimates.power_map import PowerMap
from ue_agent.estimates.room import ascending, first_best, highest

MIXED = [Panel(rows=2, columns=8, yaw_deg=40), Panel(rows=1, columns=1), Panel(rows=3, roll_deg=20)]


def after(frames, **overrides):
    scenario = room(ue__count=3, **overrides)
    followers = Followers(world_of(scenario), scenario.cell)
    for _ in followers.follow(range(frames + 1)):
        pass
    return followers


@pytest.mark.parametrize("k_db", [-100, 0, 10, 20])
def test_the_rician_distribution_is_the_noncentral_chi_squared(k_db):
    k, means, gains = 10 ** (k_db / 10), np.array([1e-6, 3e-6]), np.geomspace(1e-8, 3e-5, 60)
    true = stats.ncx2(2, 2 * k, scale=1 / (2 * k + 2))
    distribution = rician_distribution(means, k_db, means.max())
    assert distribution.survival(gains) == pytest.approx(true.sf(gains / means[:, None]), abs=0.01)
    values, chances = distribution.atoms()
    assert (values * chances).sum(axis=1) == pytest.approx(means, rel=1e-3)
    assert true.sf(distribution.highest / means.max()) < 1e-11
    assert rician_variance(k_db) == pytest.approx(true.var())


def test_a_channel_that_does_not_fade_keeps_its_mean():
    gains = rician_distribution(np.ones(1), 100, 1).exceeded(np.array([0.05, 0.95]))
    assert gains == pytest.approx(np.ones((1, 2)), rel=0.09)


def test_a_map_keeps_each_sweeps_gain_in_every_direction_as_its_free_ones_move():
    panels, rng = Panels(MIXED), np.random.default_rng(0)
    power_map, beams, angles_rad = PowerMap(panels, 20), np.arange(29), rng.normal(size=(29, 3))
    at_first = power_map.directions.copy()
    for beam, angles in zip(beams, angles_rad, strict=True):
        power_map.add(beam, tuple(angles), rng.exponential(size=20), 0.01)
    on_head = power_map.directions.T @ Rotation.from_euler("ZYX", angles_rad).as_matrix()
    assert power_map.ue_gains[:29] == pytest.approx(panels.gains(on_head)[beams, :, beams])
    assert (power_map.directions != at_first).any(axis=0).sum() > 12


def test_rounding_does_not_break_a_tie():
    assert first_best(np.array([1, 3, 3 + 1e-15, 2])) == 1
    assert first_best(np.array([1, 3, 3 + 1e-6, 2])) == 2


@pytest.mark.parametrize(
    ("beams", "frames", "within_db"), [("tracked", 100, 0.1), ("learned", 2000, 1.5)]
)
def test_a_forecast_gives_the_gain_at_orientations_that_the_ue_never_had(beams, frames, within_db):
    still = {"ue__angular_velocity_rad_s": 0, "ue__yaw_deg": 0}
    followers = after(frames, tracking__beams=beams, **still)
    geometry, moment = followers.world.geometry(frames)
    angles_rad = np.linspace((0, -0.3, 0.2), (6, 0.4, -0.2), 1000)
    for ue, estimate in enumerate(followers.estimates):
        arrivals = geometry.arrivals[moment, ue] @ rotations(angles_rad)
        at_bs = geometry.bs_gains[:, moment, ue] * geometry.blocked_gains[moment, ue]
        true = np.einsum("fpu,bp->fub", followers.world.ue_codebooks[ue].gains(arrivals), at_bs)
        forecast = estimate.forecast(angles_rad)
        got = true[np.arange(len(true)), forecast.ue_beam, forecast.bs_beam]
        assert np.mean(10 * np.log10(true.max(axis=(1, 2)) / got)) < within_db / 4
        assert np.mean(abs(10 * np.log10(forecast.mean_gain / got))) < within_db


def test_a_swept_ue_expects_its_present_gain_whatever_the_pose():
    followers = after(1000, tracking__beams="swept", ue__angular_velocity_rad_s=0)
    for ue, estimate in enumerate(followers.estimates):
        forecast = estimate.forecast(np.linspace((0, 0, 0), (3, 0, 0), 50))
        true = true_pairs(followers.world, 1000, ue)[forecast.ue_beam, forecast.bs_beam]
        assert forecast.mean_gain == pytest.approx(true, rel=0.4)
        assert len(forecast.distinct()[0]) == 1


def test_a_forecast_tabulates_the_worlds_fading_frame_by_frame():
    followers = after(0, tracking__beams="tracked", ue__angular_velocity_rad_s=0)
    forecast = followers.estimates[0].forecast(np.linspace((0, 0, 0), (0.3, 0, 0), 200))
    chances, pair = np.array([0.1, 0.5, 0.9]), (forecast.ue_beam[0], forecast.bs_beam[0])
    work = forecast.tabulate(lambda _, gain: gain.exceeded(chances), None, False, 7)
    with pytest.raises(StopIteration) as done:
        while True:
            next(work)
    drawn = [followers.world.gains(f, [pair[0]] * 3, [pair[1]] * 3)[0] for f in range(3000)]
    shares = np.quantile(drawn, 1 - chances) / forecast.mean_gain[0]
    assert done.value.value == pytest.approx(np.outer(forecast.mean_gain, shares), rel=0.05)


@compiled("Tuple((i8, i8[::1], i8[::1]))(f8[::1], i8)")
def rankings(scores, count):
    return first_best(scores), ascending(scores), highest(scores, count)


@pytest.mark.parametrize("size", [1, 7, 208])
def test_the_compiled_rankings_are_numpys(size):
    rng = np.random.default_rng(size)
    for count in rng.integers(1, size + 1, 20):
        scores = 10 ** rng.uniform(-30, 30, size)
        best, _, top = rankings(scores, count)
        assert best == scores.argmax()
        assert top.tolist() == sorted(scores.argsort()[-count:])
        tied = rng.integers(1, 4, size).astype(float)
        best, order, top = rankings(tied, count)
        assert (best, len(top)) == (tied.argmax(), count)
        assert order.tolist() == tied.argsort(kind="stable").tolist()


@compiled("UniTuple(f8[:, ::1], 2)(f8[:, ::1], f8[:, ::1], f8[:, ::1])")
def products(a, b, c):
    return dots(a, b), product(c, b)


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (5, 37), (12, 208)])
def test_the_compiled_products_are_numpys(rows, columns):
    rng = np.random.default_rng(0)
    a, b, c = rng.random((rows, columns)), rng.random((8, columns)), rng.random((12, 8))
    assert products(a, b, c) == (pytest.approx(a @ b.T), pytest.approx(c @ b))
    assert products(b, a, np.empty((0, rows)))[0] == pytest.approx(b @ a.T)
