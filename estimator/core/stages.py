"""The stages of a step, each of which hands the parts what they use. `step.py` puts them in order."""

import math

from estimator import reading
from estimator.core import status
from estimator.core.memory import Filter, Setup, Workspace
from estimator.core.paper.belief import ATTITUDE, FOOTHOLDS, GYRO_BIAS
from estimator.core.paper.calves import plausible, start_calf, track_length
from estimator.core.paper.measurement import foot_motion
from estimator.core.paper.propagation import LONG_STEP, add_process_noise, imu_input, move, propagate_covariance
from estimator.core.paper.unscented import unscented_predict
from estimator.core.paper.update import Update
from estimator.core.refinements.drift import count_flight, count_pause, count_step
from estimator.core.refinements.flex import CREEP, calf_length, feel_torques, follow_load, guess_torques, unbent
from estimator.core.refinements.footholds import lift, loosen, plant, roll, supported
from estimator.core.refinements.ground import (
    age_ground,
    creep,
    follow_ground,
    land,
    plunge,
    skid,
    start_ground,
    watch_swing,
)
from estimator.core.refinements.level import hold_height, level_pair
from estimator.core.refinements.pairs import ROUGH, is_sliding, start_pairs
from estimator.core.refinements.recovery import FORCED_TIME, bound_acc_bias, watch_support, watch_weights
from estimator.core.refinements.rest import (
    detect_rest,
    hold_still,
    rest_noise,
    restart_joint_means,
    resting,
    watch_feet,
)
from estimator.core.refinements.roughness import scale_noise, start_roughness
from estimator.core.refinements.startup import looks_busy, looks_quiet, start_belief
from estimator.core.refinements.terrain import seems_level, start_terrain, survey
from estimator.core.refinements.trust import SETTLE_TIME, weigh_robot
from estimator.core.sensing.clock import MAX_STEP, start_clock
from estimator.core.sensing.imu import accept_imu, start_imu
from estimator.core.sensing.joints import JOINT_TIMEOUT, accept_joints, joints_are_new, learn_dq_gain, read_joints
from estimator.core.sensing.legs import (
    detect_contact,
    feel_ground,
    has_torques,
    lacks_torques,
    lift_force,
    place_leg,
    start_leg,
)
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, quat_rotate
from estimator.toolkit.records import Array
from estimator.toolkit.vectors import ZERO, Vec, add, add_scaled, clip, cross, get, norm, put, scale, smoothing

REVIEW_TIME = 0.06
"""s after a quiet start, in which it may yet prove to have been a chance moment of a walk."""
SHORTEST_STANCE = 0.04
"""s. A briefer touch says nothing of the terrain."""
UPDATE_PERIOD = 0.0035
"""s. Leg readings share their errors for far longer, so reading them more often would only cost time."""
STRIDE = 0.4
"""s."""
SLID = 0.95
"""A foot whose weight has fallen by this much has left its foothold, and gets a new one."""


@compiled
def start(setup: Setup, f: Filter, row: Array) -> None:
    robot = setup.robot
    start_clock(f.clock, row[reading.TIME])
    start_imu(f.imu, robot, row)
    begin_belief(setup, f, looks_quiet(f.imu, row))
    for i in range(4):
        start_leg(f.legs[i], robot)
        start_calf(f.calves[i], robot.legs[i].calf_length)
    start_terrain(f.terrain)
    start_pairs(f.pairs, robot, setup.parts)
    put(f.rest.mean_acc, 0, get(f.imu.acc, 0))
    f.joints.t, f.started = f.clock.t, True


@compiled
def begin_belief(setup: Setup, f: Filter, quiet: bool) -> None:
    start_belief(f.belief, f.imu, quiet, setup.robot, setup.settings, setup.parts)
    start_ground(f.belief, setup.parts)
    start_roughness(f.roughness, setup.robot.length_scale, setup.parts.adaptive_noise and not quiet)
    f.trust.start_t, f.trust.settled_t = f.clock.t, f.clock.t + (0.0 if quiet else SETTLE_TIME)
    f.recovery.forced_time = FORCED_TIME


@compiled
def review_start(setup: Setup, f: Filter, row: Array) -> None:
    """In a walk, the accelerometer may point far from up, and yet look for one sample as it does at rest."""
    began_quiet = f.trust.settled_t == f.trust.start_t
    if began_quiet and 0.0 < f.clock.t - f.trust.start_t < REVIEW_TIME and looks_busy(f.imu, row):
        for i in range(4):
            lift(f.belief, f.footholds[i], i)
        begin_belief(setup, f, False)


@compiled
def read_imu(setup: Setup, f: Filter, row: Array) -> None:
    if f.clock.jumped:  # Whatever the robot did meanwhile, the legs must set the velocity afresh.
        f.recovery.air_time, f.joints.t = MAX_STEP, f.clock.t - 2.0 * JOINT_TIMEOUT
        count_pause(f.drift, f.belief, f.clock.skipped)
    if f.clock.jumped or f.clock.dt > LONG_STEP:
        f.trust.status |= status.GAP
    if not accept_imu(f.imu, setup.robot, row, f.clock.dt):
        f.trust.status |= status.BAD_SAMPLE
    weigh_robot(f.trust, get(f.imu.acc, 0), f.clock.dt)
    detect_rest(f.rest, f.belief, f.clock, f.imu, f.joints, supported(f.footholds))


@compiled
def predict(setup: Setup, f: Filter, work: Workspace) -> None:
    parts, belief, dt = setup.parts, f.belief, f.clock.dt
    gyro, acc = imu_input(f.imu, parts)
    if parts.sensor_model and dt > 0.5 * STRIDE:  # One reading is mostly the stride's own wobble.
        gyro = (0.0, 0.0, f.imu.steady_turn)
    share = smoothing(dt, STRIDE)
    f.imu.smooth_turn += share * (gyro[2] - f.imu.smooth_turn)
    f.imu.steady_turn += share * (f.imu.smooth_turn - f.imu.steady_turn)
    if resting(f.rest, parts) and not supported(f.footholds):  # No foot holds the heading: the gyro only adds noise.
        gyro = get(belief.x, GYRO_BIAS)
    if parts.unscented:
        unscented_predict(belief, work.update, work.sigma, gyro, acc, dt)
    else:
        propagate_covariance(belief, gyro, acc, dt)
        move(belief.x, belief.quat, gyro, acc, dt)
    add_process_noise(belief, f.imu, setup.settings, parts, dt)


@compiled
def bound_drift(setup: Setup, f: Filter, update: Update) -> None:
    """What holds the estimate when no leg does: rest, and a weak pull on a robot that is carried."""
    if resting(f.rest, setup.parts):
        noise = rest_noise(f.rest, setup.settings, setup.parts, f.clock.dt)
        hold_still(f.rest, f.belief, update, f.imu, noise, supported(f.footholds), f.clock.dt)
    f.rest.turned = 0.0
    bound_acc_bias(f.belief, update)
    count_flight(f.drift, f.recovery.air_time, f.clock.dt)
    f.trust.status |= watch_support(f.recovery, f.belief, update, f.footholds, setup.parts, f.rest.still, f.clock.dt)


@compiled
def take_joints(setup: Setup, f: Filter, row: Array) -> bool:
    """True if the sample has new, believable joints."""
    joints = f.joints
    if f.clock.t - joints.t > JOINT_TIMEOUT:
        for i in range(4):
            lift(f.belief, f.footholds[i], i)
            f.legs[i].contact = False
    if not joints_are_new(joints, row, f.clock.t):
        return False
    if not accept_joints(joints, row, f.clock.t):
        f.trust.status |= status.BAD_SAMPLE
        return False
    if setup.parts.sensor_model and not f.rest.still:
        learn_dq_gain(joints, row)
    read_joints(joints, row)
    for i in range(4):
        if not (has_torques(row, i, setup.robot) or lacks_torques(f.legs[i], joints.t)):
            f.trust.status |= status.BAD_SAMPLE
    if joints.dt > JOINT_TIMEOUT:
        restart_joint_means(f.rest, joints)
    return True


@compiled
def legs_are_due(setup: Setup, f: Filter) -> bool:
    """Whether the legs are read, and correct the state, in this sample. If so, set their noise."""
    dt = f.clock.t - f.noise.t if f.joints.dt < JOINT_TIMEOUT else JOINT_TIMEOUT
    if setup.parts.sensor_model and dt < UPDATE_PERIOD:
        return False
    f.noise.t, f.noise.dt = f.clock.t, dt
    scale_noise(
        f.noise, f.roughness, min(f.pairs.scatter, ROUGH * setup.robot.length_scale), setup.settings, setup.parts, dt
    )
    return True


@compiled
def read_leg(setup: Setup, f: Filter, i: int, row: Array) -> None:
    """Its geometry as it is bent, its force and its contact, and the paper's parameter filter."""
    robot, settings, parts, joints, gains = setup.robot, setup.settings, setup.parts, f.joints, f.pairs.gains
    leg, calf, strain, torque = f.legs[i], f.calves[i], f.strains[i], get(row, reading.TAU + 3 * i)
    q, dq, dt = get(joints.q, 3 * i), get(joints.dq, 3 * i), min(f.noise.dt, JOINT_TIMEOUT)
    if has_torques(row, i, robot):
        feel_torques(strain, robot.legs[i], torque, dq, dt)
    pose = place_leg(leg, i, robot, unbent(q, strain, gains), dq)
    length = calf.described if parts.literal_statics else plausible(calf, calf.length)
    feel_ground(leg, i, robot, joints, pose, length, get(f.imu.acc, 0), row, dt)
    vertical = quat_rotate(get_quat(f.belief.quat), get(leg.force, 0))[2]
    lift_force(leg, vertical if parts.sensor_model else leg.force[2], dt)
    if lacks_torques(leg, joints.t):  # A contact flag says nothing of how hard the leg is pushed.
        guess_torques(strain, get(leg.force, 0) if leg.sensor.graded else ZERO, dt)
        pose = place_leg(leg, i, robot, unbent(q, strain, gains), dq)
    follow_load(strain, leg, pose, i, robot, dt)
    if parts.compliance_from_motion:
        length = calf_length(calf, strain, gains, i)
        calf.length, calf.rate = length, 0.0 if f.rest.still else (length - calf.length) / max(dt, 1e-3)
    elif parts.literal_statics and leg.compared:
        track_length(calf, leg, pose, torque, row[reading.FOOT_FORCE + i], f.footholds[i].planted, settings, dt)
    detect_contact(leg, settings, robot.force_scale, f.rest.still, parts.sensor_model, dt)


@compiled
def watch_rest(setup: Setup, f: Filter) -> None:
    """After every leg has been read."""
    if setup.parts.standstill and f.rest.still_time > 0.0:
        watch_feet(f.rest, f.legs, f.calves, clip(f.noise.dt, 1e-4, JOINT_TIMEOUT))


@compiled
def ball(setup: Setup, f: Filter, i: int) -> Vec:
    """From where a foot touches the ground to its centre."""
    return scale(setup.robot.legs[i].foot_radius, get(f.terrain.normal, 0)) if setup.parts.rolling_feet else ZERO


@compiled
def follow_give(setup: Setup, f: Filter, i: int) -> None:
    """Where on or in the ground this foot is, from its foothold."""
    parts, robot, belief, dt = setup.parts, setup.robot, f.belief, f.noise.dt
    leg, give, landing, normal = f.legs[i], f.gives[i], f.landings[i], get(f.terrain.normal, 0)
    strain = f.strains[i]
    if not leg.contact:
        watch_swing(
            landing, belief, foot_motion(belief, leg, f.calves[i], give, get(f.imu.gyro, 0), ZERO, parts), normal
        )
        put(strain.crept, 0, ZERO)
        return
    if parts.sensor_model:
        land(landing, belief, setup.settings, f.imu.stale_share)
    force = quat_rotate(get_quat(belief.quat), get(leg.force, 0))
    plunging, skidding = (plunge(give, landing, leg, normal), skid(landing, leg)) if parts.plunge else (0.0, 0.0)
    if parts.creep:
        spin = quat_rotate(get_quat(belief.quat), add(get(leg.calf_spin, 0), get(f.imu.gyro, 0)))
        creeping = creep(force, normal, 0.0 if f.rest.still else norm(cross(spin, normal)), robot)
        put(strain.crept, 0, add_scaled(get(strain.crept, 0), dt, creeping))
        put(give.creeping, 0, scale(f.pairs.gains[CREEP], creeping))
    if f.footholds[i].planted:
        follow_ground(belief, give, i, plunging, skidding, setup.settings, dt)


@compiled
def leave_foothold(setup: Setup, f: Filter, update: Update, i: int) -> None:
    """At lift-off the foot has come back from its plunge, and its foothold is known best."""
    size, roughness = setup.robot.length_scale, f.roughness.value
    stood = f.footholds[i].planted and f.footholds[i].age > SHORTEST_STANCE
    tilt_std = math.sqrt(max(f.belief.P[ATTITUDE, ATTITUDE], f.belief.P[ATTITUDE + 1, ATTITUDE + 1])) if stood else 0.0
    starting = f.trust.start_t < f.clock.t < f.trust.settled_t
    if stood and setup.parts.level_ground and seems_level(f.terrain, tilt_std) and not starting:
        for j in range(4):
            if j != i and f.footholds[j].planted and f.footholds[j].age > SHORTEST_STANCE:
                level_pair(f.belief, update, f.terrain, i, j, f.pairs.scatter, size)
    if stood and survey(f.terrain, i, get(f.belief.x, FOOTHOLDS + 3 * i), tilt_std, roughness, size):
        if setup.parts.level_ground:
            hold_height(f.level, f.terrain, f.belief, i, setup.settings.ground_noise, roughness, size)
        count_step(f.drift, f.terrain, f.level.holding, is_sliding(f.pairs, setup.robot, 2.0))
    lift(f.belief, f.footholds[i], i)


@compiled
def move_foothold(setup: Setup, f: Filter, update: Update, i: int) -> bool:
    """True if the leg can be measured now."""
    leg, foothold = f.legs[i], f.footholds[i]
    follow_give(setup, f, i)
    if not (leg.contact and leg.stance_time > setup.settings.settle_time):
        leave_foothold(setup, f, update, i)
        return False
    foothold.age = leg.stance_time
    if setup.parts.rolling_feet:
        roll(f.belief, foothold, leg, i, ball(setup, f, i))
    if foothold.planted:
        loosen(f.belief, foothold, i, f.noise, setup.settings, setup.parts, f.rest.still, f.noise.dt)
        return True
    plant(f.belief, update, leg, f.calves[i], f.gives[i], i, f.noise)
    foothold.planted = foothold.known = True
    return False


@compiled
def conclude(setup: Setup, f: Filter, update: Update) -> None:
    """What follows the legs' updates."""
    parts, belief = setup.parts, f.belief
    for i in range(4):
        leg, foothold = f.legs[i], f.footholds[i]
        if parts.weighted_covariance and foothold.slip > SLID:
            plant(belief, update, leg, f.calves[i], f.gives[i], i, f.noise)
    if not f.rest.still:
        age_ground(belief, parts, f.noise.dt)
    f.trust.status |= watch_weights(f.recovery, belief, f.footholds, parts, f.noise.dt)
