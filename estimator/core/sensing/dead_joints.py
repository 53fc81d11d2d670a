"""A motor that does not answer leaves zeros, or its last readings, where a working one's always change a little."""

from estimator.core.sensing.joints import Joints, PerJoint
from estimator.sample import reading
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array, Record

DEAD_TIME = 0.06
"""s for which the angle, the speed and the torque are the same, while the robot moves."""
ANGLES_ALONE = 0.05
"""A rounded angle may well stay the same, so without torques the time counts for only this much."""
MOVING = 0.3
"""rad/s, the mean of the joints."""


class DeadJoints(Record):
    q: PerJoint
    dq: PerJoint
    tau: PerJoint
    """The last readings."""
    time: PerJoint
    """s that each has been constant for."""
    bits: int
    """One for each dead joint."""


@compiled
def find_dead_joints(dead: DeadJoints, joints: Joints, row: Array) -> None:
    """One kind of joint that is constant in all four legs, as in a planar simulation, is not dead."""
    constant, has_torques, speed = 0, False, 0.0
    for k in range(12):
        q, dq, tau = row[reading.Q + k], row[reading.DQ + k], row[reading.TAU + k]
        has_torques |= abs(tau - dead.tau[k]) > 0.0
        if q != dead.q[k] or abs(dq - dead.dq[k]) > 0.0 or abs(tau - dead.tau[k]) > 0.0:
            dead.time[k] = 0.0
            speed += abs(joints.dq[k]) / 12.0
        else:
            constant |= 1 << k
        dead.q[k], dead.dq[k], dead.tau[k] = q, dq, tau
    dead.bits, dt = 0, min(joints.dt, DEAD_TIME / 3.0) * (1.0 if has_torques else ANGLES_ALONE)
    for k in range(12 if constant else 0):
        kind, is_blank = 0b001001001001 << k % 3, dead.q[k] == 0.0 and dead.tau[k] == 0.0
        if constant >> k & 1 and constant & kind != kind and (speed > MOVING or (is_blank and has_torques)):
            dead.time[k] += dt
        if dead.time[k] > DEAD_TIME:
            dead.bits |= 1 << k
            joints.dq[k] = joints.ddq[k] = 0.0


@compiled
def has_dead_joint(dead: DeadJoints, i: int) -> bool:
    return dead.bits >> 3 * i & 7 != 0
