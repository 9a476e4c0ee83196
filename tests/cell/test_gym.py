import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import yawcast
from tests.support.cells import small
from yawcast.gym import CellEnv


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
def test_the_environment_passes_gymnasiums_checks():
    check_env(gymnasium.make("yawcast/Cell-v0", scenario=small()).unwrapped)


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


def test_the_only_render_mode_is_none():
    assert gymnasium.make("yawcast/Cell-v0", scenario=small(), render_mode=None).render_mode is None
    with pytest.raises(yawcast.InputError, match="render_mode must be None"):
        CellEnv(small(), render_mode="human")
