"""The joints' angles, speeds and accelerations, on their own clock: they may come less often than the IMU."""

import math
from typing import Annotated

from estimator.sample import reading
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array, Record
from estimator.toolkit.vectors import add, clip, dot, get, put, scale, smoothing, sub, within

Q_JUMP = 0.05
"""rad, beyond what the joint's speed explains."""
JOINT_TIMEOUT = 0.1
"""s. After longer without joints, the feet may be anywhere."""

PerJoint = Annotated[Array, 12]


class Joints(Record):
    q: PerJoint
    raw_dq: PerJoint
    dq: PerJoint
    """With the gain taken out."""
    ddq: PerJoint
    t: float
    dt: float
    dq_moment: float
    step_moment: float
    seen: bool
    held: bool
    """The last new reading was refused."""


@compiled
def joints_are_new(joints: Joints, row: Array, t: float) -> bool:
    """False for a sample without joints, and for one that repeats them, as a logger does between slow readings."""
    absent, repeated = True, True
    for k in range(12):
        absent &= math.isnan(row[reading.Q + k])
        repeated &= row[reading.Q + k] == joints.q[k] and row[reading.DQ + k] == joints.raw_dq[k]
    return not (absent or (repeated and t - joints.t < 0.25 * JOINT_TIMEOUT))


@compiled
def accept_joints(joints: Joints, row: Array, t: float) -> bool:
    """True if the angles are believable; then the joints' clock moves."""
    dt, jumped = t - joints.t, False
    for k in range(12):
        jumped |= abs(row[reading.Q + k] - joints.q[k]) > Q_JUMP + 30.0 * dt
    joints.held = (jumped and joints.seen and not joints.held) or not within(row, reading.Q, 12, reading.MAX_Q)
    if not joints.held:
        joints.dt = dt if joints.seen else math.inf
        joints.t, joints.seen = t, True
    return not joints.held


@compiled
def learn_dq_gain(joints: Joints, row: Array) -> None:
    """How much faster dq reads than q changes: 1.07 on one robot."""
    if joints.dt < 0.03 and within(row, reading.DQ, 12, reading.MAX_DQ):
        keep = 1.0 - smoothing(joints.dt, 10.0)
        joints.dq_moment *= keep
        joints.step_moment *= keep
        for k in range(0, 12, 3):
            mean = scale(0.5, add(get(row, reading.DQ + k), get(joints.raw_dq, k)))
            joints.dq_moment += dot(mean, mean) * joints.dt
            joints.step_moment += dot(mean, sub(get(row, reading.Q + k), get(joints.q, k)))


@compiled
def read_joints(joints: Joints, row: Array) -> None:
    """Where dq is missing, the change in q stands in."""
    gain = clip((joints.dq_moment + 5.0) / (max(joints.step_moment, 0.0) + 5.0), 0.8, 1.25)
    rate = 1.0 / max(joints.dt, 1e-3)
    for k in range(0, 12, 3):
        q, dq = get(row, reading.Q + k), get(row, reading.DQ + k)
        if not within(row, reading.DQ + k, 3, reading.MAX_DQ):
            dq = scale(rate * gain, sub(q, get(joints.q, k)))
        put(joints.ddq, k, scale(rate / gain, sub(dq, get(joints.raw_dq, k))))
        put(joints.q, k, q)
        put(joints.raw_dq, k, dq)
        put(joints.dq, k, scale(1.0 / gain, dq))
