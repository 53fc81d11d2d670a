"""One tick: from the estimate and the joint readings to the motors' commands."""

import math

from controllers.trotting.balance import SLIDE_DAMPING, share_load, stance_force
from controllers.trotting.grip import feel_grip
from controllers.trotting.ground import blend_gaits, fit_plane, locate_feet
from controllers.trotting.memory import MEMORY, Memory
from controllers.trotting.rhythm import ramp_commands, run_clock
from controllers.trotting.swing import SWING_DAMPING, SWING_GAIN, swing_force
from estimator.robot import CALF_LENGTH, GRAVITY, JOINT_DAMPING, TORQUE_LIMIT
from estimator.robot.kinematics import LegPose, foot_position, leg_pose, point_jacobian
from estimator.robot.statics import link_torque
from estimator.toolkit.jit import compiled
from estimator.toolkit.native import array_at
from estimator.toolkit.quaternions import get_quat, rotation_matrix
from estimator.toolkit.vectors import (
    UP,
    ZERO,
    Mat,
    Vec,
    add,
    add_scaled,
    apply_transposed,
    clip,
    cross,
    dot,
    get,
    inverse_transposed,
    put,
    scale,
    smoothing,
    sub,
)

MEAN_TIME = 0.03
"""s, over which the velocity is smoothed for the footholds."""
KNEE_INERTIA, KNEE_FRICTION = 0.011, 0.7
"""kg·m² and N·m that a real knee's gearing has beyond Unitree's model."""


@compiled
def bias_acceleration(pose: LegPose, jacobian: Mat, dq: Vec) -> Vec:
    """The foot's, while the joints keep their speeds: dJ/dt dq. In a fast swing it is several times gravity."""
    bias, spin = ZERO, ZERO
    for joint in range(3):
        own = scale(dq[joint], pose.axes[joint])
        bias = add_scaled(bias, dq[joint], cross(add_scaled(own, 2.0, spin), jacobian[joint]))
        spin = add(spin, own)
    return bias


@compiled
def drive_leg(c: Memory, leg: int, rotation: Mat) -> None:
    """Torques for the force at its foot, plus the leg's own weight, inertia and friction."""
    pose, dq = leg_pose(c.legs[leg], get(c.q, 3 * leg)), get(c.dq, 3 * leg)
    jacobian = point_jacobian(pose, foot_position(pose, CALF_LENGTH))
    if c.stance[leg]:
        force, ddq, stiffness, damping = stance_force(c, leg), ZERO, 0.0, SLIDE_DAMPING
    else:
        force, acceleration = swing_force(c, leg, rotation)
        acceleration = sub(apply_transposed(rotation, acceleration), bias_acceleration(pose, jacobian, dq))
        ddq, stiffness, damping = (
            apply_transposed(inverse_transposed(jacobian), acceleration),
            SWING_GAIN,
            SWING_DAMPING,
        )
    torque = apply_transposed(jacobian, apply_transposed(rotation, force))
    torque = add(torque, link_torque(c.legs[leg], pose, apply_transposed(rotation, scale(GRAVITY, UP)), ddq))
    torque = add_scaled(torque, JOINT_DAMPING, dq)
    torque = add(torque, (0.0, 0.0, KNEE_INERTIA * ddq[2] + KNEE_FRICTION * math.tanh(dq[2])))
    for joint in range(3):
        c.torque[3 * leg + joint] = clip(torque[joint], -TORQUE_LIMIT[joint], TORQUE_LIMIT[joint])
        # The joint's own share of the foot's spring and damper, which its motor can apply without delay.
        lever = dot(jacobian[joint], jacobian[joint])
        c.kp[3 * leg + joint], c.kd[3 * leg + joint] = stiffness * lever, damping * lever


def kernel(address: int) -> None:
    c: Memory = array_at(address, 1, MEMORY)[0]
    rotation, mean = rotation_matrix(get_quat(c.quat)), get(c.mean_velocity, 0)
    put(c.mean_velocity, 0, add_scaled(mean, smoothing(c.dt, MEAN_TIME), sub(get(c.velocity, 0), mean)))
    feel_grip(c)
    ramp_commands(c)
    yaw = math.atan2(rotation[0][1], rotation[0][0]) - c.leaning[2]
    put(c.ahead, 0, (math.cos(yaw), math.sin(yaw), 0.0))
    locate_feet(c, rotation)
    run_clock(c)
    fit_plane(c)
    blend_gaits(c)
    share_load(c, rotation)
    for leg in range(4):
        drive_leg(c, leg, rotation)
