"""What the simulator's loop writes to either of the trot's laws, and reads back. Each law's record begins with it."""

from typing import Annotated

from estimator.toolkit.records import Array, Quaternion, Record, Vector

Twelve = Annotated[Array, 12]


class Ports(Record):
    quat: Quaternion
    velocity: Vector
    angular_velocity: Vector
    slip_speed: Annotated[Array, 4]
    friction: float
    """These two are NaN where the estimator does not give them."""
    q: Twelve
    dq: Twelve
    torque: Twelve
    kp: Twelve
    kd: Twelve
