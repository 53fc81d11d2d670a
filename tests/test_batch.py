"""Many filters in one call, and the environment that is built for training."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest
from conftest import assert_same_records
from gymnasium.utils.env_checker import check_env
from numpy.testing import assert_allclose, assert_array_equal

import scenarios
from controllers import Policy, Trot
from controllers.policy import WEIGHTS
from estimator import BatchEstimator, Estimator, InputError, Log, Sample
from estimator.logs.repairs.conventions import NAMES, ORDERS
from estimator.sample.reading import CHANNELS
from sim import simulate
from sim.metrics import walk_metrics

V1 = "sim:Go2Walk-v1"


def logs_of(walk, count=21, steps=300):
    """(robots, steps, 47), each robot from another part of the walk."""
    logs = np.array([walk.log.data[700 + 97 * n :][:steps] for n in range(count)])
    logs[..., 0] = walk.log.t[:steps]
    return logs


def step_all(batch, logs):
    return [batch.step(rows[0, 0], *(rows[:, span] for span in CHANNELS.values())) for rows in logs.swapaxes(0, 1)]


@pytest.mark.parametrize("filter", ["dual-beta-kf", "ukf-or"])
def test_each_robot_has_exactly_the_estimators_numbers(walk, filter):
    logs = logs_of(walk).astype(np.float32)
    logs[3, 100:120, 1:] = np.nan
    states = step_all(BatchEstimator(len(logs), filter, robot="go2-real", workers=3), logs)
    for n, log in enumerate(logs):
        one = Estimator(filter, robot="go2-real")
        assert_same_records(np.array([s.records[n] for s in states]), one.run(Log(log)).records)
    one.reset()
    assert_array_equal(states[-1].covariance[-1], one.step_rows(logs[-1]).covariance)
    assert states[-1].position.shape == (21, 3)


def test_a_reset_touches_only_its_robots(walk):
    logs, mask = logs_of(walk), np.arange(21) % 4 == 0
    step_all(batch := BatchEstimator(21), logs[:, :100])
    batch = pickle.loads(pickle.dumps(batch))
    batch.reset(mask)
    expected = [Estimator().run(Log(log[100 * fresh :])).position[-1] for log, fresh in zip(logs, mask, strict=True)]
    assert_array_equal(step_all(batch, logs[:, 100:])[-1].position, expected)


@pytest.mark.parametrize("order", ["isaac-lab", [f"{NAMES[k]}_joint" for k in ORDERS["isaac-lab"]]])
def test_the_joints_come_in_the_users_order(walk, order):
    logs = logs_of(walk, 2)
    theirs = logs[..., [*range(7), *(first + k for first in (7, 19, 31) for k in ORDERS["isaac-lab"]), 44, 43, 46, 45]]
    expected = step_all(BatchEstimator(2, model="published"), logs)[-1]
    assert_same_records(
        step_all(BatchEstimator(2, model="published", joint_order=order), theirs)[-1].records, expected.records
    )


def test_tensors_are_taken(walk):
    torch = pytest.importorskip("torch")
    logs = logs_of(walk, 2, 20).astype(np.float32)
    states = step_all(BatchEstimator(2), torch.tensor(logs, requires_grad=True))
    assert_same_records(states[-1].records, step_all(BatchEstimator(2), logs)[-1].records)


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda b: b.step(0, np.zeros(3), np.zeros((4, 3))), r"gyro must have shape \(4, 3\), not \(3,\)"),
        (lambda b: b.step(0, *np.zeros((3, 4, 3))), r"q must have shape \(4, 12\)"),
        (lambda b: b.step([0, 1], *np.zeros((2, 4, 3))), "t must be a number"),
        (lambda b: b.step(0, "fast", None), "array of numbers"),
        (lambda b: b.reset([0, 1, 2, 3]), "must be bool"),
        (lambda b: BatchEstimator(0), "at least 1"),
        (lambda b: BatchEstimator(2, joint_order=["a"] * 12), "each joint's name once"),
    ],
)
def test_misuse_names_its_cause(misuse, cause):
    with pytest.raises(InputError, match=cause):
        misuse(BatchEstimator(4))


def test_a_sample_of_any_array_type_steps_alike(short_log):
    for convert in (lambda a: a.astype(np.float32), lambda a: np.repeat(a, 2)[::2], lambda a: a.astype(">f8"), list):
        row = short_log.data[0].astype(np.float32).astype(float)
        state = Estimator().step(Sample(1, *(convert(row[span]) for span in CHANNELS.values())))
        assert_same_records(state.records, Estimator().run(row[None]).records)
    with pytest.raises(InputError, match="q must be 12 numbers"):
        Estimator().step(Sample(0, np.zeros(3), np.ones(3), np.zeros(13)))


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


def test_physics_that_blows_up_ends_a_scenario(monkeypatch, tmp_path):
    def sabotage(robot):
        robot.world.data.qvel[7] += 1e12 * (robot.sample.t > 3)
        return True

    monkeypatch.chdir(tmp_path)
    walk = simulate(scenarios.load("flat_ground"), watch=sabotage)
    assert (walk.fell, walk.unstable) == (True, True)
    assert walk.truth["position"][-1, 0] > 0.2


@pytest.mark.parametrize(("controller", "feedback"), [(Trot, "estimate"), (Trot, "truth"), (Policy, "estimate")])
def test_the_compiled_loop_is_the_python_one(controller, feedback):
    class InPython(Estimator):
        def step_rows(self, rows):
            return super().step_rows(rows)

    fast, slow = (
        simulate(scenarios.load("slip_and_flex"), 1, 3, estimator=kind(), feedback=feedback, controller=controller())
        for kind in (Estimator, InPython)
    )
    assert_array_equal(fast.log.data, slow.log.data)
    assert_same_records(fast.trajectory.records, slow.trajectory.records)


def test_the_shipped_policy_steps_over_the_slippery_floor():
    walk = simulate(scenarios.load("slippery_floor"), controller="policy")
    metrics, in_air = walk_metrics(walk, walk.trajectory), walk.truth["foot_force"][1500:14000] == 0
    assert (walk.fell, WEIGHTS.stat().st_size < 1e6) == (False, True)
    assert (metrics["distance_m"] > 10, metrics["tracking_rmse_mps"] < 0.15, metrics["drift_percent"] < 2) == (
        True,
    ) * 3
    assert_allclose(in_air.mean(axis=0), 0.42, atol=0.1)
    assert np.linalg.norm(walk.truth["velocity"][-1]) < 0.05
