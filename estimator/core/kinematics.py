"""One leg's forward kinematics and Jacobian, in the base frame.

Called from Python, these also take a whole column of a log in place of each number.
"""

from typing import NamedTuple

import numpy as np

from estimator.core.algebra import FORWARD, Mat, Quat, Vec, add_scaled, cross, quat_exp, quat_multiply, sub
from estimator.core.jit import compiled
from estimator.robot import CALF_LENGTH, FORE, HIP_X, HIP_Y, SIDE, THIGH_LENGTH, THIGH_Y


class LegPose(NamedTuple):
    """Where a leg's three joints are, and which way its links point."""

    hip: Vec
    thigh: Vec
    knee: Vec
    pitch_axis: Vec
    """The axis of the thigh and knee joints."""
    thigh_axis: Vec
    """From the thigh joint to the knee."""
    calf_axis: Vec
    """From the knee to the foot."""


@compiled
def leg_pose(leg: int, q: Vec) -> LegPose:
    sin_hip, cos_hip = np.sin(q[0]), np.cos(q[0])
    sin_thigh, cos_thigh = np.sin(q[1]), np.cos(q[1])
    sin_calf, cos_calf = np.sin(q[1] + q[2]), np.cos(q[1] + q[2])
    pitch_axis = (0.0, cos_hip, sin_hip)
    thigh_axis = (-sin_thigh, sin_hip * cos_thigh, -cos_hip * cos_thigh)
    calf_axis = (-sin_calf, sin_hip * cos_calf, -cos_hip * cos_calf)
    hip = (FORE[leg] * HIP_X, SIDE[leg] * HIP_Y, 0.0)
    thigh = add_scaled(hip, SIDE[leg] * THIGH_Y, pitch_axis)
    return LegPose(hip, thigh, add_scaled(thigh, THIGH_LENGTH, thigh_axis), pitch_axis, thigh_axis, calf_axis)


@compiled
def foot_position(pose: LegPose, calf_length: float) -> Vec:
    """The paper's fk: the centre of the foot."""
    return add_scaled(pose.knee, calf_length, pose.calf_axis)


@compiled
def point_jacobian(pose: LegPose, point: Vec) -> Mat:
    """How a point on the calf moves with each joint. At the foot it is the paper's J."""
    return (
        cross(FORWARD, sub(point, pose.hip)),
        cross(pose.pitch_axis, sub(point, pose.thigh)),
        cross(pose.pitch_axis, sub(point, pose.knee)),
    )


@compiled
def calf_spin(pose: LegPose, dq: Vec) -> Vec:
    """The calf's angular velocity relative to the base."""
    return add_scaled((dq[0], 0.0, 0.0), dq[1] + dq[2], pose.pitch_axis)


@compiled
def calf_orientation(q: Vec) -> Quat:
    """The rotation from the calf's frame to the base's."""
    return quat_multiply(quat_exp((q[0], 0.0, 0.0)), quat_exp((0.0, q[1] + q[2], 0.0)))


def foot_positions(q: np.ndarray) -> np.ndarray:
    """A log's joint angles, (samples, 12), as feet on rigid calves, (samples, 4, 3)."""
    legs = q.T.reshape(4, 3, len(q))
    return np.array([foot_position(leg_pose(i, legs[i]), CALF_LENGTH) for i in range(4)]).transpose(2, 0, 1)
