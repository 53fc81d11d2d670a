"""From a leg's joints to its foot: where it is, what it carries, and whether it is in contact."""

from estimator.core.kalman.belief import CALF_LAG, JOINT_LAG, VEER, VELOCITY, ZEROS, Belief
from estimator.core.memory import Setup
from estimator.core.paper.calves import plausible, predict_length, statics_update
from estimator.core.refinements.compliance import (
    CALVES,
    DELAY,
    bend,
    follow_load,
    follow_torques,
    give,
    holding_torques,
    levers,
)
from estimator.core.refinements.leg_model import Limb
from estimator.core.refinements.motors import Motors, clear_loss
from estimator.core.refinements.noise import LegNoise
from estimator.core.refinements.slip import follow_bending
from estimator.core.refinements.wear import zeros
from estimator.core.sensing.force_sensor import agrees, in_newtons
from estimator.core.sensing.imu import Imu
from estimator.core.sensing.joints import JOINT_TIMEOUT, Joints
from estimator.core.sensing.legs import (
    Leg,
    detect_contact,
    feel_ground,
    has_sensor,
    has_torques,
    lacks_torques,
    place_leg,
)
from estimator.robot.kinematics import LegPose, leg_pose
from estimator.robot.model import RobotModel
from estimator.robot.statics import friction_torque
from estimator.sample import reading
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, quat_conjugate, quat_rotate
from estimator.toolkit.records import Array
from estimator.toolkit.vectors import ZERO, add, add_scaled, apply, cross, get, put, scale, smoothing, sub

RESTING_FORCE = 10.0
"""N. A foot that is not moving is in contact under a lighter load."""


@compiled
def read_leg(
    setup: Setup,
    limb: Limb,
    i: int,
    belief: Belief,
    gains: Array,
    motors: Motors,
    imu: Imu,
    joints: Joints,
    row: Array,
    planted: bool,
    still: bool,
    dt: float,
) -> None:
    """Its force, and its geometry as that bends it. The published dual filters run their parameter filter here."""
    robot, parts, leg, calf, strain = setup.robot, setup.parts, limb.leg, limb.calf, limb.strain
    q, dq, torque = get(joints.q, 3 * i), get(joints.dq, 3 * i), get(row, reading.TAU + 3 * i)
    q = add(q, zeros(belief.x, robot, i))
    hip = thigh = knee = (0.0, 0.0)
    if parts.sensor_model:
        hip, thigh = clear_loss(motors, joints, i, 0, robot), clear_loss(motors, joints, i, 1, robot)
        knee = clear_loss(motors, joints, i, 2, robot)
    put(leg.lost, 0, (hip[0], thigh[0], knee[0]))
    if has_torques(row, i, robot):
        friction = add(friction_torque(robot.legs[i], dq), (hip[1], thigh[1], knee[1]))
        follow_torques(strain, belief, sub(torque, friction), robot, dt)
    pose = leg_pose(robot.legs[i], add(q, give(strain, gains)))
    length = calf.described if parts.literal_statics else plausible(calf, calf.length)
    # A rocking body shakes its legs more than its IMU, and moving them takes some of their torque.
    shaking = cross(get(imu.spin_up, 0), sub(pose.knee, get(robot.imu_position, 0))) if parts.sensor_model else ZERO
    feel_ground(leg, i, robot, joints, pose, length, add(get(imu.acc, 0), shaking), row, dt)
    if lacks_torques(leg, joints.t):  # A contact flag says nothing of how hard the leg is pushed.
        holding = holding_torques(strain, get(leg.force, 0)) if leg.sensor.graded else ZERO
        follow_torques(strain, belief, holding, robot, dt)
        pose = leg_pose(robot.legs[i], add(q, give(strain, gains)))
    follow_load(strain, belief, gains, leg, pose, robot, i, dt)
    follow_bending(limb.slip, strain, gains, robot, i, get(joints.ddq, 3 * i), smoothing(dt, belief.x[JOINT_LAG]))
    differentiate_foot(limb, i, belief, gains, robot, pose)
    if parts.compliance_from_motion:
        length = calf.described - gains[CALVES + i] * strain.load
        calf.length, calf.rate = length, 0.0 if still else (length - calf.length) / max(dt, 1e-3)
    elif parts.literal_statics and has_torques(row, i, robot) and has_sensor(row, i, robot):
        predict_length(calf, setup.settings.calf_noise, dt)
        if planted and agrees(leg.sensor, 0.5, robot.force_scale):
            force = in_newtons(leg.sensor, row[reading.FOOT_FORCE + i], robot.force_scale)
            statics_update(calf, pose, torque, force, setup.settings.force_noise)
    place_leg(leg, robot, pose, dq, calf.length, calf.rate)
    velocity = quat_rotate(quat_conjugate(get_quat(belief.quat)), get(belief.x, VELOCITY))
    put(strain.passing, 0, sub(cross(get(leg.foot, 0), get(imu.gyro, 0)), velocity))
    put(leg.foot, 0, add_scaled(get(leg.foot, 0), gains[DELAY], get(strain.passing, 0)))
    was_resting, limb.resting = limb.resting, still and planted and parts.standstill
    if limb.resting and not was_resting:
        put(limb.resting_foot, 0, quat_rotate(get_quat(belief.quat), get(leg.foot, 0)))


@compiled
def differentiate_foot(limb: Limb, i: int, belief: Belief, gains: Array, robot: RobotModel, pose: LegPose) -> None:
    strain, foot_by, jacobian = limb.strain, limb.foot_by, levers(limb.strain)
    put(foot_by[0], 0, apply(jacobian, bend(strain.twist_by_lag, gains)))
    put(foot_by[CALF_LAG - JOINT_LAG], 0, scale(-gains[CALVES + i] * strain.load_by_lag, pose.calf_axis))
    for k in range(2):
        put(foot_by[ZEROS + k - JOINT_LAG], 0, apply(jacobian, get(robot.zero_joints[k], 3 * i)))
    for k in range(VEER - JOINT_LAG):
        limb.read_with[k] = belief.x[JOINT_LAG + k]


@compiled
def find_contact(setup: Setup, leg: Leg, belief: Belief, noise: LegNoise, still: bool) -> None:
    settings, dt = setup.settings, min(noise.dt, JOINT_TIMEOUT)
    on = RESTING_FORCE * setup.robot.force_scale if still else settings.contact_force * noise.contact_share
    vertical = quat_rotate(get_quat(belief.quat), get(leg.force, 0))[2]
    detect_contact(leg, vertical, on, on * settings.release_share, setup.parts.sensor_model, dt)
