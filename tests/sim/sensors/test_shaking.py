"""How a used robot's landings shake its sensors, and how the filter fares on a real robot's body."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import scenarios
from estimator import Estimator, Status
from estimator.state.poses import conjugate, multiply
from sim import Move, Wear, simulate
from sim.metrics import walk_metrics
from sim.sensors.profiles import PROFILES

ROUTE = (Move(2), Move(7, 0.7), Move(3))
WALKING = slice(1750, 4500)


def walked(name, shaking=1.0, **how):
    sensors = replace(PROFILES["worn"], wear=Wear(shaking=shaking))
    return simulate(replace(scenarios.load(name), route=ROUTE), sensors=sensors, feedback="truth", **how)


def above_30_hz(values):
    return signal.sosfiltfilt(signal.butter(4, 30, "highpass", fs=500, output="sos"), values, axis=0)


@pytest.mark.parametrize("name", ["flat_ground", "slippery_floor", "patrol"])
def test_it_shakes_as_much_as_a_real_robot(name):
    log = walked(name).log[WALKING]
    assert np.all(np.abs(above_30_hz(log.acc).std(axis=0) - 1.85) < 1.15)
    assert 0.07 < above_30_hz(log.gyro)[:, 0].std() < 0.3
    assert 136 <= log.foot_force.max() <= 210


def test_the_shaking_follows_each_landing_and_moves_the_imu_nowhere():
    walk, rigid = walked("patrol"), walked("patrol", 0.0)
    assert_array_equal(walk.truth, rigid.truth)
    added, down = walk.log.gyro - rigid.log.gyro, walk.truth["foot_force"] > 0
    landings = np.flatnonzero((down[1:] & ~down[:-1]).any(axis=1))
    since = np.arange(len(added)) - landings[np.searchsorted(landings, np.arange(len(added))) - 1]
    assert added[(since > 0) & (since < 20)].std() > 5 * added[since > 60].std()
    assert not added[:900].any() and np.abs(added[-100:]).max() < 0.002
    assert_allclose(0.002 * added.sum(axis=0), 0, atol=2e-4)


def test_a_sample_carries_the_robots_own_attitude(walk):
    seen = []

    class Watching(Estimator):
        def step(self, sample):
            seen.append(sample.quat_wxyz.copy())
            return super().step(sample)

    simulate(scenarios.load("slippery_floor"), duration=0.2, estimator=Watching())
    assert_array_equal(seen, walk.log.quat_wxyz[:100])
    error = 2 * np.degrees(np.linalg.norm(multiply(conjugate(walk.log.quat_wxyz), walk.poses.quat_wxyz)[:, 1:], axis=1))
    assert 0.1 < error.max() < 5


def test_a_real_knees_swings_are_not_taken_for_steps_that_lock_the_filter_out():
    walk = simulate(scenarios.load("patrol"), 1000, 30, feedback="truth", controller="policy")
    assert np.mean(walk.trajectory.status & Status.LOCKED_OUT > 0) < 0.15, "it is half without the knee's losses"
    assert walk_metrics(walk, walk.trajectory)["drift_percent"] < 1.5


def test_a_real_knees_losses_count_in_the_legs_loads():
    walk = simulate(scenarios.load("slip_and_flex").varied(joint_stiffness=(200.0, 200.0, 400.0)))
    assert abs(walk_metrics(walk, walk.trajectory)["scale_error_percent"]) < 1.4


def test_on_real_motors_the_legs_are_learnt_and_the_uncertainty_is_honest(walk):
    soft, bending = (simulate(scenarios.load(name), duration=20) for name in ("soft_calves", "flexing_joints"))
    ice, soft, bending = (walk_metrics(each, each.trajectory) for each in (walk, soft, bending))
    assert soft["calf_rmse_m"] < 0.0035 and bending["compliance_error_percent"] < 30
    for metrics in (ice, soft, bending):
        assert metrics["drift_percent"] < 1 and metrics["velocity_rmse_mps"] < 0.02
        assert metrics["velocity_within_3_sigma"] > 0.95
