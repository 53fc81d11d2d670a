"""The ground's force on a foot, from its leg's torques. Base frame."""

from estimator.robot.kinematics import LegPose, foot_position, point_jacobian
from estimator.robot.model import LegModel
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import quat_rotate
from estimator.toolkit.vectors import (
    Vec,
    add,
    apply,
    apply_transposed,
    clip,
    cross,
    dot,
    get,
    inverse_transposed,
    scale,
    sub,
)

SLIDING_SPEED = 0.1
"""rad/s. Below this, dry friction is faded out, because the noise on dq hides its sign."""


@compiled
def ground_force(pose: LegPose, calf_length: float, torque: Vec) -> Vec:
    """The paper's statics, equation (15): F = -J⁻ᵀ τ."""
    return scale(-1.0, apply(inverse_transposed(point_jacobian(pose, foot_position(pose, calf_length))), torque))


@compiled
def _each(a: Vec, b: Vec) -> Vec:
    return (a[0] * b[0], a[1] * b[1], a[2] * b[2])


@compiled
def link_torque(leg: LegModel, pose: LegPose, specific_force: Vec, ddq: Vec) -> Vec:
    """The torque that carries and accelerates the leg's own links, Coriolis terms left out.

    Gravity comes in through the accelerometer's specific force, so no state estimate is needed.
    """
    calf = point_jacobian(pose, add(pose.knee, quat_rotate(pose.calf_quat, get(leg.centre_of_mass, 6))))
    thigh = point_jacobian(pose, add(pose.thigh, quat_rotate(pose.thigh_quat, get(leg.centre_of_mass, 3))))
    hip = cross(pose.axes[0], quat_rotate(pose.hip_quat, get(leg.centre_of_mass, 0)))
    on_calf = apply_transposed(calf, scale(leg.mass[2], add(specific_force, apply(calf, ddq))))
    thigh_acceleration = add(specific_force, apply(thigh, (ddq[0], ddq[1], 0.0)))
    on_thigh = apply_transposed(thigh, scale(leg.mass[1], thigh_acceleration))
    parallel = dot(pose.axes[1], pose.axes[2])
    turning_calf = leg.inertia[2] * (parallel * ddq[1] + ddq[2])
    turning_thigh = leg.inertia[1] * ddq[1] + parallel * turning_calf
    rest = (on_thigh[0] + leg.mass[0] * dot(hip, specific_force), on_thigh[1] + turning_thigh, turning_calf)
    return add(add(on_calf, rest), _each(get(leg.armature, 0), ddq))


@compiled
def friction_torque(leg: LegModel, dq: Vec) -> Vec:
    """The torque lost to viscous and dry friction in the joints."""
    x, y, z = scale(1.0 / SLIDING_SPEED, dq)
    sign = (clip(x, -1.0, 1.0), clip(y, -1.0, 1.0), clip(z, -1.0, 1.0))
    return add(_each(get(leg.damping, 0), dq), _each(get(leg.friction, 0), sign))


@compiled
def compensated_torque(leg: LegModel, pose: LegPose, torque: Vec, specific_force: Vec, dq: Vec, ddq: Vec) -> Vec:
    """The part of the motors' torque that reaches the ground."""
    return sub(torque, add(link_torque(leg, pose, specific_force, ddq), friction_torque(leg, dq)))
