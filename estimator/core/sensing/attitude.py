"""The robot's own attitude, which it integrates from every gyro reading, also those that a slow log has lost.

Only its changes are used, and only once they have been seen to follow the gyro. So one that is constant, or whose
numbers are in another order, does no harm.
"""

from estimator.robot.model import RobotModel
from estimator.sample import reading
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, put_quat, quat_conjugate, quat_difference, quat_multiply
from estimator.toolkit.records import Array, Quaternion, Record, Vector
from estimator.toolkit.vectors import Vec, get, norm, put, scale, smoothing, sub

MEMORY_TIME = 10.0
AGREEMENT = 0.25
"""Of 2 a g / (a² + g²), between the two rates on each axis: 1 where they are equal, and 0.5 in a trot at 25 Hz."""
LEAST_RATE, MOST_APART = 0.01, 5.0
"""rad/s. Slower turns prove nothing, and a step that is further from the gyro is a reset."""


class Attitude(Record):
    quat: Quaternion
    """Of the base, if `known`."""
    rate: Vector
    """rad/s in the base frame, over the last step. Zero unless both of its ends are known."""
    products: Vector
    squares: Vector
    """Running means of 2 a g and of a² + g², for this rate and the gyro's."""
    known: bool
    changes: int
    """Samples in a row in which it changed. After a repeat, the next change spans more than one step."""


@compiled
def read_attitude(attitude: Attitude, robot: RobotModel, row: Array, dt: float) -> None:
    w, x, y, z = row[reading.QUAT], row[reading.QUAT + 1], row[reading.QUAT + 2], row[reading.QUAT + 3]
    was_known, attitude.known = attitude.known, abs(w * w + x * x + y * y + z * z - 1.0) < 0.1
    put(attitude.rate, 0, (0.0, 0.0, 0.0))
    if not attitude.known:
        attitude.changes = 0
        return
    last, quat = get_quat(attitude.quat), quat_multiply((w, x, y, z), quat_conjugate(get_quat(robot.imu_quat)))
    put_quat(attitude.quat, quat)
    attitude.changes = attitude.changes + 1 if quat != last else 0
    if was_known:
        put(attitude.rate, 0, scale(1.0 / dt, quat_difference(quat_conjugate(last), quat_conjugate(quat))))


@compiled
def follows_gyro(attitude: Attitude, gyro: Vec, dt: float) -> bool:
    """Compare this step's rate with the gyro's mean. True if it can stand in for it."""
    rate, share = get(attitude.rate, 0), smoothing(dt, MEMORY_TIME)
    if attitude.changes < 2 or norm(sub(rate, gyro)) > MOST_APART:
        return False
    follows = True
    for k in range(3):
        attitude.products[k] += share * (2.0 * rate[k] * gyro[k] - attitude.products[k])
        attitude.squares[k] += share * (rate[k] ** 2 + gyro[k] ** 2 - attitude.squares[k])
        follows &= attitude.products[k] > AGREEMENT * attitude.squares[k] + LEAST_RATE**2
    return follows
