"""The stages of a step, each of which hands the parts what they use. `step.py` puts them in order."""

import math

from estimator import reading
from estimator.core import status
from estimator.core.memory import Filter, Setup, Workspace
from estimator.core.paper.belief import ATTITUDE, FOOTHOLDS, GYRO_BIAS
from estimator.core.paper.calves import calf_length, plausible, start_calf, track_length
from estimator.core.paper.measurement import foot_motion
from estimator.core.paper.propagation import LONG_STEP, add_process_noise, imu_input, move, propagate_covariance
from estimator.core.paper.unscented import unscented_predict
from estimator.core.paper.update import Update
from estimator.core.refinements.compliance import (
    age_compliance,
    calf_lag,
    follow_load,
    hand_over_compliance,
    prefer_rigid,
    start_compliance,
    track_compliance,
)
from estimator.core.refinements.drift import count_pause, count_step
from estimator.core.refinements.footholds import lift, loosen, plant, roll, supported
from estimator.core.refinements.ground import (
    age_ground,
    creep,
    doubt_give,
    land,
    plunge,
    start_ground,
    trust_by_load,
    watch_swing,
)
from estimator.core.refinements.level import hold_height
from estimator.core.refinements.recovery import FORCED_TIME, watch_support, watch_weights
from estimator.core.refinements.rest import detect_rest, hold_still, restart_joint_means, resting
from estimator.core.refinements.roughness import scale_noise, start_roughness
from estimator.core.refinements.startup import start_belief
from estimator.core.refinements.terrain import start_terrain, survey
from estimator.core.sensing.clock import MAX_STEP, start_clock
from estimator.core.sensing.imu import accept_imu, start_imu
from estimator.core.sensing.joints import JOINT_TIMEOUT, accept_joints, joints_are_new, learn_dq_gain, read_joints
from estimator.core.sensing.legs import detect_contact, feel_ground, place_leg, start_leg
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, quat_rotate
from estimator.toolkit.records import Array
from estimator.toolkit.vectors import ZERO, Vec, add, cross, get, norm, put, scale

REVIEW_TIME = 0.1
"""s into a stance, when the calf has taken its load."""
SHORTEST_STANCE = 0.04
"""s. A briefer touch says nothing of the terrain."""
UPDATE_PERIOD = 0.0035
"""s. Leg readings share their errors for far longer, so correcting by them more often would only cost time."""
SLID = 0.95
"""A foot whose weight has fallen by this much has left its foothold, and gets a new one."""


@compiled
def start(setup: Setup, f: Filter, row: Array) -> None:
    robot = setup.robot
    start_clock(f.clock, row[reading.TIME])
    start_imu(f.imu, robot, row)
    start_belief(f.belief, f.imu, row, robot, setup.settings, setup.parts)
    for i in range(4):
        f.gives[i].trust = 1.0
        start_leg(f.legs[i], robot)
        start_calf(f.calves[i], robot.legs[i].calf_length)
        start_compliance(f.belief, f.calves[i], i, robot, setup.parts)
    start_roughness(f.roughness, robot.length_scale)
    start_terrain(f.terrain)
    start_ground(f.belief, setup.parts)
    put(f.rest.mean_acc, 0, get(f.imu.acc, 0))
    f.joints.t, f.recovery.forced_time, f.started = f.clock.t, FORCED_TIME, True


@compiled
def read_imu(setup: Setup, f: Filter, row: Array) -> None:
    if f.clock.jumped:  # Whatever the robot did meanwhile, the legs must set the velocity afresh.
        f.recovery.air_time, f.joints.t = MAX_STEP, f.clock.t - 2.0 * JOINT_TIMEOUT
        count_pause(f.drift, f.belief, f.clock.skipped)
    if f.clock.jumped or f.clock.dt > LONG_STEP:
        f.trust.status |= status.GAP
    if not accept_imu(f.imu, setup.robot, row):
        f.trust.status |= status.BAD_SAMPLE
    detect_rest(f.rest, f.belief, f.clock, f.imu, f.joints, supported(f.footholds))


@compiled
def predict(setup: Setup, f: Filter, work: Workspace) -> None:
    parts, belief, dt = setup.parts, f.belief, f.clock.dt
    gyro, acc = imu_input(f.imu, parts)
    if resting(f.rest, parts) and not supported(f.footholds):  # No foot holds the heading: the gyro only adds noise.
        gyro = get(belief.x, GYRO_BIAS)
    if parts.unscented:
        unscented_predict(belief, work.update, work.sigma, gyro, acc, dt)
    else:
        propagate_covariance(belief, gyro, acc, dt)
        move(belief.x, belief.quat, gyro, acc, dt)
    add_process_noise(belief, f.imu, setup.settings, parts, dt)
    if (parts.compliance_from_motion or parts.compensated_statics) and not f.rest.still:
        age_compliance(belief, setup.settings, dt)


@compiled
def bound_drift(setup: Setup, f: Filter, update: Update) -> None:
    """What holds the estimate when no leg does: rest, and a weak pull on a robot that is carried."""
    if resting(f.rest, setup.parts):
        hold_still(f.belief, update, f.imu, setup.settings, supported(f.footholds), f.clock.dt)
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
    if joints.dt > JOINT_TIMEOUT:
        restart_joint_means(f.rest, joints)
    return True


@compiled
def legs_are_due(setup: Setup, f: Filter) -> bool:
    """Whether the legs correct the state in this sample. If so, set their noise."""
    dt = f.clock.t - f.noise.t if f.joints.dt < JOINT_TIMEOUT else JOINT_TIMEOUT
    if setup.parts.sensor_model and dt < UPDATE_PERIOD:
        return False
    f.noise.t, f.noise.dt = f.clock.t, dt
    scale_noise(f.noise, f.roughness, setup.settings, setup.parts, dt)
    return True


@compiled
def read_leg(setup: Setup, f: Filter, i: int, row: Array) -> None:
    """Its geometry and force, the parameter filter, and contact."""
    robot, settings, parts = setup.robot, setup.settings, setup.parts
    leg, calf, planted, still = f.legs[i], f.calves[i], f.footholds[i].planted, f.rest.still
    pose, value, dt = place_leg(leg, i, robot, f.joints), row[reading.FOOT_FORCE + i], min(f.joints.dt, JOINT_TIMEOUT)
    length = calf.described if parts.literal_statics else plausible(calf, calf_length(f.belief.x, calf, i))
    if not feel_ground(leg, i, robot, f.joints, pose, length, get(f.imu.acc, 0), row):
        f.trust.status |= status.BAD_SAMPLE
    if leg.compared and parts.literal_statics:
        track_length(calf, leg, pose, get(row, reading.TAU + 3 * i), value, planted, settings, dt)
    elif leg.compared and parts.compensated_statics and planted and not still:
        track_compliance(calf, leg, pose, value, settings, robot.force_scale, f.noise.share, dt)
    if still:  # Noise on a constant load would teach the filter that the calf is rigid.
        calf.load_rate = 0.0
    else:
        follow_load(calf, leg, calf_lag(f.belief.x, i, robot), robot.force_scale, dt)
    detect_contact(leg, settings, robot.force_scale, still, dt)


@compiled
def ball(setup: Setup, f: Filter, i: int) -> Vec:
    """From where a foot touches the ground to its centre."""
    return scale(setup.robot.legs[i].foot_radius, get(f.terrain.normal, 0)) if setup.parts.rolling_feet else ZERO


@compiled
def follow_give(setup: Setup, f: Filter, i: int) -> None:
    """Where on or in the ground this foot is, from its foothold."""
    parts, robot, belief, dt = setup.parts, setup.robot, f.belief, f.noise.dt
    leg, give, landing, normal = f.legs[i], f.gives[i], f.landings[i], get(f.terrain.normal, 0)
    if not leg.contact:
        motion = foot_motion(belief, leg, f.calves[i], give, i, get(f.imu.gyro, 0), ZERO, parts)
        watch_swing(landing, give, belief, motion, normal)
        return
    if parts.sensor_model:
        land(landing, belief, setup.settings, f.imu.stale_share)
    force, plunging, creeping = quat_rotate(get_quat(belief.quat), get(leg.force, 0)), 0.0, 0.0
    if parts.plunge:
        plunging = plunge(give, landing, leg, normal)
    if parts.creep:
        spin = quat_rotate(get_quat(belief.quat), add(get(leg.calf_spin, 0), get(f.imu.gyro, 0)))
        turn_rate = 0.0 if f.rest.still else norm(cross(spin, normal))
        creeping = creep(give, force, normal, turn_rate, robot, dt)
    if parts.load_weighting:
        give.trust = trust_by_load(force, normal, robot.force_scale)
    if f.footholds[i].planted:
        doubt_give(belief, i, plunging, creeping, setup.settings, dt)


@compiled
def leave_foothold(setup: Setup, f: Filter, i: int) -> None:
    """At lift-off the foot has come back from its plunge, and its foothold is known best."""
    size, roughness = setup.robot.length_scale, f.roughness.value
    stood = f.footholds[i].planted and f.footholds[i].age > SHORTEST_STANCE
    tilt_std = math.sqrt(max(f.belief.P[ATTITUDE, ATTITUDE], f.belief.P[ATTITUDE + 1, ATTITUDE + 1])) if stood else 0.0
    if stood and survey(f.terrain, i, get(f.belief.x, FOOTHOLDS + 3 * i), tilt_std, roughness, size):
        if setup.parts.level_ground:
            hold_height(f.level, f.terrain, f.belief, i, setup.settings.ground_noise, roughness, size)
        count_step(f.drift, f.terrain, f.level.holding)
    lift(f.belief, f.footholds[i], i)


@compiled
def move_foothold(setup: Setup, f: Filter, update: Update, i: int, due: bool) -> bool:
    """True if the leg can be measured now."""
    leg, foothold = f.legs[i], f.footholds[i]
    if due or not leg.contact:
        follow_give(setup, f, i)
    if not (leg.contact and leg.stance_time > setup.settings.settle_time):
        leave_foothold(setup, f, i)
        return False
    if not due:
        return False
    foothold.age = leg.stance_time
    if setup.parts.rolling_feet:
        roll(f.belief, foothold, leg, i, ball(setup, f, i))
    if foothold.planted:
        loosen(f.belief, foothold, i, f.noise, setup.settings, setup.parts, f.rest.still, f.noise.dt)
        return True
    plant(f.belief, update, leg, f.calves[i], f.gives[i], i, f.noise, setup.parts)
    foothold.planted = foothold.fresh = True
    return False


@compiled
def conclude(setup: Setup, f: Filter, update: Update) -> None:
    """What follows the legs' updates."""
    robot, parts, belief = setup.robot, setup.parts, f.belief
    for i in range(4):
        leg, foothold = f.legs[i], f.footholds[i]
        if parts.weighted_covariance and foothold.slip > SLID:
            plant(belief, update, leg, f.calves[i], f.gives[i], i, f.noise, parts)
        if foothold.planted and foothold.fresh and leg.stance_time > REVIEW_TIME and foothold.weight > 0.3:
            foothold.fresh = False
            if parts.compensated_statics:
                hand_over_compliance(belief, update, f.calves[i], leg, i, robot)
            if parts.compliance_from_motion:
                prefer_rigid(belief, update, i, robot)
    if not f.rest.still:
        age_ground(belief, parts, f.noise.dt)
    f.trust.status |= watch_weights(f.recovery, belief, f.footholds, parts, f.noise.dt)
