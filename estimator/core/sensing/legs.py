"""Each leg's geometry, the force on its foot, and whether it is in contact. Base frame."""

from typing import Annotated

from estimator.core.sensing.force_sensor import ForceSensor, compare, force_without_torques
from estimator.core.sensing.joints import JOINT_TIMEOUT, Joints
from estimator.robot.kinematics import LegPose, calf_spin, foot_position, point_jacobian
from estimator.robot.model import RobotModel
from estimator.robot.statics import compensated_torque
from estimator.sample import reading
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import put_quat
from estimator.toolkit.records import Array, Quaternion, Record, Vector
from estimator.toolkit.vectors import (
    UP,
    Vec,
    add_scaled,
    apply,
    get,
    inverse_transposed,
    norm,
    put,
    scale,
    smoothing,
    sub,
    within,
)

FORCE_SMOOTHING = 0.0048
"""s."""
UPRIGHT_SHARE = 0.8
"""Of the vertical force, that counts when it is more than the force along the body's z, as on the hind legs."""
SLOW_JOINTS = 0.022
"""s. From joints this far apart, a swinging leg's acceleration is a guess, and its force could pass for a contact."""


class Leg(Record):
    foot: Vector
    foot_velocity: Vector
    """The paper's fk, from the IMU, and J dφ."""
    calf_axis: Vector
    calf_spin: Vector
    calf_quat: Quaternion
    torque_t: float
    """When the torques were last usable."""
    force: Vector
    """Of the ground on the foot."""
    lost: Vector
    """N·m that the joints are known to lose beyond the description's, and that `force` allows for."""
    spare_torque: Vector
    to_force: Annotated[Array, 9]
    """The part of the torques that reaches the foot, and J⁻ᵀ, which makes the force of it."""
    own_force: float
    """What moving the leg itself takes, as a force at the foot."""
    force_up: float
    """Low-passed."""
    sensor: ForceSensor
    stance_time: float
    contact: bool


@compiled
def place_leg(leg: Leg, robot: RobotModel, pose: LegPose, dq: Vec, calf_length: float, calf_rate: float) -> None:
    foot = foot_position(pose, calf_length)
    put(leg.foot, 0, sub(foot, get(robot.imu_position, 0)))
    put(leg.foot_velocity, 0, add_scaled(apply(point_jacobian(pose, foot), dq), calf_rate, pose.calf_axis))
    put(leg.calf_axis, 0, pose.calf_axis)
    put(leg.calf_spin, 0, calf_spin(pose, dq))
    put_quat(leg.calf_quat, pose.calf_quat)


@compiled
def has_torques(row: Array, i: int, robot: RobotModel) -> bool:
    return within(row, reading.TAU + 3 * i, 3, reading.MAX_TAU * robot.force_scale * robot.length_scale)


@compiled
def has_sensor(row: Array, i: int, robot: RobotModel) -> bool:
    return abs(row[reading.FOOT_FORCE + i]) <= reading.MAX_FORCE * robot.force_scale


@compiled
def lacks_torques(leg: Leg, t: float) -> bool:
    """For longer than a stray reading."""
    return not abs(t - leg.torque_t) < JOINT_TIMEOUT


@compiled
def feel_ground(
    leg: Leg,
    i: int,
    robot: RobotModel,
    joints: Joints,
    pose: LegPose,
    calf_length: float,
    acc: Vec,
    row: Array,
    dt: float,
) -> None:
    """The force on the foot from the torques, or else from its sensor. A stray torque leaves it as it was."""
    value = row[reading.FOOT_FORCE + i]
    if has_torques(row, i, robot):
        raw, dq, ddq = get(row, reading.TAU + 3 * i), get(joints.dq, 3 * i), get(joints.ddq, 3 * i)
        to_force = inverse_transposed(point_jacobian(pose, foot_position(pose, calf_length)))
        reaching = compensated_torque(robot.legs[i], pose, raw, acc, dq, ddq)
        put(leg.force, 0, scale(-1.0, apply(to_force, sub(reaching, get(leg.lost, 0)))))
        put(leg.spare_torque, 0, reaching)
        for k in range(3):
            put(leg.to_force, 3 * k, to_force[k])
        leg.own_force = norm(apply(to_force, sub(raw, reaching)))
        leg.torque_t = joints.t
        if has_sensor(row, i, robot):
            compare(leg.sensor, value, leg.force[2], dt)
    elif lacks_torques(leg, joints.t):
        leg.own_force = 0.0
        force = force_without_torques(leg.sensor, value, robot.mass, dt) if has_sensor(row, i, robot) else 0.0
        put(leg.force, 0, scale(force, UP))


@compiled
def detect_contact(leg: Leg, vertical: float, on: float, off: float, refined: bool, dt: float) -> None:
    """Thresholds on the force that lifts the body: `on` to make contact, and `off` to leave it."""
    force = max(leg.force[2], UPRIGHT_SHARE * vertical) if refined and vertical > 0.0 else leg.force[2]
    leg.force_up += smoothing(dt, FORCE_SMOOTHING) * (force - leg.force_up)
    if refined:
        on += min(dt / SLOW_JOINTS, 1.0) * leg.own_force
    pulled = refined and force < 0.0  # The ground cannot pull, so this need not wait for the low-pass.
    leg.contact = leg.force_up > (off if leg.contact else on) and not pulled
    leg.stance_time = leg.stance_time + dt if leg.contact else 0.0
