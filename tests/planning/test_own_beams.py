"""A scheduler sees its channel at other yaws and through other beams, and chooses its beams."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import yawcast
from benchmarks.learning import Followers
from common.protocol.messages import Measurement
from common.trace.reader import TraceReader
from tests.support import literal
from tests.support.cells import paper, small
from tests.support.planning import clusters_of, course_of
from tests.support.rooms import room, true_pairs, world_of

OWN = """
import numpy as np
import yawcast

class Second(yawcast.schedulers.Priced):
    def beams(self, outlook):
        gains = outlook.pair_gains(0.1)
        pairs = np.column_stack(
            np.unravel_index(gains.reshape(outlook.frames, -1).argmax(axis=1), gains.shape[1:])
        )
        pairs[::2] = 3, 5
        self.expected = outlook.pair_gains()[np.arange(outlook.frames), *pairs.T]
        return pairs

    def values(self, outlook):
        assert np.allclose(outlook.mean_gain, self.expected, rtol=1e-9, atol=0)
        assert np.allclose(outlook.gain_distribution().scale, self.expected, rtol=1e-9, atol=0)
        return (yield from super().values(outlook))
"""
SHORT = {"ue__count": 2, "timing__period_frames": 50, "timing__periods": 3}
KINDS = [("plane", "planned"), ("plane", "tracked")]
KINDS += [("room", beams) for beams in ("planned", "tracked", "swept", "learned")]


def cell_of(world, beams):
    if world == "plane":
        return small(tracking__beams=beams, timing__periods=2)
    return room(tracking__beams=beams, **SHORT)


def decisions(*arguments, **options):
    return yawcast.run(*arguments, **options).summary["decisions_sha256"]


def outlook_of(**overrides):
    scenario = paper(**overrides).resolved(0)
    ue = scenario.tables()[-1]  # It turns at 2 rad/s.
    return scenario, clusters_of(ue), course_of(scenario, ue).outlook


@pytest.mark.parametrize("beams", ["planned", "tracked"])
def test_in_the_plane_another_yaw_gives_the_gains_of_the_papers_channel_matrix(beams):
    scenario, clusters, outlook = outlook_of(tracking__beams=beams)
    rng, frame, error_rad = np.random.default_rng(0), 10, 0.12
    ue_beam, bs_beam = divmod(outlook.pair_gains()[frame].argmax(), 32)
    yaw_rad = outlook.yaw_rad[frame] + error_rad
    drawn = literal.full_matrix_gains(
        rng, clusters, scenario.radio, yaw_rad, ue_beam, bs_beam, 4000
    )
    means = outlook.pair_gains(error_rad)
    assert means.shape == (100, 16, 32)
    assert means[frame, ue_beam, bs_beam] / drawn.mean() == pytest.approx(1, abs=0.1)
    assert drawn.mean() < 0.8 * outlook.mean_gain[frame]
    levels = np.quantile(drawn, [0.1, 0.5, 0.9])
    survival = outlook.gain_distribution(yaw_error_rad=error_rad).survival(levels)[frame]
    assert survival == pytest.approx([0.9, 0.5, 0.1], abs=0.04)


def test_a_yaw_error_may_differ_from_frame_to_frame():
    *_, outlook = outlook_of()
    gains = outlook.pair_gains(outlook.yaw_rad[7] - outlook.yaw_rad)
    assert gains == pytest.approx(outlook.pair_gains()[[7] * 100], rel=1e-6, abs=1e-22)


@pytest.mark.parametrize(("error", "said"), [(np.nan, "finite"), ([0, 1], r"shape \(2,\)")])
def test_an_unusable_yaw_error_is_named(error, said):
    with pytest.raises(yawcast.InputError, match=f"yaw_error_rad.*{said}"):
        outlook_of()[2].pair_gains(error)


def followed(beams, frames):
    scenario = room(ue__count=3, tracking__beams=beams, ue__angular_velocity_rad_s=0, ue__yaw_deg=0)
    followers = Followers(world_of(scenario), scenario.cell)
    for _ in followers.follow(range(frames + 1)):
        pass
    return followers


@pytest.mark.parametrize(
    ("beams", "frames", "within"), [("tracked", 10, 1e-6), ("learned", 2000, 0.4)]
)
def test_in_a_room_another_yaw_gives_the_gains_of_the_true_paths(beams, frames, within):
    followers = followed(beams, frames)
    geometry, moment = followers.world.geometry(frames)
    turned = Rotation.from_euler("ZYX", (0.3 + 0.2, 0.1, -0.1)).as_matrix()
    for ue, estimate in enumerate(followers.estimates):
        at_ue = followers.world.ue_codebooks[ue].gains(geometry.arrivals[moment, ue] @ turned)
        true = (geometry.bs_gains[:, moment, ue] * geometry.blocked_gains[moment, ue] @ at_ue).T
        forecast, error_rad = estimate.forecast(np.array([[0.3, 0.1, -0.1]])), np.array([0.2])
        (gains,) = forecast.pair_gains(error_rad)
        assert abs(gains - true).max() < within * true.max()
        assert abs(forecast.pair_gains(-error_rad) - true).max() > 0.5 * true.max()
        missed = forecast.through(forecast.ue_beam, forecast.bs_beam, error_rad)
        assert missed.mean_gain == gains[forecast.ue_beam, forecast.bs_beam]


def test_a_swept_ue_gives_what_it_last_heard_on_each_beam_at_any_yaw():
    followers = followed("swept", 2000)
    for ue, estimate in enumerate(followers.estimates):
        forecast = estimate.forecast(np.zeros((1, 3)))
        (gains,), true = forecast.pair_gains(np.ones(1)), true_pairs(followers.world, 2000, ue)
        strong = gains > gains.max() / 30
        assert strong.sum() > 1
        assert abs(10 * np.log10(gains[strong] / true[strong])).mean() < 2.5
        assert gains.max() == forecast.mean_gain[0]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("world", "beams"), KINDS)
def test_a_schedulers_beams_are_sounded_and_forecast_and_the_run_replays(world, beams):
    Path("own.py").write_text(OWN)
    frames = yawcast.run(cell_of(world, beams), "own.py:Second", out="run").summary["frames"]
    entries = TraceReader(Path("run/bs.mcap"))
    sounds = [entry.fields for entry in entries if entry.fields.get("type") == "sound"]
    is_fixed = [(one["ue_beams"], one["bs_beams"]) == ([3, 3], [5, 5]) for one in sounds]
    assert is_fixed == [True, False] * (frames // 2)
    assert yawcast.replay("run", "own.py:Second", strict=True)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("world", "beams"), [("plane", "planned"), ("room", "learned")])
def test_a_schedulers_beams_are_the_same_across_processes(world, beams):
    Path("own.py").write_text(OWN)
    one, many = (
        decisions(cell_of(world, beams), "own.py:Second", processes=flag) for flag in (False, True)
    )
    assert one == many


def test_a_learning_ue_corrects_its_map_through_a_pair_that_is_not_its_best():
    (estimate, *_), level = followed("learned", 600).estimates, np.zeros((1, 3))
    (before,) = estimate.forecast(level).pair_gains(np.zeros(1))
    second = np.unravel_index(before.ravel().argsort()[-2], before.shape)
    for frame in range(40):
        estimate.follow(second, lambda _: (0.0, 0.0, 0.0), frame)
        weaker = Measurement(0, frame, before[second] / 4, 0, frame, 0, 0, None, *second)
        estimate.observe(weaker, lambda _: (0.0, 0.0, 0.0))
    (after,) = estimate.forecast(level).pair_gains(np.zeros(1))
    assert after[second] / before[second] == pytest.approx(1 / 4, rel=0.5)


def with_beams(beams):
    return type("Mine", (yawcast.schedulers.Rollout,), {"beams": beams})


@pytest.mark.parametrize(
    ("given", "said"),
    [
        (np.zeros((2, 20)), r"shape \(2, 20\), not \(20, 2\)"),
        ([(0, 0)] * 19 + [(16, 0)], "UE beam 16 for frame 19, and the UE has beams 0 to 15"),
        ([(0, -1)] * 20, "BS beam -1 for frame 0, and the BS has beams 0 to 31"),
        ([(1.5, 0)] * 20, "UE beam 1.5"),
        ([(0, np.nan)] * 20, "BS beam nan"),
        ((step for step in ()), "yields"),
    ],
)
def test_illegal_beams_are_named(given, said):
    with pytest.raises(yawcast.RunError, match=f"Mine failed in frame 0: .*{said}"):
        yawcast.run(small(), with_beams(lambda self, outlook: given))


@pytest.mark.parametrize(
    "beams",
    [
        16,
        [(0, 1)],
        property(lambda self: 1 / 0),
        lambda self: 1 / 0,
        lambda self, frame: 1 / 0,
        lambda self, outlook, count: 1 / 0,
        lambda self, outlook: None,
    ],
)
def test_beams_that_mean_something_else_or_return_none_change_nothing(beams):
    assert decisions(small(), with_beams(beams)) == decisions(small(), "rollout")
