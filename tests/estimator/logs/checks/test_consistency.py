"""Logs whose axes, joints or clock are not what they seem: mended and named, or refused with the setting."""

import re

import numpy as np
import pytest
import tomli
from numpy.testing import assert_allclose, assert_array_equal

import scenarios
from estimator import Conventions, Estimator, InputError, Log, Status, read_config, read_log, read_truth, score
from estimator.__main__ import main
from estimator.logs.checks.agreement import Agreement
from estimator.logs.reader import mend
from estimator.logs.repairs.conventions import ORDERS
from estimator.report.outputs import write_columns, write_log
from estimator.robot import GO2
from estimator.sample.reading import COLUMNS
from sim import simulate
from tests.support.files import outside_folder


@pytest.fixture
def log(walk):
    return Log(walk.log.data[:7000].copy())


def reorder(log, order):
    for values in (log.q, log.dq, log.tau):
        values[:] = values[:, order]
    log.foot_force[:] = log.foot_force[:, list(dict.fromkeys(joint // 3 for joint in order))]


MISTAKES = {
    "accelerometer's z axis is flipped": Conventions(acc_axes="x y -z"),
    "accelerometer's x and y and z axes are flipped": Conventions(acc_axes="-x -y -z"),
    "gyro's z axis is flipped": Conventions(gyro_axes="x y -z"),
    "gyro's y axis is flipped": Conventions(gyro_axes="x -y z"),
    "upside down: its y and z axes": Conventions("x -y -z", "x -y -z"),
    "turned: its x and y axes": Conventions("-x -y z", "-x -y z"),
    "turned: its x, y and z axes are the file's z, -y, x": Conventions("z -y x", "z -y x"),
    "sign of FR_hip, RR_hip is flipped": Conventions(joint_signs=[-1, 1, 1, 1, 1, 1] * 2),
    "sign of FR_thigh, FR_calf, FL_thigh": Conventions(joint_signs=[1, -1, -1]),
    "sign of RL_calf is flipped": Conventions(joint_signs=[1] * 11 + [-1]),
    "torques' sign": Conventions(torque_sign=-1),
}


@pytest.mark.slow
@pytest.mark.parametrize("words", MISTAKES)
def test_axes_and_signs_are_mended_and_named(walk, log, words):
    MISTAKES[words].apply(log, GO2)
    mend(log)
    assert_array_equal(log.data, walk.log.data[:7000])
    assert any(words in warning for warning in log.warnings), log.warnings


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in ORDERS if name != "unitree"])
@pytest.mark.parametrize("stated", [False, True])
def test_another_order_is_mended_or_stated(walk, log, name, stated):
    reorder(log, ORDERS[name])
    mend(log, conventions=Conventions(joint_order=name) if stated else None)
    assert_array_equal(log.data, walk.log.data[:7000])
    assert any(f"{name} order" in warning for warning in log.warnings) != stated


@pytest.mark.slow
def test_legs_in_another_order_are_not_taken_for_a_gyros_gain():
    sound = Log(simulate(scenarios.load("flat_ground"), duration=14, controller="march").log.data[::5].copy())
    reorder(log := Log(sound.data.copy()), ORDERS["left-first"])
    assert Agreement(log, GO2).turning.gain > 2
    mend(log)
    assert_array_equal(log.data, sound.data)
    assert not any("gyro" in warning for warning in log.warnings)


@pytest.mark.slow
def test_two_mistakes_at_once_and_the_setting_that_is_advised(walk, log, tmp_path, capsys):
    reorder(log, ORDERS["isaac-lab"])
    Conventions("x -y -z", "x -y -z").apply(log, GO2)
    write_log(tmp_path / "log.csv", log)
    (advice,) = re.findall(r"as (imu_axes.*) under \[log\]", " ".join(read_log(tmp_path / "log.csv").warnings))
    (tmp_path / "c.toml").write_text(f"log = {{ {advice} }}")
    config = read_config(tmp_path / "c.toml")
    assert tomli.loads(config.to_toml())["log"] == {"imu_axes": "x -y -z", "joint_order": "isaac-lab"}
    assert_array_equal(read_log(tmp_path / "log.csv", conventions=config.log).data, walk.log.data[:7000])
    main(["inspect", str(tmp_path / "log.csv"), "--config", str(tmp_path / "c.toml")])
    text = capsys.readouterr().out
    assert all(line in text for line in ("IMU axes: as stated", "Joint signs: consistent", "Clock: consistent"))


def test_a_robot_that_only_stands_is_left_alone(walk):
    log = Log(walk.log.data[:900].copy())
    log.acc[:] *= (1, -1, -1)
    before = log.data.copy()
    mend(log)
    assert_array_equal(log.data, before)
    assert any("too little to tell" in warning and "imu_axes" in warning for warning in log.warnings)


def test_where_several_explanations_fit_they_are_named(log):
    log.tau[:], log.gyro[:] = np.nan, 0.0
    log.acc[:, 2] *= -1
    with pytest.raises(InputError, match=r"explanations fit: .*acc_axes.*; or .*imu_axes.*under \[log\]"):
        mend(log)


def test_angles_from_a_default_pose_need_their_offsets(walk, log):
    log.q[:] -= np.tile([0, 0.8, -1.5], 4)
    with pytest.raises(InputError, match=r"outside the joints' ranges.*joint_offsets"):
        mend(Log(log.data.copy()))
    mend(log, conventions=Conventions(joint_offsets=[0, 0.8, -1.5]))
    assert_allclose(log.data, walk.log.data[:7000], atol=1e-12)


def test_speeds_that_are_not_the_angles(walk, log):
    log.dq[:, ::3] *= -1
    mend(log)
    assert_array_equal(log.dq, walk.log.dq[:7000])
    log.dq[:] = log.dq[:, ORDERS["isaac-lab"]]
    with pytest.raises(InputError, match="another order than q"):
        mend(log)


@pytest.mark.parametrize("rate", [0.4, 0.9, 3.0])
def test_a_simulator_that_is_not_in_real_time(walk, log, tmp_path, rate):
    tick, stamps = np.round(1000 * log.t), 50 + log.t / rate
    write_columns(tmp_path / "log.csv", [stamps, *log.data.T[1:], tick], [*COLUMNS, "tick"])
    trajectory = Estimator().run(read_log(tmp_path / "log.csv"))
    assert_allclose(trajectory.t, stamps)
    assert_allclose(trajectory.position, walk.trajectory.position[:7000], atol=1e-3)


def test_the_same_without_a_tick_is_refused_with_its_factor(walk, log):
    log.t[:] /= 0.6
    with pytest.raises(InputError, match=r"clock_rate = 0\.(5[6-9]|60)"):
        mend(Log(log.data.copy()))
    mend(log, conventions=Conventions(clock_rate=0.6))
    assert_allclose(log.t, walk.log.t[:7000] / 0.6)
    assert_allclose(Estimator().run(log[:5000]).position, walk.trajectory.position[:5000], atol=1e-3)


@pytest.mark.parametrize(("name", "columns"), [("IMU", slice(1, 47)), ("joints", slice(7, 43))])
def test_frozen_readings_are_a_gap(log, name, columns):
    log.data[2000:2500, columns] = log.data[1999, columns]
    mend(log)
    assert any(f"{name} are frozen for 1.00 s" in warning for warning in log.warnings)
    assert np.count_nonzero(np.isfinite(log.q[:, 0])) == 6500
    assert not Estimator().run(log).trusted[2000 if name == "IMU" else 2400]


def test_a_pause_is_said_to_be_lost_and_the_sigma_covers_it(walk, log):
    log = log[(log.t < 3) | (log.t > 8)]
    mend(log)
    trajectory = Estimator().run(log)
    error = np.abs(trajectory.position[-1] - walk.trajectory.position[6999])
    assert any("motion in that gap is lost" in warning for warning in log.warnings)
    assert error[0] > 2
    assert np.all(error < 2 * trajectory.position_std[-1])


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"imu_axes": "x x z"}, "in some order"),
        ({"joint_signs": [1, 2, 1]}, "1 or -1"),
        ({"joint_offsets": [0, 1]}, "3 or 12 numbers"),
        ({"clock_rate": "slow"}, "must be a number"),
        ({"order": "isaac-lab"}, "unknown key"),
        ({"joint_order": ["FR_hip"] * 12}, "each joint's name once"),
    ],
)
def test_bad_conventions(log, table, cause):
    with pytest.raises(InputError, match=cause):
        mend(log, conventions=Conventions.from_table(table))


@pytest.mark.slow
def test_no_outside_log_raises_a_false_alarm(real_logs):
    paths = [*real_logs.glob("*.csv"), *real_logs.glob("*/log.csv"), *outside_folder("gaits").glob("*/log.csv.gz")]
    assert len(paths) == 17
    for path in paths:
        log, unchecked = read_log(path), read_log(path, conventions=Conventions(check=False))
        assert_array_equal(log.data, unchecked.data)
        assert log.warnings == unchecked.warnings
        assert not any("frozen" in warning for warning in log.warnings)


@pytest.mark.parametrize("name", ["vicon_a", "vicon_b"])
def test_a_real_walk_thinned_to_50_hz(real_logs, name):
    data = np.genfromtxt(real_logs / name / "log.csv", delimiter=",", skip_header=1)
    mend(log := Log(data[np.isfinite(data[:, 7])]))
    assert any("only 50 Hz" in warning for warning in log.warnings)
    assert score(Estimator(robot="go2-real").run(log), read_truth(real_logs / name / "truth.tum"))["ate_m"] < 0.15


def floating(walk, acceleration, airborne):
    """Two seconds of standing, and then the same pose under a smooth acceleration."""
    data = np.resize(walk.log.data[400:1000], (len(acceleration), 47))
    data[:, 0] = np.arange(len(data)) / 500
    data[:, 4:7] += 0.972 * acceleration
    data[airborne, 31:] = 0.0
    return Estimator().run(Log(data))


def test_a_robot_that_is_carried_smoothly_is_not_at_rest(walk):
    t = np.arange(3000) / 500
    moving = (t > 2.2) & (t < 4.2)
    push = np.outer(moving * np.sin(np.pi * (t - 2.2)) * np.pi / 2, (1, 0, 0))
    assert floating(walk, push, (t > 2) & (t < 4.4)).position[-1, 0] == pytest.approx(1.0, abs=0.15)


def test_a_lift_that_speeds_up_is_flagged(walk):
    t = np.arange(3000) / 500
    trajectory = floating(walk, np.outer((t > 2) & (t < 4), (0, 0, 0.6)), [])
    assert np.any(trajectory.status & Status.LOCKED_OUT)
