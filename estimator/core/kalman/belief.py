"""The state and its covariance, and the names of their blocks.

Position and velocity are the IMU's, and the attitude error is in the world frame: R = exp(δθ) R̂. The nominal state
`x` has the error state's layout, with the attitude in `quat` instead.
"""

from typing import Annotated

from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array, Quaternion, Record
from estimator.toolkit.rows import ROW_LENGTH

POSITION = 0
VELOCITY = 3
ATTITUDE = 6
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
STATES = 32
MOVING = 9
"""Only the first nine states change in propagation."""
REPORTED = 15
"""Users get the covariance of these."""

Row = Annotated[Array, ROW_LENGTH]
"""A number for each state, padded with zeros."""
Square = Annotated[Array, (ROW_LENGTH, ROW_LENGTH)]


class Belief(Record):
    P: Square
    x: Row
    quat: Quaternion


@compiled
def forget(belief: Belief, index: int, count: int) -> None:
    """Take states out of the covariance."""
    for k in range(index, index + count):
        for j in range(STATES):
            belief.P[k, j] = belief.P[j, k] = 0.0
