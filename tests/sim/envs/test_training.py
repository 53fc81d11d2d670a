"""Go2Walk-v1, the environment that is built for training, and the policy that it trained."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from numpy.testing import assert_allclose, assert_array_equal

import scenarios
from controllers import Policy
from controllers.policy import WEIGHTS
from estimator import (
    InputError,
)
from sim import simulate
from sim.metrics import walk_metrics

V1 = "sim:Go2Walk-v1"


def test_check_env():
    check_env(gymnasium.make(V1).unwrapped, skip_render_check=True)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_vector_environment_is_the_single_ones_side_by_side(mode):
    options = {"max_episode_steps": 70, "observe": "estimate"}
    native = gymnasium.make_vec(V1, 3, autoreset_mode=mode, **options)
    plain = gymnasium.make_vec(V1, 3, "sync", {"autoreset_mode": mode}, **options)
    assert type(native).__name__ == "Go2TrainVectorEnv"
    assert_array_equal(native.reset(seed=5)[0], plain.reset(seed=5)[0])
    rng, ends = np.random.default_rng(0), np.zeros(2)
    for actions in np.repeat(rng.uniform(-1, 1, (27, 3, 12)) * [[0.1], [3], [1]], 6, axis=0):
        *ours, info = native.step(actions)
        *theirs, plain_info = plain.step(actions)
        for a, b in zip(ours, theirs, strict=True):
            assert_array_equal(a, b)
        assert_array_equal(info["privileged"], plain_info["privileged"])
        assert_array_equal(info["estimate"]["position"], plain_info["estimate"]["position"])
        assert_array_equal(info.get("_final_obs", []), plain_info.get("_final_obs", []))
        ends += np.sum(ours[2:], axis=1)
    assert ends.all(), "both a fall and a time limit must have been seen"


def test_the_policy_walks_in_v1_where_the_filter_errs_as_in_the_scenarios():
    env, policy = gymnasium.make(V1, contact="stiff", push=0), Policy()
    (observation, info), errors = env.reset(seed=0, options={"command": (0.5, 0, 0)}), []
    for _ in range(400):
        observation, _, fell, _, info = env.step(policy.action(observation))
        errors.append(np.linalg.norm(info["estimate"]["velocity"] - info["truth"]["velocity"]))
    assert not fell
    assert info["truth"]["position"][0] > 3
    assert 0.004 < np.sqrt(np.mean(np.square(errors))) < 0.05


@pytest.mark.parametrize("name", ["sim:Go2Walk-v0", "sim:Go2Command-v0", V1])
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_of_an_environment_carries_on_alone(name, duplicate):
    env = gymnasium.make(name)
    env.reset(seed=0)
    env.step(action := np.full(env.action_space.shape, 0.5))
    twin = duplicate(env)
    ours, theirs = ([each.step(action) for _ in range(30)][-1] for each in (twin, env))
    assert_array_equal(ours[0], theirs[0])
    assert_array_equal(ours[4]["truth"]["position"], theirs[4]["truth"]["position"])


@pytest.mark.parametrize("name", ["sim:Go2Walk-v0", V1])
def test_physics_that_blows_up_ends_the_episode_where_it_was(name, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)  # MuJoCo writes a log.
    env = gymnasium.make(name).unwrapped
    before = env.reset(seed=0)[1]["truth"]["position"]
    (env.robots.worlds[0] if name == V1 else env.robot.world).data.qvel[7] = 1e12
    observation, _, terminated, _, info = env.step(np.zeros(12))
    assert (terminated, info["unstable"], np.isfinite(observation).all()) == (True, True, True)
    assert_array_equal(info["truth"]["position"], before)
    assert not env.reset()[1]["unstable"]


def test_the_shipped_policy_steps_over_the_slippery_floor():
    walk = simulate(scenarios.load("slippery_floor"), controller="policy")
    metrics, in_air = walk_metrics(walk, walk.trajectory), walk.truth["foot_force"][1500:14000] == 0
    assert (walk.fell, WEIGHTS.stat().st_size < 1e6) == (False, True)
    assert (metrics["distance_m"] > 10, metrics["tracking_rmse_mps"] < 0.15, metrics["drift_percent"] < 2) == (
        True,
    ) * 3
    assert_allclose(in_air.mean(axis=0), 0.42, atol=0.1)
    assert np.linalg.norm(walk.truth["velocity"][-1]) < 0.05


def test_the_vector_environment_follows_gymnasiums_conventions():
    env = gymnasium.make_vec("sim:Go2Walk-v1", 2, max_episode_steps=-1)
    env.reset(seed=5)
    *_, truncated, info = env.step(np.zeros((2, 12)))
    info["_fell"] &= info["fell"]
    assert (env.np_random_seed, truncated.any(), info["_trusted"].all()) == ((5, 6), False, True)


def test_a_vector_environments_seeds_may_be_an_array():
    envs = gymnasium.make_vec("sim:Go2Walk-v1", 2)
    for seed in (np.array([3, 4]), np.int64(3), [np.uint32(3), 4]):
        assert_array_equal(envs.reset(seed=seed)[0], envs.reset(seed=3)[0])
    with pytest.raises(InputError, match="a seed is a whole number"):
        envs.reset(seed=np.array([0.5, 1]))
