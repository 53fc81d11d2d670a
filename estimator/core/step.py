"""One sample through the filter: the paper's Algorithm 1, with what a running robot needs around it.

Only this file, and those that read the result, take the whole `Filter`.
"""

import math

from estimator.core import status
from estimator.core.kalman.heading import carry_covariance, write_turn
from estimator.core.kalman.update import correct_mean
from estimator.core.memory import Filter, Setup, Workspace
from estimator.core.odom import restart_odom, undo_corrections
from estimator.core.output import Output, write_state
from estimator.core.refinements import drift, recovery, rest, trust
from estimator.core.refinements.compliance import CREEP
from estimator.core.refinements.footholds import lift, plant, supported
from estimator.core.refinements.grip import is_slippery
from estimator.core.refinements.ground import age_plunge
from estimator.core.refinements.inertial import LONG_STEP
from estimator.core.refinements.motors import learn_motors
from estimator.core.refinements.noise import scale_noise
from estimator.core.refinements.pairs import ROUGH
from estimator.core.refinements.startup import looks_quiet, start_belief
from estimator.core.refinements.wear import age_wear
from estimator.core.sensing import joints
from estimator.core.sensing.attitude import read_attitude
from estimator.core.sensing.clock import MAX_STEP, accept_time
from estimator.core.sensing.dead_joints import find_dead_joints, has_dead_joint
from estimator.core.sensing.imu import accept_imu
from estimator.core.sensing.legs import has_torques, lacks_torques
from estimator.core.stages.correction import linearise, loss_scale, next_group, robust_weight, update_covariance
from estimator.core.stages.learning import learn
from estimator.core.stages.legs import find_contact, read_leg
from estimator.core.stages.prediction import predict
from estimator.core.stages.slipping import find_slip, note_offsets, use_slides
from estimator.core.stages.stance import follow_foot, has_stood, keep_foothold, survey_foothold
from estimator.sample import reading
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array
from estimator.toolkit.vectors import ZERO, get, norm, put

UPDATE_PERIOD = 0.0035
"""s. Leg readings share their errors for far longer, so reading them more often would only cost time."""
MOST_GLIDE = 0.25
"""m/s. Where even the steadiest foot slides faster, the estimate is not trusted."""
SLID = 0.95
"""A foot whose weight has fallen by this much has left its foothold, and gets a new one."""


@compiled
def step(setup: Setup, f: Filter, work: Workspace, row: Array, out: Output) -> None:
    legs = remaining = advance(setup, f, work, row)
    while remaining:
        group = next_group(setup.parts, remaining)
        rows = linearise(setup.parts, f.belief, work.update, work.sigma, f.limbs, f.imu, f.noise, group)
        k = loss_scale(setup, f.noise, rows)
        weight = 1.0 if f.recovery.forced_time > 0.0 else robust_weight(setup, work.update, rows, k)
        correct_mean(f.belief, work.update, rows, k * weight)
        update_covariance(setup.parts, f.belief, work.update, f.footholds, f.noise, group, rows, weight)
        remaining -= group
    finish(setup, f, work, legs, row, out)


@compiled
def advance(setup: Setup, f: Filter, work: Workspace, row: Array) -> int:
    """Check the reading, predict, and place the legs. Returns the legs to measure, as bits."""
    f.trust.status = 0
    if f.started and accept_time(f.clock, row[reading.TIME]):
        take_imu(setup, f, work, row)
    elif f.started or not start(setup, f, row):
        f.trust.status = status.BAD_SAMPLE
        return 0
    for first, end, low, high in reading.BOUNDS:
        for k in range(first, end):
            if row[k] < low or row[k] > high:
                f.trust.status |= status.BAD_SAMPLE
    if not take_joints(setup, f, row):
        return 0
    dt = f.clock.t - f.noise.t if f.joints.dt < joints.JOINT_TIMEOUT else joints.JOINT_TIMEOUT
    if setup.parts.sensor_model and dt < UPDATE_PERIOD:
        return 0
    f.noise.t, f.noise.dt, size = f.clock.t, dt, setup.robot.length_scale
    scale_noise(f.noise, min(f.pairs.scatter, ROUGH * size), size, setup.settings, setup.parts, f.rest.still)
    legs = 0
    for i in range(4):
        if has_dead_joint(f.dead, i):
            leave_out(f, i)
        elif take_leg(setup, f, work, i, row):
            legs |= 1 << i
    use_slides(setup, f.belief, work.update, f.grip, f.limbs, legs, get(f.terrain.normal, 0), f.clock.t)
    return legs


@compiled
def start(setup: Setup, f: Filter, row: Array) -> bool:
    read_attitude(f.attitude, setup.robot, row, math.inf)
    f.started = math.isfinite(row[reading.TIME]) and accept_imu(f.imu, f.attitude, setup.robot, row, math.inf)
    if f.started:
        f.clock.t = f.joints.t = row[reading.TIME]
        start_pose(setup, f, row)
        put(f.rest.mean_acc, 0, get(f.imu.acc, 0))
    return f.started


@compiled
def start_pose(setup: Setup, f: Filter, row: Array) -> None:
    start_belief(f.belief, f.imu, row, setup.robot, setup.settings, setup.parts)
    restart_odom(f.odom, f.belief)
    if setup.refined:
        write_turn(f.belief, f.belief.turn)


@compiled
def take_imu(setup: Setup, f: Filter, work: Workspace, row: Array) -> None:
    dt, standing = f.clock.dt, supported(f.footholds)
    if f.clock.jumped:  # Whatever the robot did meanwhile, the legs must set the velocity afresh.
        f.recovery.air_time, f.joints.t = MAX_STEP, f.clock.t - 2.0 * joints.JOINT_TIMEOUT
        drift.count_pause(f.drift, f.belief, f.clock.skipped)
    if f.clock.jumped or dt > LONG_STEP:
        f.trust.status |= status.GAP
    read_attitude(f.attitude, setup.robot, row, dt)
    if not accept_imu(f.imu, f.attitude, setup.robot, row, dt):
        f.trust.status |= status.BAD_SAMPLE
    trust.weigh_robot(f.trust, get(f.imu.acc, 0), dt)
    rest.detect_rest(f.rest, f.belief, f.clock, f.imu, f.joints, standing)
    predict(setup, f.belief, f.odom, work, f.imu, f.attitude, f.rest, standing, dt)
    drift.count_time(f.drift, f.recovery.air_time, f.grip.veer, dt)
    f.trust.status |= recovery.watch_support(
        f.recovery, f.belief, work.update, f.footholds, setup.parts, f.rest.still, dt
    )


@compiled
def take_joints(setup: Setup, f: Filter, row: Array) -> bool:
    """True if the sample has new, believable joints."""
    if f.clock.t - f.joints.t > joints.JOINT_TIMEOUT:
        f.grip.veer = 0.0
        for i in range(4):
            lift(f.belief, f.footholds[i], i)
            f.limbs[i].leg.contact = False
    if not joints.joints_are_new(f.joints, row, f.clock.t):
        return False
    if not f.joints.seen and f.clock.t - f.joints.t < joints.JOINT_TIMEOUT and not looks_quiet(f.imu, row):
        start_pose(setup, f, row)  # The IMU alone may look quiet.
    if not joints.accept_joints(f.joints, row, f.clock.t):
        f.trust.status |= status.BAD_SAMPLE
        return False
    if setup.parts.sensor_model and not f.rest.still and not f.dead.bits:
        joints.learn_dq_gain(f.joints, row)
    joints.read_joints(f.joints, row)
    find_dead_joints(f.dead, f.joints, row)
    for i in range(4):
        if not (has_torques(row, i, setup.robot) or lacks_torques(f.limbs[i].leg, f.joints.t)):
            f.trust.status |= status.BAD_SAMPLE
    if f.joints.dt > joints.JOINT_TIMEOUT:
        rest.restart_joint_means(f.rest, f.joints)
    return True


@compiled
def take_leg(setup: Setup, f: Filter, work: Workspace, i: int, row: Array) -> bool:
    """True if it can be measured now."""
    limb, foothold, normal, still = f.limbs[i], f.footholds[i], get(f.terrain.normal, 0), f.rest.still
    planted, dt = foothold.planted, min(f.noise.dt, joints.JOINT_TIMEOUT)
    read_leg(setup, limb, i, f.belief, f.pairs.gains, f.motors, f.imu, f.joints, row, planted, still, dt)
    find_contact(setup, limb.leg, f.belief, f.noise, still)
    if not planted and LONG_STEP < f.joints.dt < math.inf:
        limb.leg.stance_time = 0.0  # After a gap, the torque that swings a leg passes for a load, and is no stance yet.
    follow_foot(setup, f.belief, limb, i, f.imu, normal, f.pairs.gains[CREEP], planted, still, dt)
    settled, stable = limb.leg.stance_time > setup.settings.settle_time, row[reading.STABLE_CONTACT + i]
    if settled:
        keep_foothold(setup, f.belief, work.update, foothold, limb, i, normal, f.noise, still)
    if limb.leg.contact:
        find_slip(setup, f.belief, f.grip, f.motors, limb, i, f.imu, f.joints, normal, stable, planted, dt)
    if not still and limb.leg.torque_t == f.joints.t:
        learn_motors(f.motors, limb.swing, limb.leg, i, f.joints, setup.robot, dt)
    if settled:
        return planted
    scatter, settling = f.pairs.scatter, f.trust.settling_time > 0.0
    if has_stood(foothold) and survey_foothold(
        setup, f.belief, work.update, f.footholds, i, f.terrain, f.level, scatter, settling
    ):
        drift.count_step(f.drift, f.terrain, f.level.holding)
    lift(f.belief, foothold, i)
    return False


@compiled
def leave_out(f: Filter, i: int) -> None:
    """A leg of which nothing is known."""
    leg = f.limbs[i].leg
    lift(f.belief, f.footholds[i], i)
    f.footholds[i].known, f.footholds[i].age = False, 0.0
    leg.contact, leg.stance_time, leg.force_up, leg.torque_t = False, 0.0, 0.0, f.joints.t
    put(leg.force, 0, ZERO)


@compiled
def finish(setup: Setup, f: Filter, work: Workspace, measured: int, row: Array, out: Output) -> None:
    """What follows the legs' updates."""
    parts = setup.parts
    if measured:
        for i in range(4):
            if parts.weighted_covariance and f.footholds[i].slip > SLID:
                plant(f.belief, work.update, f.footholds[i], f.limbs[i], i, f.noise)
        if parts.plunge and not f.rest.still:
            age_plunge(f.belief, f.noise.dt)
        f.trust.status |= recovery.watch_weights(f.recovery, f.belief, f.footholds, parts, f.noise.dt)
        f.trust.status |= recovery.watch_slides(f.belief, norm(get(f.grip.misfit, 0)), parts, f.noise.dt)
    if f.noise.t == f.clock.t:
        note_offsets(f.belief, f.limbs, f.footholds)
    if measured and setup.refined:
        slippery = is_slippery(f.grip)
        learn(
            setup, f.pairs, work.pairs, f.belief, f.limbs, f.footholds, f.joints, f.rest, f.terrain, f.drift, slippery
        )
    if f.noise.t == f.clock.t or not supported(f.footholds):
        carry_covariance(f.belief, work.update.correction, work.update.solved)
    if measured and parts.sensor_model and not f.rest.still:
        age_wear(f.belief, setup.settings, work.update.correction, f.noise.dt)
    if f.grip.glide > MOST_GLIDE * setup.robot.length_scale:
        f.trust.status |= status.SLIDING
    trust.assess(f.trust, f.belief, f.rest.still, f.recovery.forced_time > 0.0, f.clock.dt)
    undo_corrections(f.odom, f.belief)
    write_state(setup, f, row[reading.TIME], out)
