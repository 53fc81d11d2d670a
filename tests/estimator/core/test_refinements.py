"""Each refinement does what it is there for."""

from dataclasses import replace

import numpy as np
import pytest

import scenarios
from estimator import Estimator, Log, score
from estimator.scoring.contenders import Contender
from estimator.state.poses import conjugate, heading, rotate
from sim import Hill, Move, simulate
from sim.metrics import walk_metrics
from tests.support.walks import ideal


def measure(walk, key, *without):
    return walk_metrics(walk, Contender(without=without).run(walk.log))[key]


def test_rolling_feet_remove_a_steady_drift(walk):
    assert measure(walk, "drift_percent", "rolling_feet") > 3 > 1 > measure(walk, "drift_percent")


def test_slipping_feet_lose_their_weight(walk):
    loaded, slip = (walk.truth["foot_force"] > 20) & walk.trajectory.contact, walk.truth["slip_speed"]
    assert walk.trajectory.weight[loaded & (slip > 0.2)].mean() < 0.5
    assert walk.trajectory.weight[loaded & (slip < 0.02)].mean() > 0.85


def test_the_reported_velocity_uncertainty_is_honest(ideal_walk):
    metrics = walk_metrics(ideal_walk, ideal_walk.trajectory)
    assert metrics["velocity_rmse_mps"] < 0.02
    assert metrics["velocity_within_3_sigma"] > 0.95
    assert metrics["velocity_sigma_over_error"] < 3


@pytest.mark.parametrize("sensors", ["go2", "ideal"])
def test_soft_calves_are_found_from_motion_and_not_taken_for_joints(sensors):
    walk = simulate(ideal("soft_calves"), duration=20, sensors=sensors)
    assert measure(walk, "calf_rmse_m") < 0.0025
    assert measure(walk, "calf_rmse_m", "compensated_statics", "load_weighting") == measure(walk, "calf_rmse_m")
    assert measure(walk, "calf_rmse_m", "compliance_from_motion") > 0.006
    assert walk.trajectory.joint_compliance[-1].max() < 5e-4


def test_bending_joints_are_learnt_within_three_seconds_of_walking():
    walk = simulate(ideal("flexing_joints"), duration=20)
    true, learnt = 1 / walk.floor.scenario.joints.each, walk.trajectory.joint_compliance[walk.log.t > 5]
    assert np.abs(np.median(learnt[:250], axis=0) / true - 1).max() < 0.15
    assert measure(walk, "drift_percent") < 0.5 < 2 < measure(walk, "drift_percent", "bending_joints")
    assert np.ptp(walk.trajectory.calf_length) < 0.002
    assert not Estimator("beta-kf").run(walk.log).joint_compliance.any()


def test_a_rigid_robot_on_a_soft_floor_is_not_given_soft_legs():
    walk = simulate(scenarios.load("flat_ground").varied(contact="soft"), duration=20)
    assert np.median(walk.trajectory.joint_compliance[5000:]) < 5e-4
    assert measure(walk, "calf_rmse_m") < 0.001


@pytest.mark.parametrize("name", ["slope", "stairs"])
def test_the_height_is_above_the_ground_under_the_feet(name):
    walk = simulate(scenarios.load(name), duration=14)
    true = np.array([z - walk.floor.height(x, y) for x, y, z in walk.truth["position"][500::50]])
    assert np.ptp(walk.trajectory.position[:, 2]) > 0.3
    assert abs(np.mean(walk.trajectory.height[500::50] - true)) < 0.02


@pytest.mark.parametrize("sensors", ["go2", "ideal"])
def test_estimating_calves_does_no_harm_on_rigid_legs(sensors):
    walk = simulate(scenarios.load("flat_ground"), duration=20, sensors=sensors)
    assert measure(walk, "calf_rmse_m") < 0.0005
    assert measure(walk, "ate_m") < measure(walk, "ate_m", "compliance_from_motion", "compensated_statics") + 0.003


def test_height_holds_on_level_ground(walk):
    def height_error(*without):
        height = Contender(without=without).run(walk.log).position[:, 2]
        return np.abs(height - walk.truth["position"][:, 2] + walk.truth["position"][0, 2])[-1000:].mean()

    assert height_error() < 0.01 < height_error("level_ground")


@pytest.mark.parametrize(
    ("sensors", "angle", "percent"), [("go2", 8, 5), ("go2", 3, 12), ("ideal", 8, 5), ("ideal", 3, 12)]
)
def test_a_slope_is_not_flattened(sensors, angle, percent):
    walk = simulate(replace(scenarios.load("slope"), hill=Hill(angle_deg=angle)), duration=17, sensors=sensors)
    assert measure(walk, "height_error_percent") < percent


@pytest.mark.slow
def test_heading_and_position_hold_while_standing():
    walk = simulate(replace(ideal("soft_calves"), route=(Move(60),)))
    assert score(walk.trajectory, walk.poses)["mpd_m"] < 0.003
    assert np.degrees(np.abs(heading(walk.trajectory.quat_wxyz) - heading(walk.truth["quat_wxyz"]))).max() < 0.15


@pytest.mark.slow
def test_a_long_stand_does_not_trade_tilt_for_the_accelerometers_bias():
    walk = simulate(replace(scenarios.load("soft_calves"), route=(Move(200),)))
    up = [rotate(conjugate(q), np.array([0, 0, 1.0])) for q in (walk.trajectory.quat_wxyz, walk.truth["quat_wxyz"])]
    assert np.degrees(np.linalg.norm(up[0] - up[1], axis=1)[500:].max()) < 0.45
    assert np.abs(walk.trajectory.acc_bias[-1]).max() < 0.05


def test_the_default_beats_the_baselines_under_slip_and_flex():
    walk = simulate(scenarios.load("slip_and_flex"), seed=1)
    published, refined = (
        score(Estimator("qekf", m).run(walk.log), walk.poses)["ate_m"] for m in ("published", "refined")
    )
    assert measure(walk, "ate_m") < min(0.25 * published, 0.6 * refined)


def test_the_gyros_gain_is_out_of_the_angular_velocity_too(walk):
    log = Log(walk.log.data.copy())
    log.gyro[:, 2] *= 1.05
    trajectory = Estimator(settings={"gyro_gain_std": 0.05}).run(log)
    turn = (log.t > 19) & (log.t < 22)
    reported = rotate(trajectory.quat_wxyz[turn], trajectory.angular_velocity[turn])[:, 2].mean()
    assert reported == pytest.approx(walk.truth["angular_velocity"][turn, 2].mean(), rel=0.02)
