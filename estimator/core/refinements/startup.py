"""The first belief, from one sample, whether the robot is lying, standing or in mid-stride."""

import math

from estimator import reading
from estimator.core.paper.belief import (
    ACC_BIAS,
    ACC_GAIN,
    ATTITUDE,
    GYRO_BIAS,
    POSITION,
    STATES,
    VELOCITY,
    YAW_GAIN,
    Belief,
    forget,
)
from estimator.core.sensing.imu import Imu
from estimator.robot import GRAVITY
from estimator.robot.model import RobotModel
from estimator.settings import Parts, Settings
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, put_quat, quat_exp, quat_multiply, quat_rotate
from estimator.toolkit.records import Array
from estimator.toolkit.vectors import get, norm, put

GYRO_BIAS_STD = 0.01
ACC_BIAS_STD, ACC_GAIN_STD = 0.08, 0.03
"""m/s², and a share. A GO2 reads gravity about 3% low. Without a gain, that takes a bias of `LOW_READING`."""
LOW_READING = 0.3
MOVING_TILT = 0.08
"""rad, of a walking robot's body from level."""


@compiled
def looks_quiet(imu: Imu, row: Array) -> bool:
    """Whether one sample looks like rest, so that its accelerometer shows which way is up."""
    quiet = norm(get(imu.gyro, 0)) < 0.1 and abs(norm(get(imu.acc, 0)) - GRAVITY) < 0.8
    for k in range(12):
        quiet &= not abs(row[reading.DQ + k]) > 0.5
    return quiet


@compiled
def looks_busy(imu: Imu, row: Array) -> bool:
    """Whether one sample is plainly in a walk, and not just settling into a stand."""
    busy = norm(get(imu.gyro, 0)) > 0.5
    for k in range(12):
        busy |= 3.5 < abs(row[reading.DQ + k]) < reading.MAX_DQ
    return busy


@compiled
def start_belief(belief: Belief, imu: Imu, quiet: bool, robot: RobotModel, settings: Settings, parts: Parts) -> None:
    """The base starts at the origin, heading along x. In motion, level is a better guess than the accelerometer."""
    P, acc = belief.P, get(imu.acc, 0)
    forget(belief, 0, STATES)
    for k in range(STATES):
        belief.x[k] = 0.0
    put_quat(belief.quat, (1.0, 0.0, 0.0, 0.0))
    if quiet:
        roll, pitch = math.atan2(acc[1], acc[2]), math.atan2(-acc[0], math.hypot(acc[1], acc[2]))
        put_quat(belief.quat, quat_multiply(quat_exp((0.0, pitch, 0.0)), quat_exp((roll, 0.0, 0.0))))
    put(belief.x, POSITION, quat_rotate(get_quat(belief.quat), get(robot.imu_position, 0)))
    for k in range(3):
        P[POSITION + k, POSITION + k] = 1e-10
        P[VELOCITY + k, VELOCITY + k] = 0.3**2 if quiet else 1.0
        P[ATTITUDE + k, ATTITUDE + k] = 1e-10 if k == 2 else (0.05 if quiet else MOVING_TILT) ** 2
        P[GYRO_BIAS + k, GYRO_BIAS + k] = GYRO_BIAS_STD**2
        P[ACC_BIAS + k, ACC_BIAS + k] = (LOW_READING if k == 2 and not parts.sensor_model else ACC_BIAS_STD) ** 2
    if parts.sensor_model:
        P[YAW_GAIN, YAW_GAIN], P[ACC_GAIN, ACC_GAIN] = settings.gyro_gain_std**2, ACC_GAIN_STD**2
