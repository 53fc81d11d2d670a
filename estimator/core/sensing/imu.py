"""The IMU's readings in the base frame, with impossible ones and lone spikes kept out."""

from estimator import reading
from estimator.robot.model import RobotModel
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, quat_rotate
from estimator.toolkit.records import Array, Record, Vector
from estimator.toolkit.vectors import Vec, get, norm, put, sub, within

GYRO_JUMP, ACC_JUMP = 2.5, 70.0
"""rad/s and m/s², beyond any impact. A jump this large is skipped once, and believed if it lasts."""
MAX_SPIN_UP = 500.0
"""rad/s². Between the samples of a slow logger, a running robot's rate of turn really changes by more than a jump."""


class Imu(Record):
    gyro: Vector
    acc: Vector
    last_gyro: Vector
    last_acc: Vector
    gyro_change: float
    acc_change: float
    smooth_turn: float
    steady_turn: float
    """rad/s about z, low-passed once and twice, over a stride or so. That bridges a long gap."""
    stale_share: float
    """Of recent samples, in which the accelerometer repeated itself."""
    held: bool
    """This sample's reading was refused, and the last one stands."""


@compiled
def imu_in_range(row: Array) -> bool:
    in_range = within(row, reading.GYRO, 3, reading.MAX_GYRO) and within(row, reading.ACC, 3, reading.MAX_ACC)
    return in_range and norm(get(row, reading.ACC)) > 0.0


@compiled
def in_base_frame(robot: RobotModel, row: Array) -> tuple[Vec, Vec]:
    mounting = get_quat(robot.imu_quat)
    return quat_rotate(mounting, get(row, reading.GYRO)), quat_rotate(mounting, get(row, reading.ACC))


@compiled
def start_imu(imu: Imu, robot: RobotModel, row: Array) -> None:
    gyro, acc = in_base_frame(robot, row)
    put(imu.gyro, 0, gyro)
    put(imu.acc, 0, acc)


@compiled
def accept_imu(imu: Imu, robot: RobotModel, row: Array, dt: float) -> bool:
    """Take the new reading, or keep the last one and return False."""
    gyro, acc = in_base_frame(robot, row)
    put(imu.last_gyro, 0, get(imu.gyro, 0))
    put(imu.last_acc, 0, get(imu.acc, 0))
    gyro_change, acc_change = norm(sub(gyro, get(imu.gyro, 0))), norm(sub(acc, get(imu.acc, 0)))
    jumped = (gyro_change > GYRO_JUMP + MAX_SPIN_UP * dt or acc_change > ACC_JUMP) and not imu.held
    imu.held = jumped or not imu_in_range(row)
    if not imu.held:
        put(imu.gyro, 0, gyro)
        put(imu.acc, 0, acc)
        imu.gyro_change, imu.acc_change = gyro_change, acc_change
        imu.stale_share += 0.01 * ((acc_change == 0.0) - imu.stale_share)
    return not imu.held
