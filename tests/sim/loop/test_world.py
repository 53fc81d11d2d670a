"""The physics, the truth and the sensors."""

import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import scenarios
from controllers import Policy, Trot
from estimator import Estimator, robot
from estimator.state.poses import rotate
from sim import RIGID, Calves, Move, Patch, Scenario, simulate
from sim.loop.world import World
from sim.metrics import walk_metrics
from tests.support.records import assert_same_records

STAND = (Move(2.0),)


@pytest.mark.parametrize("stiffness", [(3000, 5000, 8000, 25000), RIGID])
def test_a_calf_compresses_by_force_over_stiffness(stiffness):
    world = World(Scenario("stand", STAND, calves=Calves(stiffness)), np.random.default_rng(0))
    world.settle(1000)
    mujoco.mj_rnePostConstraint(world.model, world.data)
    for i, leg in enumerate(robot.LEGS):
        foot = world.data.body(f"{leg}_foot")
        along_calf = foot.cfrc_ext[3:] @ foot.xmat.reshape(3, 3)[:, 2]
        assert along_calf > 15
        compression = robot.CALF_LENGTH - world.truth["calf_length"][0, i]
        assert compression == pytest.approx(along_calf / world.stiffness[i], rel=0.03, abs=1e-9)
    assert world.truth["foot_force"].sum() == pytest.approx(robot.MASS * robot.GRAVITY, rel=0.01)


@pytest.mark.parametrize(("friction", "slides"), [(0.08, True), (0.9, False)])
def test_feet_slide_on_a_patch_at_the_rate_that_its_friction_sets(friction, slides):
    world = World(Scenario("push", STAND, patches=(Patch(0, 0, 20, 20, friction),)), np.random.default_rng(0))
    world.settle(200)
    world.data.body("base").xfrc_applied[0] = 0.15 * robot.MASS * robot.GRAVITY
    world.settle(500)
    expected = (0.15 - friction) * robot.GRAVITY if slides else 0.0
    assert_allclose(world.truth["slip_speed"].mean(), expected, atol=0.06)


def test_sensors_are_in_step_with_the_truth():
    walk = simulate(scenarios.load("soft_calves"), duration=4, sensors="ideal")
    truth = walk.truth
    assert_array_equal(walk.log.t, truth["t"])
    assert_allclose(walk.log.q, truth["q"], atol=1e-4)
    assert_allclose(walk.log.foot_force, truth["foot_force"], atol=2)
    assert_allclose(np.gradient(truth["position"], 0.002, axis=0), truth["velocity"], atol=0.01)
    at_imu = truth["velocity"] + rotate(truth["quat_wxyz"], np.cross(truth["angular_velocity"], robot.IMU_POSITION))
    gained = np.cumsum(rotate(truth["quat_wxyz"], walk.log.acc) - (0, 0, robot.GRAVITY), axis=0) * 0.002
    assert_allclose(gained, at_imu - at_imu[0], atol=0.02)


def test_go2_sensors_behave_like_the_robots(walk):
    log, rest = walk.log, slice(400, 1000)
    assert 9.51 < np.linalg.norm(log.acc[rest].mean(axis=0)) < 9.57
    assert np.mean(np.any(np.diff(log.acc, axis=0), axis=1)) == pytest.approx(0.4, abs=0.01)
    assert 0.001 < np.abs(log.gyro[rest].mean(axis=0)).max() < 0.0105
    assert_allclose(log.gyro / 0.001065, np.round(log.gyro / 0.001065), atol=1e-3)
    assert_array_equal(log.foot_force, np.round(log.foot_force).clip(0, 210))
    assert np.any((log.foot_force == 0) & (walk.truth["foot_force"] > 10))


def test_a_seed_repeats_exactly_and_another_differs(walk):
    same, other = (simulate(scenarios.load("slippery_floor"), seed, duration=3) for seed in (0, 1))
    assert_array_equal(same.log.data, walk.log.data[:1500])
    assert_array_equal(same.trajectory.position, walk.trajectory.position[:1500])
    assert not np.array_equal(other.floor.grid, same.floor.grid)
    assert not np.array_equal(other.log.gyro, same.log.gyro)


def test_the_slippery_floor_is_long_and_slippery(walk):
    metrics = walk_metrics(walk, walk.trajectory)
    assert not walk.fell
    assert metrics["distance_m"] > 12
    assert metrics["slip_fraction"] > 0.02
    assert metrics["drift_percent"] < 1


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
