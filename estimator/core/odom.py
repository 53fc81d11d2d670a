"""The pose that never jumps, as REP-105 asks of `odom`. It moves only as the prediction does.

The filter's own pose is its best guess, so whatever it learns of the gyro's bias bends the whole way that it came.
"""

from estimator.core.kalman.belief import POSITION, Belief
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import Quat, quat_about, quat_rotate
from estimator.toolkit.records import Record, Vector
from estimator.toolkit.vectors import UP, Vec, add, get, norm, put

CATCH_UP = 1.0
"""m of the way over which its height joins the filter's, which level ground holds."""


class Odom(Record):
    position: Vector
    """The IMU's."""


@compiled
def to_odom(belief: Belief) -> Quat:
    """From the world's axes. The two frames share their z."""
    return quat_about(UP, -belief.turned)


@compiled
def follow_prediction(odom: Odom, belief: Belief, moved: Vec) -> None:
    put(odom.position, 0, add(get(odom.position, 0), quat_rotate(to_odom(belief), moved)))
    odom.position[2] += min(norm(moved) / CATCH_UP, 1.0) * (belief.x[POSITION + 2] - odom.position[2])
