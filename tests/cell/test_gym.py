import copy
import json
import pickle
import subprocess
import sys
import zlib
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import yawcast
from common.protocol.messages import Report
from tests.support.cells import small
from yawcast.gym import CellEnv, PolicyScheduler


def noisy():
    return small(timing__periods=2, tracking__sensor_noise_deg=2)


def arena():
    """Three players with slots and video deadlines, and so little noise that any beam will do."""
    changes = {"ue.count": 3, "timing.periods": 1, "timing.period_frames": 60}
    return yawcast.load_scenario("arena", changes | {"radio.noise_dbm_per_hz": -220})


def episode(env, seed, actions):
    observations, rewards = [env.reset(seed=seed)[0]], []
    for action in actions:
        observation, reward, terminated, truncated, info = env.step(action)
        assert observation in env.observation_space
        observations.append(observation)
        rewards.append(reward)
    assert terminated and not truncated
    return np.array(observations), sum(rewards), info["summary"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["yawcast/Cell-v0", "yawcast/CellDiscrete-v0"])
def test_the_environment_passes_gymnasiums_checks(name):
    check_env(gymnasium.make(name, scenario=small()).unwrapped)


def test_the_same_actions_cost_the_same_as_in_run():
    cell = small(timing__periods=3, tracking__replan_frames=7)
    env = CellEnv(cell)
    actions = np.random.default_rng(0).integers([2, 8], size=(60, 2))

    class Scripted(yawcast.Scheduler):
        def choose(self, frame):
            ue, level = actions[frame.number]
            return yawcast.Action(ue, env.powers_w[level]) if level else None

    observations, reward, summary = episode(env, 5, actions)
    result = yawcast.run(cell, Scripted, seed=5)
    assert -reward == pytest.approx(result.cost)
    assert summary["decisions_sha256"] == result.summary["decisions_sha256"]
    assert observations[:-1, :2] * 200 == pytest.approx(result.frames["queue"])
    rates = np.log2(1 + 10 ** (result.frames["snr_db"] / 10))
    assert observations[:-1, 2:4] == pytest.approx(rates, abs=1e-5)


def test_a_seed_fixes_its_episode_and_the_ones_after_it():
    env, actions = CellEnv(small()), [[0, 6]] * 20
    rewards = [episode(env, seed, actions)[1] for seed in (1, None, 1, None, 2)]
    assert rewards[:2] == rewards[2:4]
    assert len(set(rewards)) == 3


def test_misuse_is_explained():
    env = CellEnv(small())
    with pytest.raises(yawcast.RunError, match="reset"):
        env.step([0, 0])
    env.reset()
    with pytest.raises(yawcast.InputError, match="not in"):
        env.step([0, -1])
    with pytest.raises(yawcast.InputError, match="0 to 1 W"):
        CellEnv(small(), powers_w=[2.0])


@pytest.mark.parametrize(
    "action", [3, None, "01", [0], [0, 1, 2], [[0, 1]], [0, [1]], [0.5, 1], [np.nan, 1], ["0", 1]]
)
def test_an_action_of_any_wrong_shape_is_explained_and_the_episode_goes_on(action):
    env = CellEnv(small())
    env.reset(seed=0)
    with pytest.raises(yawcast.InputError, match=r"Give \[UE, level\].* 0 to 1 and from 0 to 7"):
        env.step(action)
    env.step((1, 7))


@pytest.mark.parametrize("powers_w", [0.5, [], ["a"], [[0.1]]])
def test_powers_must_be_a_list_of_numbers(powers_w):
    with pytest.raises(yawcast.InputError, match="powers_w needs"):
        CellEnv(small(), powers_w)


def test_the_discrete_form_numbers_the_same_actions():
    pairs = np.random.default_rng(1).integers([2, 8], size=(20, 2))
    discrete = gymnasium.make("yawcast/CellDiscrete-v0", scenario=small())
    assert discrete.action_space == gymnasium.spaces.Discrete(16)
    assert episode(discrete, 3, pairs @ [8, 1])[1:] == episode(CellEnv(small()), 3, pairs)[1:]


@pytest.mark.parametrize("action", [-1, 16, 0.5, np.nan, np.inf, [0, 1], [3], "3", None])
def test_a_wrong_discrete_action_is_explained(action):
    env = CellEnv(small(), discrete=True)
    env.reset(seed=0)
    with pytest.raises(yawcast.InputError, match="Give one whole number from 0 to 15"):
        env.step(action)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("steps", [0, 9])
def test_a_copy_in_mid_episode_goes_on_as_its_original_and_apart_from_it(clone, steps):
    env = gymnasium.make("yawcast/Cell-v0", scenario=small(tracking__replan_frames=7))
    actions = np.random.default_rng(2).integers([2, 8], size=(20, 2))
    env.reset(seed=4)
    for action in actions[:steps]:
        env.step(action)
    twin, stray = clone(clone(env)), clone(env)
    stray.step([1, 7])
    stray.close()
    for action in actions[steps:]:
        np.testing.assert_equal(twin.step(action), env.step(action))
    np.testing.assert_equal(twin.reset(), env.reset())


def test_a_pickle_needs_neither_its_process_nor_the_scenarios_files():
    Path("turn.csv").write_text("time_s,yaw_deg\n" + "".join(f"{t / 10},{t}\n" for t in range(30)))
    Path("cell.toml").write_text(
        'version = 1\n[[ue]]\nname = "a"\nmotion = { file = "turn.csv" }\n'
        "clusters = [{ aoa_deg = 0, aod_deg = 0, ray_variance = 1e-14 }]\n"
    )
    env = CellEnv("cell.toml")
    env.reset(seed=1)
    env.step([0, 6])
    Path("turn.csv").unlink()
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).step([0, 6])[0].tolist())"
    said = subprocess.check_output([sys.executable, "-c", script], input=pickle.dumps(env))
    assert json.loads(said) == env.step([0, 6])[0].tolist()


def test_the_picture_marks_whom_the_agent_served_and_drawing_changes_nothing():
    def orange_rows(pixels):
        return np.flatnonzero((pixels[:, 600:] == (0xE6, 0x9F, 0x00)).all(axis=2).any(axis=1))

    env = gymnasium.make("yawcast/Cell-v0", scenario=small(), render_mode="rgb_array")
    plain = CellEnv(small())
    env.reset(seed=0)
    plain.reset(seed=0)
    pictures = [env.render()]
    for action in [0, 1], [1, 1]:
        np.testing.assert_equal(env.step(action), plain.step(action))
        pictures.append(env.render())
    assert {(one.shape, one.dtype.name) for one in pictures} == {((480, 800, 3), "uint8")}
    nobody, first, second = map(orange_rows, pictures)
    assert not nobody.size and first.max() < second.min()
    assert plain.render() is None
    with pytest.raises(yawcast.InputError, match="render_mode must be None or"):
        CellEnv(small(), render_mode="ansi")


POLICY = """
import zlib
from yawcast.gym import PolicyScheduler

class Hashed(PolicyScheduler):
    powers_w = [0, 0.001, 0.009]

    def act(self, observation):
        return zlib.crc32(observation.tobytes()) % (3 * len(self.names))
"""


@pytest.mark.parametrize(
    ("cell", "processes"),
    [
        (noisy, False),
        (noisy, True),
        (arena, False),
        pytest.param(arena, True, marks=pytest.mark.slow),
    ],
)
def test_a_policy_as_a_scheduler_sees_every_bit_of_the_same_observation(cell, processes):
    Path("policy.py").write_text(POLICY)
    env, over = CellEnv(cell(), [0, 0.001, 0.009], discrete=True), False
    observation, _ = env.reset(seed=6)
    while not over:
        action = zlib.crc32(observation.tobytes()) % env.action_space.n
        observation, _, over, _, info = env.step(action)
        assert observation in env.observation_space
    summary = yawcast.run(cell(), "policy.py:Hashed", seed=6, processes=processes).summary
    assert summary["packets"]["delivered"] > 0
    for key in "decisions_sha256", "cost":
        assert summary[key] == info["summary"][key]


def test_in_a_room_the_agent_sees_each_video_frame_run_out_of_time():
    env = CellEnv(arena(), render_mode="rgb_array")
    observations, _, summary = episode(env, 0, [[0, 0]] * 60)
    assert env.render().shape == (480, 800, 3)
    queue, packets, time_left = observations[:, [0, 13, 16]].T
    first = np.flatnonzero(queue)[0]
    assert not packets[:first].any() and packets[first] == queue[first]
    # Each frame takes 1 ms of the 10 allowed, and the video frame came in the frame before.
    assert 0.9 <= time_left[first] <= 1
    assert np.diff(time_left[first : first + 8]) == pytest.approx([-0.1] * 7, abs=1e-6)
    assert summary["video_frames"]["on_time"] == 0 < summary["video_frames"]["late"]


def test_info_counts_the_video_frames_of_the_summary():
    env = CellEnv(arena())
    env.reset(seed=0)
    infos = [env.step([frame % 2, 7])[4] for frame in range(60)]
    totals = {key: sum(info["video_frames"][key] for info in infos) for key in ("on_time", "late")}
    assert totals == infos[-1]["summary"]["video_frames"] and all(totals.values())


def test_a_policy_that_picks_an_absent_ue_stays_silent_even_in_a_run_with_no_end():
    class Second(PolicyScheduler):
        def act(self, observation):
            return [1, 7]

    cell = small(timing__periods=0)
    link, policy = yawcast.LinkBudget.of(cell), Second(cell, cell.names)
    report = Report(frame=0, bid=0, power_w=0, packets=0, gain=1e-12, ue_beam=0, bs_beam=0)
    assert policy.choose(yawcast.Frame(0, [5, 5], [None, report], link)) == (1, 1.0)
    assert policy.choose(yawcast.Frame(0, [5, 5], [report, None], link)) is None


def test_the_id_with_its_module_needs_no_import_and_no_matplotlib():
    script = (
        "import gymnasium, sys\n"
        "gymnasium.make('yawcast.gym:yawcast/Cell-v0', render_mode='rgb_array').reset()\n"
        "sys.exit('matplotlib' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
