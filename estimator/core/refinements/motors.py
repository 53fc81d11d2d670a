"""How far the motors' inertia and friction are from the robot's description, learnt from legs in swing.

Nothing pushes on a swinging foot, so the torque that is left over there is the description's error. On ice the shear is
a few newtons, and that error would turn it. It is a Kalman filter for each kind of joint.
Figures are a GO2's, and scale with the robot.
"""

from typing import Annotated

from estimator.core.sensing.joints import Joints
from estimator.core.sensing.legs import Leg
from estimator.robot.model import RobotModel
from estimator.robot.statics import SLIDING_SPEED
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array, Record, Vector
from estimator.toolkit.vectors import Vec, add_scaled, apply, clip, dot, get, put, scale, smoothing, sub

ARMATURE_STD, DAMPING_STD, FRICTION_STD = 0.005, 0.05, 0.3
"""The priors, in kg·m², N·m·s/rad and N·m."""
FRICTION_MARGIN = 0.25
"""N·m. A swing seems to show about this much dry friction even where the description is right."""
CLEAR_ARMATURE = (0.006, 0.009)
"""kg·m². A joint with so much more is geared otherwise than described, and its errors count in the leg's load too."""
TORQUE_NOISE, NOISE_TIME = 0.3, 0.05
"""N·m that no such model explains, and s for which that lasts."""
SCUFF = 2.0
"""A residual adds this many times its own square to its variance, so that a foot that touches counts for little."""
SMOOTHING = 0.01
"""s. Unsmoothed, the noise of the joints' acceleration would pass for less inertia."""
LIFTING_TIME = 0.03
"""s after lift-off, in which the foot may still drag."""


class Motors(Record):
    errors: Annotated[Array, (3, 3)]
    """For the hips, the thighs and the knees: armature, damping and dry friction, beyond the description's."""
    P: Annotated[Array, (3, 9)]


class Swing(Record):
    """One leg's, low-passed from zero."""

    motions: Annotated[Array, (3, 3)]
    torque: Vector
    time: float
    """s since lift-off."""


@compiled
def start_motors(motors: Motors, robot: RobotModel) -> None:
    unit = robot.force_scale * robot.length_scale
    for k in range(3):
        for a, std in enumerate((ARMATURE_STD, DAMPING_STD, FRICTION_STD)):
            motors.P[k, 4 * a] = (unit * std) ** 2


@compiled
def motion_of(joints: Joints, joint: int) -> Vec:
    """What armature, damping and dry friction are each multiplied by."""
    return joints.ddq[joint], joints.dq[joint], clip(joints.dq[joint] / SLIDING_SPEED, -1.0, 1.0)


@compiled
def learn_motors(motors: Motors, swing: Swing, leg: Leg, i: int, joints: Joints, robot: RobotModel, dt: float) -> None:
    swing.time = 0.0 if leg.contact else swing.time + dt
    if swing.time < LIFTING_TIME:
        for k in range(3):
            put(swing.motions[k], 0, (0.0, 0.0, 0.0))
            swing.torque[k] = 0.0
        return
    share, unit = smoothing(dt, SMOOTHING), robot.force_scale * robot.length_scale
    for k in range(3):
        motion, P = get(swing.motions[k], 0), motors.P[k]
        motion = add_scaled(motion, share, sub(motion_of(joints, 3 * i + k), motion))
        put(swing.motions[k], 0, motion)
        swing.torque[k] += share * (leg.spare_torque[k] - swing.torque[k])
        residual = swing.torque[k] - dot(motion, get(motors.errors[k], 0))
        column = apply((get(P, 0), get(P, 3), get(P, 6)), motion)
        gain = scale(
            1.0 / (dot(motion, column) + ((unit * TORQUE_NOISE) ** 2 + SCUFF * residual**2) * NOISE_TIME / dt), column
        )
        put(motors.errors[k], 0, add_scaled(get(motors.errors[k], 0), residual, gain))
        for a in range(3):
            put(P, 3 * a, add_scaled(get(P, 3 * a), -column[a], gain))


@compiled
def lost_torque(motors: Motors, joints: Joints, i: int, k: int, robot: RobotModel) -> float:
    """In joint k of leg i, beyond the description's. A friction within its margin is hardly used."""
    armature, damping, friction = get(motors.errors[k], 0)
    margin = FRICTION_MARGIN * robot.force_scale * robot.length_scale
    return dot(motion_of(joints, 3 * i + k), (armature, damping, friction**5 / (friction**4 + margin**4)))


@compiled
def corrected_force(motors: Motors, leg: Leg, i: int, joints: Joints, robot: RobotModel) -> Vec:
    """Of the ground on the foot, in the base frame."""
    force = get(leg.force, 0)
    for k in range(3):
        force = add_scaled(force, lost_torque(motors, joints, i, k, robot) - leg.lost[k], get(leg.to_force, 3 * k))
    return force


@compiled
def clear_loss(motors: Motors, joints: Joints, i: int, k: int, robot: RobotModel) -> tuple[float, float]:
    """The torque that joint k of leg i clearly loses beyond the description's: in all, and to friction alone."""
    (armature, _, friction), (low, high) = get(motors.errors[k], 0), CLEAR_ARMATURE
    share = clip((armature / (robot.force_scale * robot.length_scale) - low) / (high - low), 0.0, 1.0)
    ddq, _, sign = motion_of(joints, 3 * i + k)
    return share * (armature * ddq + friction * sign), share * friction * sign
