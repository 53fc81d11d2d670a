"""The state and its covariance, and the names of their blocks.

Position and velocity are the IMU's, and the attitude error is in the world frame: R = exp(δθ) R̂. The nominal state
`x` has the error state's layout, with the attitude in `quat` instead.
"""

import math
from typing import Annotated

from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array, Quaternion, Record
from estimator.toolkit.rows import ROW_LENGTH, check_fits

POSITION = 0
VELOCITY = 3
ATTITUDE = 6
HEADING = 8
GYRO_BIAS = 9
ACC_BIAS = 12
FOOTHOLDS = 15
YAW_GAIN = 27
"""The share by which the gyro reads a turn too high. This and the states after it are not the paper's."""
ACC_GAIN = 28
"""The same for the accelerometer, on every axis."""
PLUNGE = 29
"""The gain of a landing foot's plunge into the ground."""
JOINT_LAG, CALF_LAG = 30, 31
"""s by which the joints' bend and the calves' length follow their loads, since every spring has a damper."""
ZEROS = 32
"""rad that the thighs' readings lack, and the knees'."""
VEER = 34
"""rad by which the legs misjudge the heading: for each metre that a GO2 walks, and each radian that it turns."""
MOUNT = 36
"""The roll and the pitch that turn the IMU's frame into the base's."""
STATES = 38
LEG_STATES = MOUNT - JOINT_LAG
"""So many, from `JOINT_LAG` on, move a foot in the base frame."""
MOVING = 9
"""Only the first nine states change in propagation."""
REPORTED = 15
"""Users get the covariance of these."""

check_fits("states", STATES, ROW_LENGTH)
Row = Annotated[Array, ROW_LENGTH]
"""A number for each state, padded with zeros."""
Square = Annotated[Array, (ROW_LENGTH, ROW_LENGTH)]


class Belief(Record):
    P: Square
    x: Row
    turn: Row
    """N of `heading.py`."""
    quat: Quaternion
    turned: float
    """rad, the corrections to the heading that `odom.py` has yet to take out."""


@compiled
def forget(belief: Belief, index: int, count: int) -> None:
    """Take states out of the covariance."""
    for k in range(index, index + count):
        belief.turn[k] = 0.0
        for j in range(STATES):
            belief.P[k, j] = belief.P[j, k] = 0.0


@compiled
def tilt_std(belief: Belief) -> float:
    """About the horizontal axis that it is known least well about."""
    P = belief.P
    roll, pitch, both = P[ATTITUDE, ATTITUDE], P[ATTITUDE + 1, ATTITUDE + 1], P[ATTITUDE, ATTITUDE + 1]
    return math.sqrt(max(0.5 * (roll + pitch) + math.sqrt(0.25 * (roll - pitch) ** 2 + both**2), 0.0))
