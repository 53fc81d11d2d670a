"""A step of `Go2Walk-v1` and v2, compiled: the ticks, the observation, the reward and the critic's truth."""

import math
from typing import Annotated, Any

import numpy as np

from controllers import joints
from controllers.gait import swing_progress
from estimator.robot import FOOT_RADIUS
from estimator.sample import reading
from estimator.toolkit.jit import compiled
from estimator.toolkit.native import array_at
from estimator.toolkit.quaternions import get_quat, rotation_matrix
from estimator.toolkit.records import Array, Record, Vector
from estimator.toolkit.thread_pool import claim, report, wait_for
from estimator.toolkit.vectors import apply_transposed, get, norm, put
from sim.body.probes import PROBES
from sim.body.truth import STANCE_FORCE, TRUTH, has_fallen
from sim.clock import RATE
from sim.loop.tick import FROZEN, TARGETS, Loop, tick, world_of
from sim.motors.drives import hold

TICKS = round(joints.STEP * RATE)
START_TICKS = 250
"""Half a second of standing in each reset, in which the filter starts."""
STAGES, STAGE_STEPS, PUSH_STEPS = 4, 250, 5
"""An episode has stages of 5 s, each with a command and a push of 0.1 s. A longer one repeats them."""
DUTY, LIFT, HEIGHT = 0.55, 0.06, 0.28
"""The gait that is rewarded: the share of stance, and the heights of a swing and of the base over the feet, in m."""
REWARD_WEIGHTS = {
    "velocity": 1.5,
    "turn": 0.75,
    "gait": 1.0,
    "clearance": -150.0,
    "slip": -0.3,
    "bounce": -1.0,
    "sway": -0.05,
    "tilt": -8.0,
    "height": -60.0,
    "hips": -1.0,
    "action_rate": -0.1,
    "torque": -1e-4,
    "fall": -20.0,
}
TERMS = tuple(REWARD_WEIGHTS)
PRIVILEGED = 29
WAIT, START, STEP = range(3)


class Walker(Record):
    loop: Loop
    order: int
    """What the next call does with it."""
    sees_truth: bool
    as_deployed: bool
    """Its clock is that of Unitree's deployer: a step ahead, and at rest under a small command. It is then to stand."""
    commands: Annotated[Array, (STAGES, 3)]
    steps: int
    action: Annotated[Array, 12]
    last_action: Annotated[Array, 12]
    targets: Annotated[Array, 12]
    ground: Annotated[Array, 4]
    """The height at which each foot last stood."""
    command: Vector
    observation: Annotated[Array, joints.OBSERVATIONS]
    privileged: Annotated[Array, PRIVILEGED]
    terms: Annotated[Any, (), np.dtype([(name, "f8") for name in TERMS])]
    """Before their weights."""
    unstable: bool
    fell: bool


@compiled
def phase_of(w: Walker) -> float:
    return (w.steps + w.as_deployed) * joints.STEP / joints.PERIOD


@compiled
def is_to_stand(w: Walker) -> bool:
    return w.as_deployed and norm(get(w.command, 0)) < joints.STANDING


@compiled
def height_over_feet(w: Walker, truth: Any) -> float:
    return truth.position[2] - 0.25 * (w.ground[0] + w.ground[1] + w.ground[2] + w.ground[3])


@compiled
def act(w: Walker) -> None:
    joints.joint_targets(w.action, w.targets)
    hold(world_of(w.loop).drives, w.targets, joints.STIFFNESS, joints.DAMPING)
    for _ in range(TICKS if w.loop.estimator.code else 0):  # With an estimator in Python, they have been run.
        tick(w.loop, TARGETS)
    w.steps += 1


@compiled
def judge_feet(w: Walker, truth: Any, probes: Any) -> tuple[float, float, float]:
    """The share of feet that are where the clock wants them, and the squared errors in a swing's height and in slip."""
    right = errors = slips = 0.0
    for leg in range(4):
        progress, down = swing_progress(leg, phase_of(w), DUTY), truth.foot_force[leg] > STANCE_FORCE
        progress = -1.0 if is_to_stand(w) else progress
        right += 0.25 * (down == (progress < 0.0))
        if progress >= 0.0:
            errors += (probes.foot_position[3 * leg + 2] - w.ground[leg] - LIFT * math.sin(math.pi * progress)) ** 2
        slips += min(truth.slip_speed[leg], 1.0) ** 2
    return right, errors, slips


@compiled
def judge(w: Walker, truth: Any, probes: Any) -> None:
    rotation, spin, terms = rotation_matrix(get_quat(truth.quat_wxyz)), truth.angular_velocity, w.terms
    vx, vy, vz = apply_transposed(rotation, get(truth.velocity, 0))
    height, w.unstable = height_over_feet(w, truth), world_of(w.loop).unstable
    terms.fall = w.fell = w.unstable or has_fallen(truth.quat_wxyz, height + FOOT_RADIUS)
    terms.gait, errors, terms.slip = judge_feet(w, truth, probes)
    terms.action_rate = terms.torque = hips = 0.0
    for k in range(12):
        terms.action_rate += (w.action[k] - w.last_action[k]) ** 2
        terms.torque += probes.tau[k] ** 2
        hips += truth.q[k] ** 2 if k % 3 == 0 else 0.0
        w.last_action[k] = w.action[k]
    terms.velocity = math.exp(-((vx - w.command[0]) ** 2 + (vy - w.command[1]) ** 2) / 0.08)
    terms.turn = math.exp(-((spin[2] - w.command[2]) ** 2) / 0.15)
    terms.clearance, terms.bounce, terms.hips = min(errors, 0.01), min(vz * vz, 1.0), min(hips, 0.5)
    terms.sway, terms.tilt = min(spin[0] ** 2 + spin[1] ** 2, 20.0), min(1.0 - rotation[2][2] ** 2, 0.1)
    terms.height = min((height - HEIGHT) ** 2, 0.01)


@compiled
def look(w: Walker, truth: Any, probes: Any) -> None:
    """The policy's observation, and the critic's."""
    world, out, state = world_of(w.loop), w.privileged, w.loop.state
    put(w.command, 0, get(w.commands[w.steps // STAGE_STEPS % STAGES], 0))
    q, dq = w.loop.row[reading.Q :], w.loop.row[reading.DQ :]
    motion = (state.quat_wxyz[:], state.velocity[:], state.angular_velocity[:])
    if w.sees_truth:
        motion = (truth.quat_wxyz[:], truth.velocity[:], truth.angular_velocity[:])
    joints.observe(w.observation, motion[0], motion[1], motion[2], q, dq, w.action, w.command, phase_of(w))
    if is_to_stand(w):
        w.observation[joints.OBSERVATIONS - 2] = w.observation[joints.OBSERVATIONS - 1] = 0.0
    rotation, force = rotation_matrix(get_quat(truth.quat_wxyz)), array_at(world.pushes.force, 3, np.float64)
    put(out, 0, apply_transposed(rotation, get(truth.velocity, 0)))
    put(out, 3, get(truth.angular_velocity, 0))
    put(out, 6, apply_transposed(rotation, (0.0, 0.0, -1.0)))
    put(out, 9, apply_transposed(rotation, get(force, 0)))
    out[12] = height_over_feet(w, truth)
    for leg in range(4):
        out[13 + leg], out[17 + leg] = truth.foot_force[leg], truth.slip_speed[leg]
        out[21 + leg] = probes.foot_position[3 * leg + 2] - w.ground[leg]
        out[25 + leg] = array_at(world.grip.feet[leg], 1, np.float64)[0]


def step_walkers(worker: int, tally: Array, walkers: Array) -> None:
    """The kernel."""
    n = claim(tally, 1)
    while n < len(walkers):
        w: Walker = walkers[n]
        world = world_of(w.loop)
        truth, probes = array_at(world.truth, 1, TRUTH)[0], array_at(world.probes, 1, PROBES)[0]
        if w.order != WAIT:
            for _ in range(START_TICKS if w.order == START and w.loop.estimator.code else 0):
                tick(w.loop, FROZEN)
            if w.order == STEP:
                act(w)
            for leg in range(4):
                if w.order == START or truth.foot_force[leg] > STANCE_FORCE:
                    w.ground[leg] = probes.foot_position[3 * leg + 2]
            if w.order == STEP:
                judge(w, truth, probes)
            look(w, truth, probes)
        report(tally, 1)
        n = claim(tally, 1)
    wait_for(tally, len(walkers), worker)
