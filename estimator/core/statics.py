"""The ground's force on a foot, from its leg's torques. Base frame."""

from estimator import robot
from estimator.core.algebra import (
    FORWARD,
    Vec,
    add,
    add_scaled,
    apply,
    apply_transposed,
    clip,
    cross,
    dot,
    inverse_transposed,
    scale,
    sub,
)
from estimator.core.jit import compiled
from estimator.core.kinematics import LegPose, foot_position, point_jacobian

SLIDING_SPEED = 0.1
"""rad/s. Below this, dry friction is faded out, because the noise on dq hides its sign."""


@compiled
def ground_force(pose: LegPose, calf_length: float, torque: Vec) -> Vec:
    """The paper's statics equation, F = -J⁻ᵀ τ."""
    return scale(-1.0, apply(inverse_transposed(point_jacobian(pose, foot_position(pose, calf_length))), torque))


@compiled
def link_point(origin: Vec, pitch_axis: Vec, link_axis: Vec, side: float, local: Vec) -> Vec:
    """A point given in the frame of a left link, whose -z is `link_axis`."""
    frame = (cross(link_axis, pitch_axis), scale(side, pitch_axis), scale(-1.0, link_axis))
    return add(origin, apply(frame, local))


@compiled
def link_torque(leg: int, pose: LegPose, specific_force: Vec, ddq: Vec) -> Vec:
    """The torque that carries and accelerates the leg's own links, Coriolis terms left out.

    Gravity comes in through the accelerometer's specific force, so no state estimate is needed.
    """
    side = robot.SIDE[leg]
    calf = point_jacobian(pose, link_point(pose.knee, pose.pitch_axis, pose.calf_axis, side, robot.CALF_COM))
    thigh = point_jacobian(pose, link_point(pose.thigh, pose.pitch_axis, pose.thigh_axis, side, robot.THIGH_COM))
    on_calf = apply_transposed(calf, scale(robot.CALF_MASS, add(specific_force, apply(calf, ddq))))
    thigh_acceleration = add(specific_force, apply(thigh, (ddq[0], ddq[1], 0.0)))
    on_thigh = apply_transposed(thigh, scale(robot.THIGH_MASS, thigh_acceleration))
    on_hip = robot.HIP_MASS * side * robot.HIP_COM[1] * dot(cross(FORWARD, pose.pitch_axis), specific_force)
    turning_calf = robot.CALF_INERTIA * (ddq[1] + ddq[2])
    rest = (on_thigh[0] + on_hip, on_thigh[1] + robot.THIGH_INERTIA * ddq[1] + turning_calf, turning_calf)
    return add_scaled(add(on_calf, rest), robot.JOINT_ARMATURE, ddq)


@compiled
def friction_torque(dq: Vec) -> Vec:
    """The torque lost to viscous and dry friction in the joints."""
    x, y, z = scale(1.0 / SLIDING_SPEED, dq)
    sign = (clip(x, -1.0, 1.0), clip(y, -1.0, 1.0), clip(z, -1.0, 1.0))
    return add_scaled(scale(robot.JOINT_DAMPING, dq), robot.JOINT_FRICTION, sign)


@compiled
def compensated_torque(leg: int, pose: LegPose, torque: Vec, specific_force: Vec, dq: Vec, ddq: Vec) -> Vec:
    """The part of the motors' torque that reaches the ground."""
    return sub(torque, add(link_torque(leg, pose, specific_force, ddq), friction_torque(dq)))
