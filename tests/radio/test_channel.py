from collections import Counter

import numpy as np
import pytest
from scipy import stats

from channel_emulator.motion import constant_yaw, level
from channel_emulator.plane.world import PlaneUe, PlaneWorld
from common.cluster import Cluster
from common.radio.angles import circle_pmf, offset_cdf, offset_quantile_rad
from common.radio.linear_array import LinearArray, beam_gain
from common.radio.statistics import ChannelStatistics
from common.randomness import uniforms
from tests.support import literal
from tests.support.cells import paper

CLUSTERS = [
    Cluster(aoa_deg=20, aod_deg=-33, ray_variance=2e-14),
    Cluster(aoa_deg=-5, aod_deg=-28, ray_variance=3e-14, rays=7, aoa_spread_deg=15),
    Cluster(aoa_deg=155, aod_deg=-31, ray_variance=4e-14),  # behind the array, in the same beam
]


def emulated_gains(cell, clusters, yaw_rad, beams, frames, seed=0):
    body = PlaneUe("ue", clusters, level(lambda at: np.full(len(at), float(yaw_rad))))
    world = PlaneWorld(cell, [body], seed)
    return np.array([world.gains(frame, [beams[0]], [beams[1]])[0] for frame in range(frames)])


@pytest.mark.parametrize("antennas", [1, 2, 7, 16, 33])
def test_beam_gain_is_the_inner_product_of_steering_vectors(antennas):
    angles = np.append(np.linspace(-np.pi, np.pi, 201), np.arcsin(2 / antennas - 1))
    for beam in range(antennas):
        vectors = literal.steering_vector(angles[:, None], antennas)
        wanted = np.abs(vectors @ literal.codebook_vector(beam, antennas).conj()) ** 2
        offsets = np.sin(angles) - (2 * beam / antennas - 1)
        assert beam_gain(offsets, antennas) == pytest.approx(wanted, abs=1e-9)


@pytest.mark.parametrize("spread_deg", [5, 120])
def test_ray_angles_follow_the_truncated_laplacian(spread_deg):
    rng, spread = np.random.default_rng(0), np.radians([spread_deg])
    drawn = literal.laplacian_angles(rng, 0, spread_deg, 20_000)
    assert stats.kstest(drawn, lambda x: offset_cdf(x, spread)).pvalue > 0.001
    assert stats.ks_2samp(drawn, offset_quantile_rad(rng.random(20_000), spread)).pvalue > 0.001


def test_angles_wrap_around_the_circle():
    pmf = circle_pmf(np.radians([359.0, 180.0, 33.0]), np.radians([90.0, 0.0, 5.0]), 360)
    assert pmf.sum(axis=1) == pytest.approx(1)
    assert pmf.min() >= 0
    assert pmf.argmax(axis=1).tolist() == [359, 180, 33]
    assert pmf[0, 9] == pytest.approx(pmf[0, 349])


@pytest.mark.parametrize(
    ("yaw_deg", "beams", "changes"),
    [
        (0, (11, 7), {}),
        (8, (12, 7), {}),  # the strongest cluster on the edge of the field of view
        (-20, (5, 9), {}),  # side lobes only
        (0, (11, 7), {"radio__ue_fov_deg": 360, "radio__array_gain": False}),
        (0, (11, 7), {"radio__bs_fov_deg": 62}),
    ],
)
def test_fast_gain_has_the_distribution_of_the_full_matrix(yaw_deg, beams, changes):
    cell, yaw_rad = paper(**changes), np.radians(yaw_deg)
    rng = np.random.default_rng(1)
    full = literal.full_matrix_gains(rng, CLUSTERS, cell.radio, yaw_rad, *beams, 5000)
    fast = emulated_gains(cell, CLUSTERS, yaw_rad, beams, 5000)
    assert stats.ks_2samp(full, fast).pvalue > 0.001
    assert stats.ks_2samp(full * 1.3, fast).pvalue < 0.001  # The test can tell Lemma 1's bias.


@pytest.mark.parametrize("antennas", [1, 2, 7, 16])
@pytest.mark.parametrize("angle_deg", [0, 30, -30, 41, 89.9999, 90, -90])
def test_a_ray_has_each_beams_gain_even_at_its_centre_or_along_the_array(antennas, angle_deg):
    cell = paper(radio__ue_antennas=antennas, radio__ue_fov_deg=360, radio__array_gain=False)
    spreads = {"aoa_spread_deg": 0, "aod_spread_deg": 0}
    ray = Cluster(aoa_deg=angle_deg, aod_deg=0, ray_variance=1e-9, rays=1, **spreads)
    fading = -np.log1p(-uniforms(0, "rays", "ue", 0, (20, 2, 2))[0, 0, 0])
    vector = literal.steering_vector(np.radians(angle_deg), antennas)
    for beam in range(antennas):
        wanted = np.abs(vector @ literal.codebook_vector(beam, antennas).conj()) ** 2
        [gain] = emulated_gains(cell, [ray], 0, (beam, 16), 1)
        assert gain / (1e-9 * fading) == pytest.approx(wanted, abs=1e-9)


def test_scheme_1_picks_the_pair_with_the_greatest_integral():
    radio = paper().radio
    yaws = np.radians([0, -17.3, 31, 190])
    steering = ChannelStatistics(CLUSTERS, radio).steer(yaws)
    sent = [
        [literal.mean_beam_gain(p, 32, 180, np.radians(c.aod_deg), 5) for p in range(32)]
        for c in CLUSTERS
    ]
    for row, yaw in enumerate(yaws):
        means = 0
        for c, at_bs in zip(CLUSTERS, sent, strict=True):
            aoa = np.radians(c.aoa_deg) + yaw
            at_ue = [literal.mean_beam_gain(q, 16, 60, aoa, c.aoa_spread_deg) for q in range(16)]
            means += 512 * c.rays * c.ray_variance * np.outer(at_ue, at_bs)
        assert (steering.ue_beam[row], steering.bs_beam[row]) == divmod(means.argmax(), 32)
        assert steering.mean_gain[row] / means.max() == pytest.approx(1, rel=1e-3)


def test_many_different_spreads_give_the_gains_of_their_own_tables():
    rng, radio = np.random.default_rng(0), paper().radio
    clusters = [
        Cluster(aoa_deg=60.0 * i, aod_deg=9, ray_variance=1e-14, aoa_spread_deg=a, aod_spread_deg=d)
        for i, (a, d) in enumerate([(0.0, 0.0), *rng.uniform(0.5, 6, (5, 2)).tolist()])
    ]
    for i, cluster in enumerate(clusters):
        together, alone = (
            ChannelStatistics(some, radio).steer(np.radians([3 - 60.0 * i])).mean_gain
            for some in (clusters, [cluster])
        )
        assert together / alone == pytest.approx(1, rel=0.01)


def test_turning_left_brings_a_cluster_on_the_left_into_view():
    left = [Cluster(aoa_deg=-90, aod_deg=0, ray_variance=1e-13, aoa_spread_deg=0)]
    for rate_rad_s, seen in ((np.pi / 2, True), (-np.pi / 2, False)):
        world = PlaneWorld(paper(), [PlaneUe("ue", left, level(constant_yaw(rate_rad_s, 0.01)))], 0)
        assert world.gains(0, [8], [16]) == [0]
        assert (world.gains(100, [8], [16])[0] > 0) == seen


def test_drawing_ahead_changes_no_gain():
    bodies = [
        PlaneUe(name, CLUSTERS, level(constant_yaw(1.0, 0.01))) for name in map(str, range(90))
    ]
    plain, eager = PlaneWorld(paper(), bodies, 0), PlaneWorld(paper(), bodies, 0)
    for frame in [*range(50), 100, 120]:
        assert eager.gains(frame, [11] * 90, [7] * 90) == plain.gains(frame, [11] * 90, [7] * 90)
        eager.draw_ahead(frame)


def test_drawing_ahead_spreads_the_ues_motion_over_several_frames():
    frames_asked_in, turning = Counter(), level(constant_yaw(1.0, 0.01))

    def motion(frames):
        frames_asked_in[frame] += 1
        return turning(frames)

    world = PlaneWorld(paper(), [PlaneUe(str(ue), CLUSTERS, motion) for ue in range(200)], 0)
    for frame in range(201):
        world.gains(frame, [11] * 200, [7] * 200)
        world.readings(frame)
        world.draw_ahead(frame)
    del frames_asked_in[0]
    assert frames_asked_in.total() == 200
    assert max(frames_asked_in.values()) < 70


def test_a_draw_depends_on_its_address_alone():
    def body(name):
        return PlaneUe(name, CLUSTERS, level(constant_yaw(1.0, 0.01)))

    alone, crowded = (
        PlaneWorld(paper(), [body("a")], 3),
        PlaneWorld(paper(), [body("b"), body("a")], 3),
    )
    forwards = [alone.gains(frame, [11], [7])[0] for frame in range(45)]
    backwards = [crowded.gains(frame, [11, 11], [7, 7]) for frame in reversed(range(45))]
    assert forwards == [a for _, a in reversed(backwards)]
    assert len({*forwards, *(b for b, _ in backwards)}) == 90
    assert PlaneWorld(paper(), [body("a")], 4).gains(0, [11], [7])[0] != forwards[0]


@pytest.mark.parametrize("fov_deg", [1, 60, 360])
def test_ruling_out_rays_early_loses_none_that_is_in_view(fov_deg):
    cell, rng = paper(radio__ue_fov_deg=fov_deg), np.random.default_rng(0)
    clusters = [
        Cluster(aoa_deg=aoa, aod_deg=5, ray_variance=1e-14, aoa_spread_deg=spread, rays=50)
        for aoa, spread in zip(rng.uniform(-360, 360, 12), [0, 1, 5, 30, 90, 180] * 2, strict=True)
    ]
    world = PlaneWorld(cell, [PlaneUe("ue", clusters, level(constant_yaw(9.0, 0.01)))], 0)
    means = np.radians([[c.aoa_deg for c in clusters], [5] * 12]).repeat(50, axis=1)
    spreads = np.radians([[c.aoa_spread_deg for c in clusters], [5] * 12]).repeat(50, axis=1)
    for frame in range(80):
        draws = uniforms(0, "rays", "ue", frame // 20, (20, 2, 601))[frame % 20]
        clockwise = means + offset_quantile_rad(draws[:, 1:], spreads) + [[0.09 * frame], [0]]
        arrive, leave = np.stack((np.cos(clockwise), -np.sin(clockwise), 0 * clockwise), axis=-1)
        both = (
            LinearArray(16, fov_deg).gains(arrive)[:, 9] * LinearArray(32, 180).gains(leave)[:, 17]
        )
        wanted = -np.log1p(-draws[0, 0]) * 512e-14 * both.sum()
        assert world.gains(frame, [9], [17])[0] == pytest.approx(wanted, rel=1e-9, abs=0)
