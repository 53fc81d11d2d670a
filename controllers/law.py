"""The trot's law for ideal motors: from the body's motion and the joint readings to twelve torques.

`Go2Command-v0` is defined by it, so its numbers must not change. Real motors have `controllers.trotting`.
"""

import math
from typing import Any

import numpy as np

from controllers.forces import into_cone, share_wrench
from controllers.gait import foothold, on_ground, swing_path, swing_progress
from controllers.ports import Ports
from estimator.robot import CALF_LENGTH, GRAVITY, JOINT_DAMPING, MASS, TORQUE_LIMIT
from estimator.robot.kinematics import foot_position, leg_pose, point_jacobian
from estimator.robot.model import LegModel
from estimator.robot.statics import link_torque
from estimator.toolkit.jit import compiled
from estimator.toolkit.native import array_at
from estimator.toolkit.quaternions import get_quat, rotation_matrix
from estimator.toolkit.records import Array, dtype_of
from estimator.toolkit.vectors import (
    UP,
    ZERO,
    Mat,
    Vec,
    add,
    add_scaled,
    apply,
    apply_transposed,
    clip,
    cross,
    dot,
    get,
    inverse_transposed,
    norm,
    put,
    scale,
    smoothing,
    sub,
)

MEMORY = np.dtype(
    [
        *dtype_of(Ports).descr,
        *((name, "f8") for name in ("period", "duty", "height", "lift", "dt")),
        ("legs", dtype_of(LegModel), 4),
        ("command", "f8", 3),
        # Carried from tick to tick.
        ("ramped", "f8", 3),
        ("phase", "f8"),
        ("idle_time", "f8"),
        ("yaw_error", "f8"),
        ("lag", "f8", 3),
        ("mean_velocity", "f8", 3),
        ("normal", "f8", 3),
        ("feet", "f8", 12),
        ("foot_velocities", "f8", 12),
        ("lift_off", "f8", 12),
        ("forces", "f8", 12),
        ("stance", "u1", 4),
        ("standing", "?"),
    ],
    align=True,
)
Memory = Any

ACCELERATION = (1.0, 0.8, 2.5)
"""The ramp on the commands: m/s², m/s², rad/s²."""
SETTLE_TIME = 0.5
"""s of stepping in place before the robot stands."""
SPEED_GAIN, LAG_GAIN, MAX_LAG = 5.0, 10.0, 0.1
CENTRING = 3.0
HEIGHT_GAIN, CLIMB_GAIN = 150.0, 16.0
TILT_GAIN, YAW_GAIN, SPIN_GAIN = 110.0, 30.0, 6.0
SWING_GAIN, SWING_DAMPING = 900.0, 22.0
SLIDE_DAMPING = 25.0
"""N·s/m on a stance foot's motion over the ground, so that a slipping foot does not run away."""


@compiled
def run_clock(c: Memory) -> None:
    """Ramp the command and advance the gait. The clock stops, on four feet, once the robot is idle."""
    for axis in range(3):
        limit = ACCELERATION[axis] * c.dt
        c.ramped[axis] += clip(c.command[axis] - c.ramped[axis], -limit, limit)
    busy = norm(get(c.ramped, 0)) > 1e-4 or math.hypot(c.mean_velocity[0], c.mean_velocity[1]) > 0.15
    c.idle_time = 0.0 if busy else c.idle_time + c.dt
    period, duty = c.period, c.duty
    on_four_feet = swing_progress(0, c.phase, duty) < 0.0 and swing_progress(1, c.phase, duty) < 0.0
    c.standing = c.idle_time >= SETTLE_TIME and on_four_feet
    if not c.standing:
        c.phase = (c.phase + c.dt / period) % 1.0
    for leg in range(4):
        c.stance[leg] = swing_progress(leg, c.phase, duty) < 0.0


@compiled
def locate_feet(c: Memory, rotation: Mat) -> float:
    """Update the feet and the ground's normal, and return the base's height above the stance feet."""
    normal = get(c.normal, 0)
    height, count = 0.0, 0.0
    for leg in range(4):
        pose = leg_pose(c.legs[leg], get(c.q, 3 * leg))
        foot = foot_position(pose, CALF_LENGTH)
        velocity = add(apply(point_jacobian(pose, foot), get(c.dq, 3 * leg)), cross(get(c.angular_velocity, 0), foot))
        put(c.feet, 3 * leg, apply(rotation, foot))
        put(c.foot_velocities, 3 * leg, apply(rotation, velocity))
        if c.stance[leg]:
            put(c.lift_off, 3 * leg, get(c.feet, 3 * leg))
            height -= dot(normal, get(c.feet, 3 * leg))
            count += 1.0
    for leg in range(2):  # Tilt the normal until it is square to each diagonal that stands on the ground.
        if c.stance[leg] and c.stance[3 - leg]:
            diagonal = sub(get(c.feet, 3 * leg), get(c.feet, 9 - 3 * leg))
            excess = dot(normal, diagonal) / (dot(diagonal, diagonal) + 1e-6)
            normal = add_scaled(normal, -smoothing(c.dt, 0.15) * excess, diagonal)
    normal = (normal[0], normal[1], max(normal[2], 0.8))
    put(c.normal, 0, scale(1.0 / norm(normal), normal))
    return height / count


@compiled
def body_force(c: Memory, wanted: Vec, height: float) -> Vec:
    """Hold the height, and track the wanted velocity and its integral."""
    normal, velocity = get(c.normal, 0), get(c.velocity, 0)
    error = sub(wanted, velocity)
    climb_error = dot(error, normal)
    error = add_scaled(error, -climb_error, normal)
    lag = add_scaled(get(c.lag, 0), c.dt, error)
    put(c.lag, 0, scale(min(1.0 - 0.2 * c.dt, MAX_LAG / (norm(lag) + 1e-9)), lag))
    if c.standing:  # The integral would wander with the estimate, so stand over the middle of the feet instead.
        middle = scale(0.25, add(add(get(c.feet, 0), get(c.feet, 3)), add(get(c.feet, 6), get(c.feet, 9))))
        put(c.lag, 0, scale(CENTRING, (middle[0], middle[1], 0.0)))
    along = add_scaled(scale(SPEED_GAIN, error), LAG_GAIN, get(c.lag, 0))
    along = add_scaled(along, c.ramped[2], cross(UP, wanted))  # Centripetal.
    acceleration = add_scaled(along, HEIGHT_GAIN * (c.height - height) + CLIMB_GAIN * climb_error, normal)
    return scale(MASS, add_scaled(acceleration, GRAVITY, UP))


@compiled
def body_moment(c: Memory, rotation: Mat) -> Vec:
    """Keep the body parallel to the ground, and track the yaw rate and its integral."""
    spin_error = sub(scale(c.ramped[2], UP), apply(rotation, get(c.angular_velocity, 0)))
    c.yaw_error = clip(c.yaw_error + c.dt * spin_error[2], -0.2, 0.2)
    moment = add_scaled(scale(TILT_GAIN, cross(rotation[2], get(c.normal, 0))), SPIN_GAIN, spin_error)
    return add_scaled(moment, YAW_GAIN * c.yaw_error, UP)


@compiled
def level_velocity(c: Memory, yaw: float) -> Vec:
    """The ramped command, along the world's axes."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    return cos * c.ramped[0] - sin * c.ramped[1], sin * c.ramped[0] + cos * c.ramped[1], 0.0


@compiled
def swing_force(c: Memory, leg: int, yaw: float, height: float) -> tuple[Vec, Vec]:
    """The force that pulls a foot back to its swing path, and the path's acceleration."""
    velocity, period, duty = get(c.mean_velocity, 0), c.period, c.duty
    target = foothold(leg, yaw, velocity, c.ramped[2], duty * period)
    target = on_ground(target, get(c.normal, 0), height)
    progress, duration = swing_progress(leg, c.phase, duty), (1.0 - duty) * period
    start, drift = get(c.lift_off, 3 * leg), scale(-1.0, velocity)
    position, speed, acceleration = swing_path(start, target, drift, progress, duration, c.lift)
    pull = scale(SWING_GAIN, sub(position, get(c.feet, 3 * leg)))
    return add_scaled(pull, SWING_DAMPING, sub(speed, get(c.foot_velocities, 3 * leg))), acceleration


@compiled
def stance_force(c: Memory, leg: int) -> Vec:
    """The force with which a stance foot pushes on the ground."""
    sliding = add(get(c.velocity, 0), get(c.foot_velocities, 3 * leg))
    return scale(-1.0, into_cone(add_scaled(get(c.forces, 3 * leg), SLIDE_DAMPING, sliding), get(c.normal, 0)))


@compiled
def drive_leg(c: Memory, leg: int, rotation: Mat, force: Vec, acceleration: Vec) -> None:
    """Torques for a force at the foot, plus the leg's own weight, inertia and damping."""
    pose = leg_pose(c.legs[leg], get(c.q, 3 * leg))
    jacobian = point_jacobian(pose, foot_position(pose, CALF_LENGTH))
    ddq = apply_transposed(inverse_transposed(jacobian), apply_transposed(rotation, acceleration))
    torque = apply_transposed(jacobian, apply_transposed(rotation, force))
    torque = add(torque, link_torque(c.legs[leg], pose, apply_transposed(rotation, scale(GRAVITY, UP)), ddq))
    torque = add_scaled(torque, JOINT_DAMPING, get(c.dq, 3 * leg))
    for joint in range(3):
        c.torque[3 * leg + joint] = clip(torque[joint], -TORQUE_LIMIT[joint], TORQUE_LIMIT[joint])


@compiled
def control(memory: Array) -> None:
    """One tick."""
    c = memory[0]
    rotation = rotation_matrix(get_quat(c.quat))
    yaw = math.atan2(rotation[0][1], rotation[0][0])
    mean = get(c.mean_velocity, 0)
    put(c.mean_velocity, 0, add_scaled(mean, smoothing(c.dt, 0.03), sub(get(c.velocity, 0), mean)))
    run_clock(c)
    height = locate_feet(c, rotation)
    wanted = on_ground(level_velocity(c, yaw), get(c.normal, 0), 0.0)
    share_wrench(c.forces, c.feet, c.stance, get(c.normal, 0), body_force(c, wanted, height), body_moment(c, rotation))
    for leg in range(4):
        force, acceleration = (stance_force(c, leg), ZERO) if c.stance[leg] else swing_force(c, leg, yaw, height)
        drive_leg(c, leg, rotation, force, acceleration)


def kernel(address: int) -> None:
    control(array_at(address, 1, MEMORY))
