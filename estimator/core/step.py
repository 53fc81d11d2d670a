"""One sample through the filter: the paper's Algorithm 1, with what a running robot needs around it."""

import math
from typing import Any

from estimator.core import reading, status
from estimator.core.algebra import Array, get, norm
from estimator.core.beta import beta_weight, loss_scale
from estimator.core.calves import hand_over_compliance, prefer_rigid
from estimator.core.footholds import lift, move_footholds, plant
from estimator.core.guard import JOINT_TIMEOUT, accept_imu, accept_joints, accept_time, imu_in_range
from estimator.core.jit import compiled
from estimator.core.legs import read_legs
from estimator.core.measurement import stack_legs
from estimator.core.memory import GYRO_BIAS, LEG_ROWS, Memory
from estimator.core.output import assess, write_covariance, write_state
from estimator.core.propagation import LONG_STEP, add_process_noise, imu_input, move, propagate_covariance
from estimator.core.recovery import heed_consensus, watch_support, watch_weights
from estimator.core.rest import detect_rest, hold_still
from estimator.core.roughness import observe_slide, scale_noise
from estimator.core.startup import start
from estimator.core.terrain import survey
from estimator.core.unscented import unscented_predict, unscented_project
from estimator.core.update import correct_covariance, correct_mean, factorise, project

SURVEY_TIME = 0.1
"""s into a stance, when the foot has settled."""
SLID = 0.95
"""A foot whose weight has fallen by this much has left its foothold, and gets a new one."""


@compiled
def supported(f: Memory) -> bool:
    return f.legs[0].planted or f.legs[1].planted or f.legs[2].planted or f.legs[3].planted


@compiled
def resting(f: Memory) -> bool:
    """Any filter calibrates in its first rest; a refined one in every rest."""
    return f.still and (f.parts.standstill or not f.moved)


@compiled
def predict(f: Memory) -> None:
    gyro, acc = imu_input(f)
    if resting(f) and not supported(f):  # No foot holds the heading, and the gyro would only add noise.
        gyro = get(f.x, GYRO_BIAS)
    if f.parts.unscented:
        unscented_predict(f, gyro, acc)
    else:
        propagate_covariance(f, gyro, acc)
        move(f.x, f.quat, gyro, acc, f.dt)
    add_process_noise(f)


@compiled
def advance(f: Memory, row: Array) -> int:
    """Check the reading, predict, and read the legs. Returns the legs to measure, as bits."""
    for k in range(reading.WIDTH):
        f.reading[k] = row[k]
    f.status = 0
    if not f.started and imu_in_range(f) and math.isfinite(f.reading[reading.TIME]):
        start(f)
    elif f.started and accept_time(f):
        accept_imu(f)
        detect_rest(f)
        predict(f)
        if f.dt > LONG_STEP:
            f.status |= status.GAP
        if resting(f):
            hold_still(f, supported(f))
        watch_support(f, supported(f))
    else:
        f.status |= status.BAD_SAMPLE
        return 0
    if f.t - f.joint_t > JOINT_TIMEOUT:
        for i in range(4):
            lift(f, i)
            f.legs[i].contact = False
    if not accept_joints(f):
        return 0
    f.share = min(f.joint_dt / f.settings.correlation_time, 1.0) if f.parts.sensor_model else 1.0
    scale_noise(f)
    read_legs(f)
    return move_footholds(f)


@compiled
def next_group(f: Memory, legs: int) -> int:
    """The legs that share the next update, and so one weight: all of them in the paper."""
    return legs & -legs if f.parts.weight_per_leg else legs


@compiled
def linearise(f: Memory, group: int) -> int:
    rows = stack_legs(f, group)
    if f.parts.unscented:
        for i in range(4):
            if group >> i & 1:
                unscented_project(f, i)
    else:
        project(f, rows)
    return rows


@compiled
def weigh(f: Memory, rows: int) -> float:
    if f.forced_time > 0.0:
        return 1.0
    if f.parts.beta_loss:
        return beta_weight(f, rows, loss_scale(f, rows))
    return 0.0 if f.parts.unscented and factorise(f, rows, 1.0) > f.settings.gate else 1.0


@compiled
def settle(f: Memory, group: int, rows: int, weight: float) -> None:
    """The covariance's update. The paper's Riccati equation ignores the weight."""
    counted = weight if f.parts.weighted_covariance or f.parts.unscented else 1.0
    correct_covariance(f, rows, f.share * counted)
    row = 3
    for i in range(4):
        if group >> i & 1:
            leg = f.legs[i]
            leg.weight, leg.slip = weight, 1.0 - weight
            leg.sinking = f.velocity_noise * f.residual[row + 2]
            observe_slide(f, f.velocity_noise * norm(get(f.residual, row)))
            row += LEG_ROWS


@compiled
def conclude(f: Memory) -> None:
    """What follows the legs' updates."""
    f.forced_time -= f.joint_dt
    for i in range(4):
        leg = f.legs[i]
        if f.parts.weighted_covariance and leg.slip > SLID:
            plant(f, i)
        if leg.planted and leg.fresh and leg.stance_time > SURVEY_TIME and leg.weight > 0.3:
            leg.fresh = False
            survey(f, i)
            if f.parts.compensated_statics:
                hand_over_compliance(f, i)
            if f.parts.compliance_from_motion:
                prefer_rigid(f, i)
    watch_weights(f)
    if f.parts.recovery:
        heed_consensus(f)


@compiled
def finish(f: Memory, measured: int, state: Any) -> None:
    if measured:
        conclude(f)
    assess(f)
    write_state(f, state)


def run(memory: Array, readings: Array, states: Array, covariance: Array) -> None:
    """The kernel: a state for each reading, and the last covariance."""
    f = memory[0]
    for n in range(readings.shape[0]):
        legs = remaining = advance(f, readings[n])
        while remaining:
            group = next_group(f, remaining)
            rows = linearise(f, group)
            weight = weigh(f, rows)
            correct_mean(f, rows, loss_scale(f, rows) * weight)
            settle(f, group, rows, weight)
            remaining -= group
        finish(f, legs, states[n])
    write_covariance(f, covariance)
