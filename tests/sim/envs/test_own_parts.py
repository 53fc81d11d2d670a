"""A user's estimator, controller and task in the environments."""

import copy
import pickle
import warnings

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from estimator import Estimator, InputError
from tests.support.own_parts import Drifting, GoesNan, Limp, Wrapped, spec

NAMES = ["sim:Go2Command-v0", "sim:Go2Walk-v0", "sim:Go2Walk-v1"]


class InPython(Estimator):
    def step(self, sample):
        return super().step(sample)


def play(env, steps=8, seed=2):
    """Observations, rewards and the last info."""
    env.action_space.seed(seed)
    observations, rewards = [env.reset(seed=seed)[0]], []
    for _ in range(steps):
        observation, reward, _, _, info = env.step(0.3 * env.action_space.sample())
        observations.append(observation)
        rewards.append(reward)
    return np.array(observations), np.array(rewards), info


@pytest.mark.parametrize("name", NAMES)
def test_every_environment_observes_the_estimator_that_it_is_given(name):
    ours, same = play(gymnasium.make(name)), play(gymnasium.make(name, estimator=InPython))
    assert_array_equal(same[0], ours[0])
    assert_array_equal(same[1], ours[1])
    observations, _, info = play(gymnasium.make(name, estimator=spec("Drifting")))
    assert_allclose(info["estimate"]["velocity"], (0, 0.1, 0), atol=1e-4)
    assert_allclose(observations[-1, 2:5] if "Command" in name else observations[-1, :3], (0, 0.1, 0), atol=1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_an_environment_is_not_out_of_date_and_refuses_what_it_cannot_use(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        env = gymnasium.make(name)
    with pytest.warns(UserWarning, match="the reset option 'gaol' is not used"):
        env.reset(options={"gaol": (1, 0)})
    with pytest.raises(InputError, match="cannot go with estimator"):
        gymnasium.make(name, estimator=Wrapped, filter="qekf")
    with pytest.raises(InputError, match="as a class, or a function that makes one"):
        gymnasium.make(name, estimator=Drifting())
    with pytest.raises(InputError, match=r"the estimator GoesNan, at t = 0\.500 s: velocity must be finite"):
        play(gymnasium.make(name, estimator=GoesNan), steps=30)


def test_extras_that_an_estimator_lacks_are_not_observed_as_zeros():
    with pytest.raises(InputError, match="calf_length"):
        play(gymnasium.make("sim:Go2Walk-v0", estimator=Wrapped, extras=["calf_length"]))


def test_the_goal_environment_steers_the_controller_that_it_is_given():
    env = gymnasium.make("sim:Go2Command-v0", controller=Limp)
    assert play(env, steps=25)[2]["fell"]


def test_each_robot_of_a_vector_has_an_estimator_of_its_own_and_a_copy_goes_on_alike():
    observations, *_ = play(gymnasium.make_vec("sim:Go2Walk-v1", 3, estimator=InPython))
    assert_array_equal(observations, play(gymnasium.make_vec("sim:Go2Walk-v1", 3))[0])
    env = gymnasium.make("sim:Go2Walk-v1", estimator=Wrapped).unwrapped
    play(env)
    twins = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    expected = env.step(np.zeros(12))[0]
    for twin in twins:
        assert_array_equal(twin.step(np.zeros(12))[0], expected)


def test_weights_and_terms_change_the_reward_and_the_observation_and_nothing_else():
    def height(step):
        value = step.truth.position[:, 2].copy()
        step.truth.position[:], step.q[:] = 7, 7
        return value

    task = {
        "reward_weights": {"velocity": 0.0, "height_bonus": 2.0},
        "reward_terms": {"height_bonus": height},
        "observation_terms": {"knees": lambda step: step.q[:, 2::3], "clock": lambda step: step.t},
    }
    env = gymnasium.make_vec("sim:Go2Walk-v1", 2, **task)
    observations, rewards, info = play(env)
    usual, usual_rewards, usual_info = play(gymnasium.make_vec("sim:Go2Walk-v1", 2))
    assert env.single_observation_space.shape == (55,) and observations[-1] in env.observation_space
    assert_array_equal(observations[..., :50], usual)
    assert_allclose(observations[..., 50:54], usual[..., 11:21:3] - 1.5, atol=1e-6)
    assert_allclose(np.diff(observations[..., 54], axis=0), 0.02, atol=1e-6)
    bonus = 2 * usual_info["truth"]["position"][:, 2]
    assert_allclose(info["reward_terms"]["height_bonus"], bonus)
    assert_allclose(rewards[-1], usual_rewards[-1] - usual_info["reward_terms"]["velocity"] + bonus)


@pytest.mark.parametrize(
    ("task", "kind", "expected"),
    [
        ({"reward_weights": {"velocty": 1}}, InputError, "velocty"),
        ({"reward_weights": {"slip": np.nan}}, InputError, "finite number"),
        ({"reward_terms": {"slip": len}}, InputError, "already"),
        ({"reward_terms": {"mine": lambda step: step.q}}, InputError, r"term mine, at t = .*\(1,\).*not \(1, 12\)"),
        ({"reward_terms": {"mine": lambda step: step.t * np.nan}}, InputError, "term mine, at t = .*must be finite"),
        ({"observation_terms": {"cheat": lambda step: step.truth.velocity}}, AttributeError, "not shown the truth"),
    ],
)
def test_a_bad_task_is_refused(task, kind, expected):
    with pytest.raises(kind, match=expected):
        play(gymnasium.make("sim:Go2Walk-v1", **task), steps=1)
