"""The first belief, from one sample, whether the robot is lying, standing or in mid-stride."""

import math

from estimator.core.kalman.belief import (
    ACC_BIAS,
    ACC_GAIN,
    ATTITUDE,
    CALF_LAG,
    GYRO_BIAS,
    JOINT_LAG,
    PLUNGE,
    POSITION,
    VELOCITY,
    Belief,
)
from estimator.core.refinements.compliance import FIRST_LAG
from estimator.core.refinements.ground import FIRST_PLUNGE, PLUNGE_STD
from estimator.core.refinements.wear import start_wear
from estimator.core.sensing.imu import Imu
from estimator.core.settings import Parts, Settings
from estimator.robot import GRAVITY
from estimator.robot.model import RobotModel
from estimator.sample import reading
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, put_quat, quat_exp, quat_multiply, quat_rotate
from estimator.toolkit.records import Array
from estimator.toolkit.vectors import ZERO, get, norm, put

GYRO_BIAS_STD = 0.01
ACC_BIAS_STD, ACC_GAIN_STD = 0.08, 0.03
"""m/s², and a share. A GO2 reads gravity about 3% low. A filter without the gain takes that for a bias."""
TILT_STD, QUIET_SPEED = 0.08, 0.3
"""rad, of a walking robot's body from level, and m/s that it may have in a moment that looks quiet."""


@compiled
def looks_quiet(imu: Imu, row: Array) -> bool:
    """Whether one sample looks like rest, so that its accelerometer may show which way is up."""
    quiet = norm(get(imu.gyro, 0)) < 0.1 and abs(norm(get(imu.acc, 0)) - GRAVITY) < 0.8
    for k in range(12):
        quiet &= not abs(row[reading.DQ + k]) > 0.5
    return quiet


@compiled
def start_belief(belief: Belief, imu: Imu, row: Array, robot: RobotModel, settings: Settings, parts: Parts) -> None:
    """The base starts at the origin, heading along x. In motion, level is a better guess than the accelerometer.

    A moment of a walk can look quiet by chance, so the tilt's σ always reaches back to level.
    """
    P, acc, quiet, roll, pitch = belief.P, get(imu.acc, 0), looks_quiet(imu, row), 0.0, 0.0
    if quiet or not imu.has_acc:
        roll, pitch = math.atan2(acc[1], acc[2]), math.atan2(-acc[0], math.hypot(acc[1], acc[2]))
    put_quat(belief.quat, quat_multiply(quat_exp((0.0, pitch, 0.0)), quat_exp((roll, 0.0, 0.0))))
    put(belief.x, POSITION, quat_rotate(get_quat(belief.quat), get(robot.imu_position, 0)))
    put(belief.x, VELOCITY, ZERO)
    P[:] = 0.0
    for k in range(3):
        P[POSITION + k, POSITION + k] = 1e-10
        P[VELOCITY + k, VELOCITY + k] = QUIET_SPEED**2 if quiet else 1.0
        P[ATTITUDE + k, ATTITUDE + k] = 1e-10 if k == 2 else TILT_STD**2 + min(roll**2 + pitch**2, 0.25)
        P[GYRO_BIAS + k, GYRO_BIAS + k] = GYRO_BIAS_STD**2
        P[ACC_BIAS + k, ACC_BIAS + k] = ACC_BIAS_STD**2
    if parts.sensor_model:
        P[ACC_GAIN, ACC_GAIN] = ACC_GAIN_STD**2
        start_wear(belief, settings)
    else:
        P[ACC_BIAS + 2, ACC_BIAS + 2] = (ACC_GAIN_STD * GRAVITY) ** 2
    if parts.plunge:
        belief.x[PLUNGE], P[PLUNGE, PLUNGE] = FIRST_PLUNGE, PLUNGE_STD**2
    for k, learnt in ((JOINT_LAG, parts.bending_joints), (CALF_LAG, parts.compliance_from_motion)):
        belief.x[k], P[k, k] = FIRST_LAG, FIRST_LAG**2 if learnt else 0.0
