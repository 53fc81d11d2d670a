"""The IMU's readings in the base frame, with impossible ones and lone spikes kept out."""

import math

from estimator.core.sensing.attitude import Attitude
from estimator.robot import GRAVITY
from estimator.robot.model import RobotModel
from estimator.sample import reading
from estimator.toolkit.jit import inlined
from estimator.toolkit.quaternions import get_quat, quat_conjugate, quat_rotate
from estimator.toolkit.records import Array, Record, Vector
from estimator.toolkit.vectors import get, norm, put, scale, smoothing, sub, within

GYRO_JUMP, ACC_JUMP = 2.5, 70.0
"""rad/s and m/s², beyond any impact. A jump this large is skipped once, and believed if it lasts."""
MAX_SPIN_UP = 500.0
"""rad/s². Between the samples of a slow logger, a running robot's rate of turn really changes by more than a jump."""
STRIDE, SPIN_UP_SMOOTHING = 0.4, 0.005
"""s."""


class Imu(Record):
    gyro: Vector
    acc: Vector
    last_gyro: Vector
    last_acc: Vector
    spin_up: Vector
    """rad/s², low-passed."""
    turn_rate: float
    """rad/s about z, low-passed over a stride, so without the stride's own wobble."""
    stale_share: float
    """Of recent samples, in which the accelerometer repeated itself."""
    has_gyro: bool
    has_acc: bool
    """It has ever been read. Until then the robot's own attitude stands in, with its rate and its gravity."""
    held: bool
    """This sample's reading was refused, and the last one stands."""


@inlined
def accept_imu(imu: Imu, attitude: Attitude, robot: RobotModel, row: Array, dt: float) -> bool:
    """Take the new reading, or keep the last one and return False. `dt` is infinite for the first."""
    gyro = quat_rotate(get_quat(robot.imu_quat), scale(robot.gyro_scale, get(row, reading.GYRO)))
    acc = quat_rotate(get_quat(robot.imu_quat), get(row, reading.ACC))
    has_gyro = within(row, reading.GYRO, 3, reading.MAX_GYRO)
    has_acc = within(row, reading.ACC, 3, reading.MAX_ACC) and norm(acc) > 0.0
    imu.has_gyro, imu.has_acc = imu.has_gyro or has_gyro, imu.has_acc or has_acc
    if attitude.known and not imu.has_gyro:
        gyro, has_gyro = get(attitude.rate, 0), True
    if attitude.known and not imu.has_acc:
        acc, has_acc = quat_rotate(quat_conjugate(get_quat(attitude.quat)), (0.0, 0.0, GRAVITY)), True
    put(imu.last_gyro, 0, get(imu.gyro, 0))
    put(imu.last_acc, 0, get(imu.acc, 0))
    gyro_change, acc_change = norm(sub(gyro, get(imu.gyro, 0))), norm(sub(acc, get(imu.acc, 0)))
    jumped = math.isfinite(dt) and (gyro_change > GYRO_JUMP + MAX_SPIN_UP * dt or acc_change > ACC_JUMP)
    imu.held = (jumped and not imu.held) or not (has_gyro and has_acc)
    if not imu.held:
        put(imu.gyro, 0, gyro)
        put(imu.acc, 0, acc)
        imu.stale_share += 0.01 * ((acc_change == 0.0) - imu.stale_share)
    if dt < 0.5 * STRIDE:
        imu.turn_rate += smoothing(dt, STRIDE) * (imu.gyro[2] - imu.turn_rate)
        for k in range(3):
            imu.spin_up[k] += (imu.gyro[k] - imu.last_gyro[k] - dt * imu.spin_up[k]) / (dt + SPIN_UP_SMOOTHING)
    return not imu.held
