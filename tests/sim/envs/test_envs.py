import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from numpy.testing import assert_allclose, assert_array_equal

from estimator import InputError
from estimator.state.poses import rotate

WALK, COMMAND = "sim:Go2Walk-v0", "sim:Go2Command-v0"
both = pytest.mark.parametrize("name", [WALK, COMMAND])


def rollout(env, seed, steps=30):
    rng, seen = np.random.default_rng(0), [env.reset(seed=seed)[0]]
    return np.array(seen + [env.step(rng.uniform(-1, 1, env.action_space.shape))[0] for _ in range(steps)])


@both
def test_check_env(name):
    check_env(gymnasium.make(name).unwrapped, skip_render_check=True)


@both
def test_a_seed_repeats_whatever_came_before(name):
    env = gymnasium.make(name)
    first, stiffness, grid = rollout(env, 1), env.unwrapped.robot.world.stiffness, env.unwrapped.robot.world.floor.grid
    assert not np.array_equal(rollout(env, 2), first)
    assert not np.array_equal(env.unwrapped.robot.world.stiffness, stiffness)
    assert not np.array_equal(env.unwrapped.robot.world.floor.grid, grid)
    assert_array_equal(rollout(env, 1), first)


@both
def test_sync_and_async_vectors_agree(name):
    results = []
    for mode in ("sync", "async"):
        envs = gymnasium.make_vec(name, 2, vectorization_mode=mode)
        envs.reset(seed=3)
        results.append(envs.step(np.full(envs.action_space.shape, 0.3))[0])
        envs.close()
    assert_array_equal(*results)


@both
def test_flailing_keeps_observations_finite(name):
    env, rng = (
        gymnasium.make(name, scenario="slip_and_flex", extras=("contacts", "weights", "calf_lengths", "uncertainty")),
        np.random.default_rng(0),
    )
    assert env.reset(seed=0)[1]["trusted"]
    for step in range(600):
        if step % 8 == 0:
            action = rng.choice([-1e6, 1.0], env.action_space.shape)
        observation, reward, terminated, _, _ = env.step(action)
        assert observation in env.observation_space
        assert np.isfinite(reward)
        if terminated:
            env.reset()


@both
def test_bad_actions_and_arguments(name):
    env = gymnasium.make(name).unwrapped
    env.reset(seed=0)
    for action, cause in ((np.zeros(5), "shape"), (np.full(env.action_space.shape, np.nan), "NaN"), ("go", "numbers")):
        with pytest.raises(InputError, match=cause):
            env.step(action)
    for key in ("scenario", "filter", "sensors", "observe", "extras"):
        with pytest.raises(InputError, match="nonsense"):
            gymnasium.make(name, **{key: "nonsense"})


@pytest.mark.parametrize("source", ["estimate", "truth"])
def test_the_walk_observation(source):
    env = gymnasium.make(WALK, observe=source)
    env.reset(seed=0, options={"command": (0.5, 0, 0)})
    for _ in range(5):
        observation, _, _, _, info = env.step(np.full(12, 0.4))
    to_body = info[source]["quat_wxyz"] * (1, -1, -1, -1)
    assert observation.shape == (48,)
    assert_allclose(observation[:3], rotate(to_body, info[source]["velocity"]), atol=1e-6)
    assert_allclose(observation[6:9], rotate(to_body, np.array([0, 0, -1])), atol=1e-6)
    assert_allclose(observation[33:], [0.4] * 12 + [0.5, 0, 0])
    assert 1e-5 < np.linalg.norm(info["estimate"]["velocity"] - info["truth"]["velocity"]) < 0.1
    assert_allclose(info["estimate"]["position"], info["truth"]["position"], atol=0.02)


def test_a_fall_ends_the_episode():
    env = gymnasium.make(WALK)
    env.reset(seed=0)
    env.unwrapped.robot.world.data.qvel[3] = 40
    steps = [env.step(np.zeros(12)) for _ in range(15)]
    assert next(reward for _, reward, terminated, _, _ in steps if terminated) < -5


def test_walking_at_the_observed_goal_reaches_it():
    env = gymnasium.make(COMMAND)
    (observation, info), total, done = env.reset(seed=4), 0.0, False
    while not done:
        bearing = np.arctan2(observation[1], observation[0])
        observation, reward, terminated, truncated, info = env.step(
            [0.6 * max(np.cos(bearing), 0), 0, 0.6 * np.tanh(2 * bearing)]
        )
        total, done = total + reward, terminated or truncated
    assert info["is_success"]
    assert total > 10
