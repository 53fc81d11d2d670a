"""One step of `Go2Walk-v1`, compiled: the ticks, the pushes, the observation, the reward and the critic's truth."""

import math
from typing import Annotated, Any

import numpy as np

from controllers import joints
from controllers.gait import swing_progress
from estimator import reading
from estimator.robot import FOOT_RADIUS
from estimator.toolkit.jit import compiled
from estimator.toolkit.native import array_at
from estimator.toolkit.quaternions import get_quat, rotation_matrix
from estimator.toolkit.records import Array, Record, Vector
from estimator.toolkit.thread_pool import claim, report, wait_for
from estimator.toolkit.vectors import apply_transposed, get, put
from sim.handle import RobotHandle, hold_joints, move, sense
from sim.model import PROBES
from sim.truth import STANCE_FORCE, TRUTH
from sim.world import FALLEN_HEIGHT, FALLEN_TILT, RATE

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
"""The defaults, in the order in which `judge` writes the terms."""
TERMS = tuple(REWARD_WEIGHTS)
PRIVILEGED = 29
WAIT, START, STEP, OBSERVE = range(4)
"""The last only makes the observation again, after an estimator in Python has caught up."""


class Walker(Record):
    handle: RobotHandle
    push: int
    """The address of the force on the base."""
    order: int
    """What the next call does with it."""
    sees_truth: bool
    commands: Annotated[Array, (STAGES, 3)]
    pushes: Annotated[Array, (STAGES, 3)]
    """The step of its stage at which each begins, and its force along x and y."""
    steps: int
    action: Annotated[Array, 12]
    last_action: Annotated[Array, 12]
    targets: Annotated[Array, 12]
    ground: Annotated[Array, 4]
    """The height at which each foot last stood."""
    command: Vector
    observation: Annotated[Array, joints.OBSERVATIONS]
    privileged: Annotated[Array, PRIVILEGED]
    terms: Annotated[Array, len(TERMS)]
    weights: Annotated[Array, len(TERMS)]
    fell: bool


@compiled
def phase_of(w: Walker) -> float:
    return w.steps * joints.STEP / joints.PERIOD


@compiled
def height_over_feet(w: Walker, truth: Any) -> float:
    return truth.position[2] - 0.25 * (w.ground[0] + w.ground[1] + w.ground[2] + w.ground[3])


@compiled
def act(w: Walker) -> None:
    force, push = array_at(w.push, 2, np.float64), w.pushes[w.steps // STAGE_STEPS % STAGES]
    pushing = 0 <= w.steps % STAGE_STEPS - push[0] < PUSH_STEPS
    force[0], force[1] = pushing * push[1], pushing * push[2]
    joints.joint_targets(w.action, w.targets)
    for _ in range(TICKS):
        hold_joints(w.handle, w.targets, joints.STIFFNESS, joints.DAMPING)
        if move(w.handle):
            sense(w.handle)
    w.steps += 1


@compiled
def judge_feet(w: Walker, truth: Any, probes: Any) -> tuple[float, float, float]:
    """The share of feet that are where the clock wants them, and the squared errors in a swing's height and in slip."""
    right = errors = slips = 0.0
    for leg in range(4):
        progress, down = swing_progress(leg, phase_of(w), DUTY), truth.foot_force[leg] > STANCE_FORCE
        right += 0.25 * (down == (progress < 0.0))
        if progress >= 0.0:
            errors += (probes.foot_position[3 * leg + 2] - w.ground[leg] - LIFT * math.sin(math.pi * progress)) ** 2
        slips += min(truth.slip_speed[leg], 1.0) ** 2
    return right, errors, slips


@compiled
def judge(w: Walker, truth: Any, probes: Any) -> None:
    rotation, spin, terms = rotation_matrix(get_quat(truth.quat_wxyz)), truth.angular_velocity, w.terms
    vx, vy, vz = apply_transposed(rotation, get(truth.velocity, 0))
    height, upright = height_over_feet(w, truth), rotation[2][2]
    w.fell = w.handle.unstable or upright < math.cos(FALLEN_TILT) or height + FOOT_RADIUS < FALLEN_HEIGHT
    right, errors, slips = judge_feet(w, truth, probes)
    jerk = torque = hips = 0.0
    for k in range(12):
        jerk += (w.action[k] - w.last_action[k]) ** 2
        torque += probes.tau[k] ** 2
        hips += truth.q[k] ** 2 if k % 3 == 0 else 0.0
        w.last_action[k] = w.action[k]
    tracking = math.exp(-((vx - w.command[0]) ** 2 + (vy - w.command[1]) ** 2) / 0.08)
    put(terms, 0, (tracking, math.exp(-((spin[2] - w.command[2]) ** 2) / 0.15), right))
    put(terms, 3, (min(errors, 0.01), slips, min(vz * vz, 1.0)))
    sway, sag = min(spin[0] ** 2 + spin[1] ** 2, 20.0), min((height - HEIGHT) ** 2, 0.01)
    put(terms, 6, (sway, min(1.0 - upright**2, 0.1), sag))
    put(terms, 9, (min(hips, 0.5), jerk, torque))
    terms[12] = w.fell
    for k in range(len(terms)):
        terms[k] *= w.weights[k]


@compiled
def look(w: Walker, truth: Any, probes: Any) -> None:
    """The policy's observation, and the critic's."""
    handle, out, state = w.handle, w.privileged, w.handle.state
    put(w.command, 0, get(w.commands[w.steps // STAGE_STEPS % STAGES], 0))
    q, dq = handle.row[reading.Q :], handle.row[reading.DQ :]
    motion = (state.quat_wxyz[:], state.velocity[:], state.angular_velocity[:])
    if w.sees_truth:
        motion = (truth.quat_wxyz[:], truth.velocity[:], truth.angular_velocity[:])
    joints.observe(w.observation, motion[0], motion[1], motion[2], q, dq, w.action, w.command, phase_of(w))
    rotation, force = rotation_matrix(get_quat(truth.quat_wxyz)), array_at(w.push, 3, np.float64)
    put(out, 0, apply_transposed(rotation, get(truth.velocity, 0)))
    put(out, 3, get(truth.angular_velocity, 0))
    put(out, 6, apply_transposed(rotation, (0.0, 0.0, -1.0)))
    put(out, 9, apply_transposed(rotation, get(force, 0)))
    out[12] = height_over_feet(w, truth)
    friction = array_at(handle.friction, (handle.geoms, 3), np.float64)
    for leg in range(4):
        out[13 + leg], out[17 + leg] = truth.foot_force[leg], truth.slip_speed[leg]
        out[21 + leg], out[25 + leg] = probes.foot_position[3 * leg + 2] - w.ground[leg], friction[handle.feet[leg], 0]


def step_walkers(worker: int, tally: Array, walkers: Array) -> None:
    """The kernel. A start replays a standing robot's readings to the filter, with no physics."""
    n = claim(tally, 1)
    while n < len(walkers):
        w: Walker = walkers[n]
        truth, probes = array_at(w.handle.truth, 1, TRUTH)[0], array_at(w.handle.probes, 1, PROBES)[0]
        if w.order == OBSERVE:
            look(w, truth, probes)
        elif w.order != WAIT:
            for _ in range(START_TICKS if w.order == START else 0):
                sense(w.handle)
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
