"""The pose that never jumps, as REP-105 asks of `odom`. It moves only as the prediction does.

The filter's own pose is its best guess, so whatever it learns of the gyro's bias bends the whole way that it came.
"""

from estimator.core.kalman.belief import POSITION, Belief
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import (
    Quat,
    get_quat,
    put_quat,
    quat_difference,
    quat_exp,
    quat_multiply,
    quat_rotate,
)
from estimator.toolkit.records import Quaternion, Record, Vector
from estimator.toolkit.vectors import Vec, add, get, norm, put, sub

CATCH_UP = 1.0
"""m of the way over which its height joins the filter's, which level ground holds."""


class Odom(Record):
    position: Vector
    """The IMU's."""
    from_world: Quaternion
    """The two frames share their z."""


@compiled
def restart_odom(odom: Odom, belief: Belief) -> None:
    put(odom.position, 0, get(belief.x, POSITION))
    put_quat(odom.from_world, (1.0, 0.0, 0.0, 0.0))
    belief.turned = 0.0


@compiled
def follow_prediction(odom: Odom, belief: Belief, position: Vec, quat: Quat, still: bool) -> None:
    """From this pose to the belief's. At rest it stays, since nothing would hold it against the IMU's noise."""
    if still:
        belief.turned += quat_difference(get_quat(belief.quat), quat)[2]
        return
    moved = sub(get(belief.x, POSITION), position)
    put(odom.position, 0, add(get(odom.position, 0), quat_rotate(get_quat(odom.from_world), moved)))
    odom.position[2] += min(norm(moved) / CATCH_UP, 1.0) * (belief.x[POSITION + 2] - odom.position[2])


@compiled
def undo_corrections(odom: Odom, belief: Belief) -> None:
    """Those to the heading turn the frame, and not the pose in it."""
    if belief.turned != 0.0:
        put_quat(odom.from_world, quat_multiply(quat_exp((0.0, 0.0, -belief.turned)), get_quat(odom.from_world)))
        belief.turned = 0.0
