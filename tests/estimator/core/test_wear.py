"""A used robot: simulating its flaws, learning them, and naming one that is far off."""

import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import scenarios
from estimator import Estimator, InputError, Log, Poses, load_robot, read_log, read_truth, score
from estimator.__main__ import main
from estimator.core.refinements.compliance import BACKLASH
from estimator.fitting.wear import far_off
from estimator.report.outputs import write_log, write_tum
from estimator.robot import GO2
from estimator.robot.toml_file import to_toml
from estimator.scoring.scores import compare, long_walk_scores
from estimator.state.poses import heading
from sim import Move, Scenario, Wear, simulate
from sim.sensors.profiles import PROFILES
from sim.sensors.wear import NEW
from tests.support.files import outside_folder

LAPS = Scenario("laps", (Move(2), Move(4, 0.5), Move(16, 0.3, turn=0.9), Move(3, 0.5), Move(1)))


@pytest.fixture(scope="module")
def laps():
    return simulate(LAPS, seed=1, feedback="truth")


def pitched(log):
    turn = Rotation.from_euler("y", 3, degrees=True)
    log.gyro[:], log.acc[:] = turn.apply(log.gyro), turn.apply(log.acc)


def knees(log):
    log.q[:, 2::3] += 0.1


def one_thigh(log):
    log.q[:, 4] -= 0.15


def late(log):
    for values in (log.q, log.dq, log.tau):
        values[7:] = values[:-7].copy()


def high_gain(log):
    log.gyro[:, 2] *= 1.025


def flawed(walk, *flaws):
    log = Log(walk.log.data.copy())
    for flaw in flaws:
        flaw(log)
    return log


def readings(**wear):
    sensors = replace(PROFILES["go2"], wear=replace(NEW, **wear))
    return simulate(LAPS, duration=1.0, sensors=sensors, controller=Limp).log


class Limp:
    def command(self, velocity):
        pass

    def torques(self, state, q, dq):
        return np.tile([1.0, -1.0, 5.0], 4)


def test_each_flaw_changes_its_own_readings_and_no_noise():
    new = readings()
    zeros, play = readings(joint_zeros=0.01).q - new.q, readings(backlash=0.002).q - new.q
    assert np.ptp(zeros, axis=0).max() < 1e-3 < 0.005 < zeros[0].std() < 0.02
    assert (play[50:].mean(axis=0) * np.tile([1, -1, 1], 4)).min() > -1e-4 and 5e-4 < np.abs(play).mean() < 0.002
    delayed = readings(joint_delay=0.02)
    assert any(np.array_equal(delayed.q[k:], new.q[:-k]) for k in range(1, 11))
    assert np.array_equal(delayed.gyro, new.gyro)
    turned = readings(imu_mount=0.02)
    assert np.array_equal(turned.q, new.q) and np.abs(turned.acc - new.acc).max() > 0.05
    assert_allclose(*(np.linalg.norm(log.acc, axis=1).mean() for log in (turned, new)), rtol=0.005)
    with pytest.raises(InputError, match="joint_delay must be from 0 to"):
        Wear(joint_delay=1.0)


@pytest.mark.parametrize("feedback", ["estimate", "truth"])
def test_late_readings_do_not_reach_the_motors_own_loops(feedback):
    sensors = replace(PROFILES["go2"], wear=replace(NEW, joint_delay=0.02))
    late, prompt = (
        simulate(scenarios.load("patrol"), duration=1.0, sensors=each, feedback=feedback) for each in (sensors, "go2")
    )
    assert not np.array_equal(late.log.q, prompt.log.q)
    assert np.diff(late.log.tau[200:], axis=0).std() < 1.2 * np.diff(prompt.log.tau[200:], axis=0).std()


def test_the_patrol_is_five_minutes_of_a_used_robot():
    patrol = scenarios.load("patrol")
    assert (patrol.duration, patrol.sensors) == (pytest.approx(300), "worn")


def test_the_scores_of_a_long_walk():
    t = np.linspace(0, 120, 1201)
    path, level = np.outer(t, [0.5, 0, 0]), np.tile([1.0, 0, 0, 0], (len(t), 1))
    turning = Rotation.from_euler("z", t[:, None] / 30, degrees=True).as_quat(scalar_first=True)
    long, drifting = (
        long_walk_scores(compare(each, Poses(t, path, level)))
        for each in (Poses(t, 1.03 * path, level), Poses(t, path, turning))
    )
    assert long == pytest.approx({"relative_error_10m_percent": 3, "heading_drift_deg_per_min": 0}, abs=0.05)
    assert drifting["heading_drift_deg_per_min"] == pytest.approx(2)
    assert long_walk_scores(compare(*[Poses(t[:100], path[:100], level[:100])] * 2)) == {}


def test_legs_that_veer_do_not_turn_the_heading():
    walk = simulate(Scenario("line", (Move(2), Move(20, 0.6))))
    log = flawed(walk)
    log.q[:, 2::3] += [0.02, -0.02, 0.02, -0.02]
    trusting = Estimator(settings={"veer_std": 0.0, "leg_turn_std": 0.0})
    ours, theirs = (
        np.abs(np.unwrap(np.subtract(*(heading(each.run(readings).quat_wxyz) for readings in (log, walk.log))))).max()
        for each in (Estimator(), trusting)
    )
    assert ours < 0.003 and theirs > 2.5 * ours


def test_backlash_is_learnt_and_not_taken_for_bending(laps):
    log, estimator = flawed(laps), Estimator()
    log.q[:] += 0.003 * np.tanh(log.tau / 0.4)
    assert abs(score(estimator.run(log), laps.poses)["scale_error_percent"]) < 0.5
    assert estimator.memory["filter"]["pairs"]["gains"][0, BACKLASH] == pytest.approx(0.003, rel=0.3)
    assert score(Estimator(settings={"backlash_std": 0.0}).run(log), laps.poses)["scale_error_percent"] < -1


def test_a_pitched_imu_is_learnt_and_the_attitude_is_the_bases(laps):
    states = Estimator().run(flawed(laps, pitched))
    ups = (
        Rotation.from_quat(each.quat_wxyz[-1], scalar_first=True).inv().apply([0, 0, 1])
        for each in (states, laps.poses)
    )
    assert_allclose(*ups, atol=0.005)
    blind = Estimator(settings={"imu_mount_std": 0.0}).run(flawed(laps, pitched))
    assert score(states, laps.poses)["ate_m"] < 0.5 * score(blind, laps.poses)["ate_m"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flaw", "key", "value", "within"),
    [
        (pitched, "imu_quat_wxyz", (1, 0, -np.radians(1.5), 0), 0.003),
        (knees, "joint_offsets", (0, 0, -0.1), 0.025),
        (one_thigh, "joint_offsets", 0.15 * np.eye(12)[4], 0.025),
        (late, "joint_delay", 0.014, 0.003),
        (high_gain, "gyro_scale", 1 / 1.025, 0.007),
    ],
)
def test_a_value_that_is_far_off_is_named_with_what_mends_it(laps, tmp_path, flaw, key, value, within):
    (finding,) = far_off(log := flawed(laps, flaw), GO2)
    (tmp_path / "mended.toml").write_text('like = "go2"\n' + re.search(r"put (.*) in a --robot", str(finding))[1])
    mended = load_robot(tmp_path / "mended.toml")
    assert_allclose(getattr(mended, key), value, atol=within)
    assert far_off(log, mended) == []


@pytest.mark.slow
def test_a_sound_robot_has_nothing_far_off_and_a_stand_cannot_tell(laps, walk, rink):
    assert far_off(laps.log, GO2) == far_off(walk.log, GO2) == []
    assert not far_off(rink.log, GO2)
    assert far_off(laps.log[:900], GO2) is None


@pytest.mark.slow
def test_a_gait_that_seems_to_lean_but_does_not_climb_is_not_blamed_on_the_knees():
    scenario = replace(scenarios.load("patrol"), controller="policy")
    for seed in range(3):
        assert far_off(simulate(scenario, seed=seed, duration=15).log, GO2, each_joint=False) == []


@pytest.mark.slow
def test_inspect_names_it_and_calibrate_stores_it(laps, tmp_path, capsys):
    write_log(log := tmp_path / "log.csv", flawed(laps, pitched, knees, high_gain))
    write_tum(truth := tmp_path / "truth.tum", laps.poses)
    main(["inspect", str(log)])
    said = capsys.readouterr().out
    assert "all four knees read +0.1" in said and "imu_quat_wxyz = " in said
    main(["calibrate", str(log), "--truth", str(truth), "--out", str(tmp_path / "dog.toml")])
    robot = load_robot(tmp_path / "dog.toml")
    assert robot.gyro_scale == pytest.approx(1 / 1.025, abs=0.004) and robot.joint_offsets[2] < -0.07
    before, after = (score(Estimator(robot=each).run(read_log(log)), laps.poses)["ate_m"] for each in (GO2, robot))
    assert after < 0.03 and before > 5 * after


def test_a_robot_file_of_format_2_opens_whole(tmp_path):
    robot = replace(GO2.with_feet(radius=0.025), joint_compliance=(0.003, 0.003, 0.001))
    older = re.sub(r"joint_offsets = \[[^\]]*\]|(joint_delay|gyro_scale|joint_backlash) = .*", "", to_toml(robot))
    (tmp_path / "dog.toml").write_text(older.replace("format = 3", "format = 2"))
    assert load_robot(tmp_path / "dog.toml") == robot


@pytest.mark.parametrize(
    "line", ["joint_offsets = [0.1]", "joint_offsets = [0, 0, 5.7]", "joint_delay = 4", "gyro_scale = 0"]
)
def test_wear_that_cannot_be_is_refused(tmp_path, line):
    (tmp_path / "dog.toml").write_text(f'like = "go2"\n{line}')
    with pytest.raises(InputError, match=line.split()[0]):
        load_robot(tmp_path / "dog.toml")


@pytest.mark.parametrize(
    ("name", "named"),
    [
        ("imu_pitched", "imu_quat_wxyz"),
        ("knee_zeros", "joint_offsets"),
        ("gyro_gain", "gyro_scale"),
        ("laps_sound", ""),
    ],
)
def test_run_warns_of_other_peoples_flawed_logs(tmp_path, capsys, name, named):
    main(["run", str(outside_folder("inputs") / "fourth" / f"{name}.csv.gz"), "--out", str(tmp_path)])
    assert "".join(re.findall(r"to mend that, put (\w+)", capsys.readouterr().err)) == named


@pytest.mark.slow
def test_a_used_robots_tilt_is_inside_3_sigma():
    walks = [simulate(scenarios.load("patrol"), seed=seed, duration=10) for seed in range(6)]
    ratios = [
        tilt_error(w.trajectory.quat_wxyz[-1], w.poses.quat_wxyz[-1]) / w.trajectory.attitude_std[-1, :2] for w in walks
    ]
    assert np.abs(ratios).max() < 3 and np.std(ratios) > 0.4


def tilt_error(ours, true):
    """About the estimate's x and y."""
    ours, true = (Rotation.from_quat(quat, scalar_first=True) for quat in (ours, true))
    return np.cross([0, 0, 1], ours.apply(true.inv().apply([0, 0, 1])))[..., :2]


@pytest.mark.parametrize("name", ["vicon_a", "vicon_b", "more/vicon_no_force"])
def test_a_real_robots_tilt_is_inside_3_sigma_of_a_levelled_truth(real_logs, name):
    """Vicon's z is not up: by its attitude, the accelerometer's mean leans. That takes no estimate to see."""
    log, truth = read_log(next((real_logs / name).glob("log.*"))), read_truth(real_logs / name / "truth.tum")
    used = (log.t > max(truth.t[0], log.t[0] + 1.0)) & (log.t < truth.t[-1]) & np.isfinite(log.acc[:, 0])
    t, states = log.t[used], Estimator().run(log)
    true = Rotation.from_quat(truth.at(t).quat_wxyz, scalar_first=True)
    first, _, last = np.diff(truth.at(np.array([t[0], t[0] + 0.05, t[-1] - 0.05, t[-1]])).position, axis=0) / 0.05
    level = Rotation.align_vectors([0, 0, 1], true.apply(log.acc[used]).mean(axis=0) - (last - first) / np.ptp(t))[0]
    assert level.magnitude() > np.radians(0.6)
    error = tilt_error(states.quat_wxyz[used], (level * true).as_quat(scalar_first=True))
    assert (np.abs(error) < 3 * states.attitude_std[used, :2]).mean(axis=0).min() > 0.9
