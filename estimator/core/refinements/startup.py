"""The first belief, from one sample, whether the robot is lying, standing or in mid-stride."""

import math

from estimator import reading
from estimator.core.paper.belief import ACC_BIAS, ATTITUDE, GYRO_BIAS, POSITION, VELOCITY, YAW_GAIN, Belief
from estimator.core.sensing.imu import Imu
from estimator.robot import GRAVITY
from estimator.robot.model import RobotModel
from estimator.settings import Parts, Settings
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, put_quat, quat_exp, quat_multiply, quat_rotate
from estimator.toolkit.records import Array
from estimator.toolkit.vectors import get, norm, put

GYRO_BIAS_STD = 0.01
ACC_BIAS_STD = (0.08, 0.08, 0.3)
"""m/s². A GO2 reads about 0.28 low along its z axis."""


@compiled
def looks_quiet(imu: Imu, row: Array) -> bool:
    """Whether one sample looks like rest, so that its accelerometer shows which way is up."""
    quiet = norm(get(imu.gyro, 0)) < 0.1 and abs(norm(get(imu.acc, 0)) - GRAVITY) < 0.8
    for k in range(12):
        quiet &= not abs(row[reading.DQ + k]) > 0.5
    return quiet


@compiled
def start_belief(belief: Belief, imu: Imu, row: Array, robot: RobotModel, settings: Settings, parts: Parts) -> None:
    """The base starts at the origin, heading along x. In motion, level is a better guess than the accelerometer."""
    P, acc, quiet = belief.P, get(imu.acc, 0), looks_quiet(imu, row)
    if quiet:
        roll, pitch = math.atan2(acc[1], acc[2]), math.atan2(-acc[0], math.hypot(acc[1], acc[2]))
        put_quat(belief.quat, quat_multiply(quat_exp((0.0, pitch, 0.0)), quat_exp((roll, 0.0, 0.0))))
    put(belief.x, POSITION, quat_rotate(get_quat(belief.quat), get(robot.imu_position, 0)))
    for k in range(3):
        P[POSITION + k, POSITION + k] = 1e-10
        P[VELOCITY + k, VELOCITY + k] = 0.3**2 if quiet else 1.0
        P[ATTITUDE + k, ATTITUDE + k] = 1e-10 if k == 2 else (0.05 if quiet else 0.15) ** 2
        P[GYRO_BIAS + k, GYRO_BIAS + k] = GYRO_BIAS_STD**2
        P[ACC_BIAS + k, ACC_BIAS + k] = ACC_BIAS_STD[k] ** 2
    if parts.sensor_model:
        P[YAW_GAIN, YAW_GAIN] = settings.gyro_gain_std**2
