"""Each fault of real logs, put into a 13 m walk: the drift stays under 3%, and a warning says what was repaired."""

import mujoco
import numpy as np
import pytest

import scenarios
from controllers import Trot
from estimator import Estimator, Log, Poses, Status, read_log, score
from estimator.commands.run import state_warnings
from estimator.logs.reader import mend
from estimator.report.outputs import write_columns
from estimator.sample.reading import COLUMNS
from sim import simulate
from sim.body.legs import JOINT_NAMES
from sim.loop.robot import Robot

FAULTS = {}


def fault(warning):
    """A fault changes the log in place, and may return other columns to add."""
    return lambda function: FAULTS.setdefault(function.__name__, (function, warning))


def host_stamps(t, rng, stalls=()):
    arrival = np.ceil((t + rng.uniform(0, 1e-3, len(t))) / 0.012) * 0.012
    for start in stalls:
        arrival[(t >= start) & (t < start + 0.15)] = start + 0.15
    return np.maximum.accumulate(arrival) + 1e-6 * np.arange(len(t)) / len(t)


@fault(None)
def raw_force(log, rng):
    log.foot_force[:] = np.round((log.foot_force + 5) * (0.6, 1.0, 1.5, 2.5) + (20, 0, 7, 13))


@fault("FL foot's force sensor is dead")
def dead_sensor(log, rng):
    log.foot_force[:, 1] = 0


@fault(None)
def clipped_sensor(log, rng):
    log.foot_force[:] = log.foot_force.clip(max=20)


@fault("contact comes from the torques")
def zero_force(log, rng):
    log.foot_force[:] = 0


@fault("contact comes from the torques")
def no_force(log, rng):
    log.foot_force[:] = np.nan


@fault("contact comes from the foot force")
def no_torque(log, rng):
    log.tau[:] = np.nan


@fault("no joint speeds")
def no_speeds(log, rng):
    log.dq[:] = np.nan


@fault("hold FL, FR, RL, RR")
def swapped_feet(log, rng):
    log.foot_force[:] = log.foot_force[:, [1, 0, 3, 2]]


@fault(None)
def imu_biases(log, rng):
    log.gyro[:] += (0.01, -0.01, 0.01) - log.gyro[400:1000].mean(axis=0)
    log.acc[:, 2] += 9.53 - log.acc[400:1000, 2].mean()


@fault("bursty")
def bursts(log, rng):
    log.t[:] = host_stamps(log.t, rng)


@fault("bursty")
def stalls_without_a_tick(log, rng):
    log.t[:] = host_stamps(log.t, rng, stalls=range(4, 30, 3))


@fault("time was taken from the tick")
def stalls(log, rng):
    tick = np.round(1000 * log.t) + 70_000
    log.t[:] = host_stamps(log.t, rng, stalls=range(4, 30, 3))
    return {"tick": tick}


@fault("wraps")
def tick_jitter_and_wrap(log, rng):
    return {"tick": (np.floor(1000 * log.t + rng.uniform(0, 2.2, len(log))) - 9000) % 2**32}


@fault("exact duplicates")
def duplicates(log, rng):
    log.data = np.repeat(log.data, 1 + (rng.random(len(log)) < 0.05), axis=0)


@fault("gaps in the data")
def gaps(log, rng):
    lost = [(5, 0.1), (8, 0.3), (10.5, 0.05), (15, 0.6), (24, 0.2)]
    log.data = log.data[~np.any([(log.t > start) & (log.t < start + length) for start, length in lost], axis=0)]


@fault("the longest 2.00 s")
def a_long_gap(log, rng):
    log.data = log.data[(log.t < 5) | (log.t >= 7)]


@fault(None)
def half_the_samples_dropped(log, rng):
    log.data = log.data[rng.random(len(log)) < 0.5]


@fault("10 times slower")
def slow_joints(log, rng):
    log.data[np.arange(len(log)) % 10 != 0, 7:43] = np.nan


@fault(None)
def slow_joints_held(log, rng):
    log.data[:, 7:43] = log.data[np.arange(len(log)) // 10 * 10, 7:43]


@fault("NaN")
def stray_nans(log, rng):
    log.data[rng.random(log.data.shape) < 0.002] = np.nan


@fault("spikes")
def spikes(log, rng):
    for column, size in (
        ("gyro_z", 2.2),
        ("gyro_x", 30),
        ("acc_x", 60),
        ("acc_z", 500),
        ("q_1", 0.5),
        ("dq_5", 40),
        ("tau_8", 200),
    ):
        log.data[rng.choice(len(log), 20), COLUMNS.index(column)] += size


@fault("out of order")
def swapped_rows(log, rng):
    for row in rng.choice(len(log) - 1, 100):
        log.data[[row, row + 1]] = log.data[[row + 1, row]]


@fault("starts in motion")
def starts_in_mid_stride(log, rng):
    log.data = log.data[1537:]


@pytest.mark.slow
@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_in_the_log(walk, tmp_path, name):
    (inject, warning), log = FAULTS[name], Log(walk.log.data.copy())
    extra = inject(log, np.random.default_rng(0)) or {}
    table = {key: column for key, column in zip(COLUMNS, log.data.T, strict=True) if np.isfinite(column).any()} | extra
    write_columns(tmp_path / "log.csv", list(table.values()), list(table))
    log = read_log(tmp_path / "log.csv")
    scores = score(Estimator().run(log), walk.poses)
    assert scores["distance_m"] > 12
    assert scores["drift_percent"] < 3
    assert warning is None or any(warning in text for text in log.warnings), log.warnings


def test_a_clean_log_is_left_exactly_as_it_is(walk):
    log = Log(walk.log.data.copy())
    mend(log)
    assert np.array_equal(log.data, walk.log.data)


class Script:
    """A robot that can also lie down and be carried, which no scenario does."""

    def __init__(self):
        self.robot = Robot(scenarios.load("slippery_floor").varied(friction=0.5), "go2", Estimator())
        self.robot.reset(np.random.default_rng(3))
        self.world, self.rows, self.truth = self.robot.world, [], []

    def run(self, seconds, torque):
        for tick in range(round(500 * seconds)):
            self.robot.tick(torque(tick / 500))
            self.rows.append(self.robot.row)
            self.truth.append(self.world.truth.copy())

    def hold(self, pose):
        return 70 * (pose - self.robot.q) - 2 * self.robot.dq

    def trot(self, seconds):
        trot = Trot()
        for command, duration in (((0, 0, 0), 0.5), ((0.6, 0, 0.1), seconds), ((0, 0, 0), 2)):
            trot.command(command)
            self.run(duration, lambda _: trot.torques(self.robot.motion("truth"), self.robot.q, self.robot.dq))

    def result(self):
        truth, trajectory = np.concatenate(self.truth), Estimator().run(Log(np.array(self.rows)))
        scores = score(trajectory, Poses(truth["t"], truth["position"], truth["quat_wxyz"]))
        assert scores["distance_m"] > 12
        assert np.linalg.norm(trajectory.velocity[-1]) < 0.02
        return trajectory, scores["drift_percent"]


@pytest.mark.slow
def test_a_log_that_starts_lying_down():
    script = Script()
    folded, standing = np.tile([0, 1.25, -2.72], 4), script.world.standing_pose
    for name, angle in zip(JOINT_NAMES, folded, strict=True):
        script.world.data.joint(name).qpos = angle
    script.world.data.qpos[2] = 0.115
    for _ in range(500):
        script.robot.tick(np.zeros(12))
    script.run(2, lambda _: np.zeros(12))
    start = script.robot.q
    script.run(2, lambda t: script.hold(start + min(t, 1) * (standing - start)))
    script.trot(22)
    trajectory, drift = script.result()
    assert drift < 3
    assert trajectory.position[-1, 2] == pytest.approx(
        script.truth[-1]["position"][0, 2] - script.truth[0]["position"][0, 2], abs=0.03
    )


@pytest.mark.slow
@pytest.mark.parametrize("seconds", [2, 5])
def test_a_robot_that_is_picked_up(seconds):
    script = Script()
    script.run(2, lambda _: script.hold(script.world.standing_pose))
    script.trot(11)
    data = script.world.data
    place, quat = data.qpos[:3].copy(), data.qpos[3:7].copy()

    def carried(t):
        phase, turn = np.pi * t / seconds, np.zeros(3)
        target = place + np.array([0.15 * (1 - np.cos(phase)), 0.05 * np.sin(2 * phase) ** 2, 0.3 * np.sin(phase) ** 2])
        mujoco.mju_subQuat(turn, quat, data.qpos[3:7])
        data.qfrc_applied[:3] = (
            1500 * (target - data.qpos[:3]) - 200 * data.qvel[:3] + (0, 0, 149 * min(1, 8 * np.sin(phase)))
        )
        data.qfrc_applied[3:6] = 60 * turn - 4 * data.qvel[3:6]
        return script.hold(script.world.standing_pose)

    script.run(seconds, carried)
    data.qfrc_applied[:] = 0
    script.trot(11)
    trajectory, drift = script.result()
    assert drift < 3
    assert np.any(trajectory.status & Status.NO_SUPPORT)
    assert "picked up" in state_warnings(trajectory)[0]


def test_a_snagged_leg():
    caught = []

    def wire(robot):
        foot = robot.world.data.body("FR_foot")
        if 5 < robot.sample.t < 6.2:
            caught.append(foot.xpos.copy())
        foot.xfrc_applied[:3] = np.clip(400 * (caught[0] - foot.xpos), -35, 35) if 5 < robot.sample.t < 6.2 else 0
        return True

    walk = simulate(scenarios.load("soft_calves"), watch=wire)
    scores = score(walk.trajectory, walk.poses)
    assert not walk.fell
    assert scores["distance_m"] > 12
    assert scores["drift_percent"] < 3


def test_a_gap_that_ends_in_mid_swing_does_not_tilt_the_estimate(walk):
    for end in range(2700, 2810, 10):
        states = Estimator().run(Log(np.delete(walk.log.data[: end + 200], slice(end - 150, end), axis=0)))
        assert np.linalg.norm(states.velocity[-1] - walk.truth["velocity"][end + 199]) < 0.1
