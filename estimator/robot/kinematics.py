"""One leg's forward kinematics and Jacobian, in the base frame.

Called from Python, these also take a whole column of a log in place of each number.
"""

from typing import NamedTuple

import numpy as np

from estimator.robot.description import Description
from estimator.robot.model import LegModel, model_of
from estimator.toolkit.jit import compiled, inlined
from estimator.toolkit.quaternions import Quat, quat_about, quat_product, quat_rotate
from estimator.toolkit.vectors import Mat, Vec, add, add_scaled, apply, cross, get, sub


class LegPose(NamedTuple):
    """Where a leg's three joints are, and how its links are turned from where they are at zero angles."""

    hip: Vec
    thigh: Vec
    knee: Vec
    axes: Mat
    """Of the three joints."""
    calf_axis: Vec
    """From the knee to the foot."""
    hip_quat: Quat
    thigh_quat: Quat
    calf_quat: Quat


@inlined
def leg_pose(leg: LegModel, q: Vec) -> LegPose:
    roll_axis, pitch_axis, knee_axis = get(leg.axis, 0), get(leg.axis, 3), get(leg.axis, 6)
    hip_quat = quat_about(roll_axis, q[0])
    thigh_quat = quat_product(hip_quat, quat_about(pitch_axis, q[1]))
    calf_quat = quat_product(thigh_quat, quat_about(knee_axis, q[2]))
    hip = get(leg.position, 0)
    thigh = add(hip, quat_rotate(hip_quat, get(leg.position, 3)))
    knee = add(thigh, quat_rotate(thigh_quat, get(leg.position, 6)))
    axes = (roll_axis, quat_rotate(hip_quat, pitch_axis), quat_rotate(thigh_quat, knee_axis))
    return LegPose(
        hip, thigh, knee, axes, quat_rotate(calf_quat, get(leg.calf_axis, 0)), hip_quat, thigh_quat, calf_quat
    )


@compiled
def foot_position(pose: LegPose, calf_length: float) -> Vec:
    """The paper's fk: the centre of the foot."""
    return add_scaled(pose.knee, calf_length, pose.calf_axis)


@compiled
def point_jacobian(pose: LegPose, point: Vec) -> Mat:
    """How a point on the calf moves with each joint. At the foot it is the paper's J."""
    return (
        cross(pose.axes[0], sub(point, pose.hip)),
        cross(pose.axes[1], sub(point, pose.thigh)),
        cross(pose.axes[2], sub(point, pose.knee)),
    )


@compiled
def calf_spin(pose: LegPose, dq: Vec) -> Vec:
    """The calf's angular velocity relative to the base."""
    return apply(pose.axes, dq)


def leg_poses(robot: Description, q: np.ndarray) -> list[LegPose]:
    """A log's joint angles, (samples, 12), as a pose of columns for each leg."""
    return [leg_pose(leg, get(q.T, 3 * i)) for i, leg in enumerate(model_of(robot).legs)]


def foot_positions(robot: Description, q: np.ndarray) -> np.ndarray:
    """A log's joint angles as feet on rigid calves, (samples, 4, 3)."""
    feet = map(foot_position, leg_poses(robot, q), (leg.calf_length for leg in robot.legs))
    return np.array(list(feet)).transpose(2, 0, 1)
