import copy
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scenarios
from controllers import Trot, forces
from controllers.trotting.law import bias_acceleration
from estimator import Estimator
from estimator.robot import CALF_LENGTH, GO2
from estimator.robot.kinematics import foot_position, leg_pose, point_jacobian
from estimator.robot.model import model_of
from estimator.state.poses import rotate
from scenarios.trot_trials import outcome, steady_speeds
from sim import IdealMotors, Move, Scenario, simulate


@pytest.mark.parametrize(
    "command", [(1.3, 0, 0), (-1.3, 0, 0), (0, 0.5, 0), (0, 0, -2), (0.8, -0.3, 1), (-0.8, 0.3, 1)]
)
def test_it_stands_follows_a_command_and_stops(command):
    walk = simulate(Scenario("follow", (Move(1), Move(6, *command), Move(3))))
    truth, steady = walk.truth, slice(2620, 3500)
    velocity = rotate(truth["quat_wxyz"] * (1, -1, -1, -1), truth["velocity"])
    assert not walk.fell
    assert_allclose(
        [*velocity[steady, :2].mean(axis=0), truth["angular_velocity"][steady, 2].mean()], command, atol=0.08
    )
    for rest in (slice(300, 500), slice(-100, None)):
        assert np.abs(velocity[rest]).max() < 0.02
        assert truth["foot_force"][rest].min() > 5


def test_stance_forces_stay_in_their_cones():
    rng = np.random.default_rng(0)
    feet = np.array([[0.2, -0.14, -0.3], [0.2, 0.14, -0.3], [-0.2, -0.14, -0.3], [-0.2, 0.14, -0.3]])
    for _ in range(30):
        shared, stance = np.zeros(12), rng.random(4) < 0.7
        forces.share_wrench(shared, feet.ravel(), stance, (0, 0, 1), rng.normal(0, 150, 3), rng.normal(0, 30, 3))
        shared = shared.reshape(4, 3)
        assert not shared[~stance].any()
        assert np.all(np.hypot(shared[:, 0], shared[:, 1]) <= forces.FRICTION * shared[:, 2] + 1e-9)


def test_only_estimate_feedback_depends_on_the_filter():
    scenario = Scenario("short", (Move(0.3), Move(1, 0.4)))

    def ends(feedback):
        return [
            simulate(scenario, estimator=Estimator(model=m), feedback=feedback).truth["position"][-1]
            for m in ("refined", "published")
        ]

    assert np.array_equal(*ends("truth"))
    assert not np.array_equal(*ends("estimate"))


@pytest.mark.parametrize(
    "trial", ["The same with the default `Gait`", "A payload of 5 kg", "Pushes of 100 N for 0.1 s"]
)
def test_it_gets_over_stairs_and_bears_loads_and_pushes(trial):
    fell, through, way = outcome((trial, True, 0))
    assert not fell and through and way > 0.9


def test_it_learns_a_load_and_keeps_its_height():
    scenario = Scenario("loaded", (Move(4, 0.4),))
    light, heavy = (simulate(s).truth["position"][-500:, 2].mean() for s in (scenario, scenario.varied(payload=8)))
    assert heavy == pytest.approx(light, abs=0.003)


@pytest.mark.slow
def test_the_estimate_of_slip_keeps_it_up_on_ice():
    scenario, falls = scenarios.load("slippery_floor").varied(friction=0.05, speed=1.0), {}
    for heeds in (True, False):
        falls[heeds] = sum(simulate(scenario, seed, 12, controller=Trot(heeds_slip=heeds)).fell for seed in range(4))
    assert falls[True] == 0 and falls[False] >= 2


def test_the_demo_has_feet_that_slip(walk):
    assert np.mean(walk.truth["slip_speed"][walk.truth["foot_force"] > 5] > 0.1) > 0.04


def test_it_needs_no_estimate_of_slip_and_a_copy_walks_on_alike(walk):
    blind, bare = Trot(heeds_slip=False), Trot()
    for trot in (blind, bare):
        trot.command((0.5, 0, 0))
    for k in range(4000, 4600):
        state, joints = walk.trajectory[k], (walk.log.q[k], walk.log.dq[k])
        motion = SimpleNamespace(
            **{name: getattr(state, name) for name in ("quat_wxyz", "velocity", "angular_velocity")}
        )
        bare = copy.deepcopy(bare)
        assert np.array_equal(blind.motor_commands(state, *joints), bare.motor_commands(motion, *joints))


def test_on_ideal_motors_it_keeps_to_the_speed_of_their_law():
    scenario = replace(Scenario("fast", (Move(5, 1.2),)), motors=IdealMotors())
    with pytest.warns(UserWarning, match=r"keeps to 0\.8 m/s"):
        assert steady_speeds(simulate(scenario))[0] == pytest.approx(0.8, abs=0.05)


def test_the_bias_acceleration_is_the_foot_s_at_steady_joint_speeds():
    rng, step = np.random.default_rng(0), 1e-5
    for leg in model_of(GO2).legs:
        q, dq = rng.uniform(-2, 2, 3), rng.uniform(-10, 10, 3)
        before, now, after = (np.array(foot_position(leg_pose(leg, q + t * dq), CALF_LENGTH)) for t in (-step, 0, step))
        pose = leg_pose(leg, q)
        bias = bias_acceleration(pose, point_jacobian(pose, now), dq)
        assert_allclose(bias, (before - 2 * now + after) / step**2, atol=1e-3)
