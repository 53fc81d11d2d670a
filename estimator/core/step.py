"""One sample through the filter: the paper's Algorithm 1, with what a running robot needs around it."""

import math

from estimator import reading
from estimator.core import learning, stages, status
from estimator.core.memory import Filter, Setup, Workspace
from estimator.core.output import Output, write_state
from estimator.core.paper.beta import beta_weight, loss_scale
from estimator.core.paper.measurement import foot_motion, position_rows, velocity_rows
from estimator.core.paper.unscented import unscented_project
from estimator.core.paper.update import (
    LEG_ROWS,
    Update,
    clear_rows,
    correct_covariance,
    correct_mean,
    project,
    solve,
)
from estimator.core.refinements.roughness import observe_slide
from estimator.core.refinements.trust import assess
from estimator.core.sensing.clock import accept_time
from estimator.core.sensing.imu import imu_in_range
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array
from estimator.toolkit.vectors import get, norm


@compiled
def advance(setup: Setup, f: Filter, work: Workspace, row: Array) -> int:
    """Check the reading, predict, and place the legs. Returns the legs to measure, as bits."""
    f.trust.status = 0
    if not f.started and imu_in_range(row) and math.isfinite(row[reading.TIME]):
        stages.start(setup, f, row)
    elif f.started and accept_time(f.clock, row[reading.TIME]):
        stages.read_imu(setup, f, row)
        stages.review_start(setup, f, row)
        stages.predict(setup, f, work)
        stages.bound_drift(setup, f, work.update)
    else:
        f.trust.status = status.BAD_SAMPLE
        return 0
    legs = 0
    if stages.take_joints(setup, f, row) and stages.legs_are_due(setup, f):
        for i in range(4):
            stages.read_leg(setup, f, i, row)
            if stages.move_foothold(setup, f, work.update, i):
                legs |= 1 << i
        stages.watch_rest(setup, f)
    return legs


@compiled
def next_group(setup: Setup, legs: int) -> int:
    """The legs that share the next update, and so one weight: all of them in the paper."""
    return legs & -legs if setup.parts.weight_per_leg else legs


@compiled
def linearise(setup: Setup, f: Filter, work: Workspace, group: int) -> int:
    """Fill the whitened rows of the legs whose bits are set in `group`, and return how many rows that is."""
    parts, belief, update, rows = setup.parts, f.belief, work.update, 0
    for i in range(4):
        if group >> i & 1:
            leg, calf, give = f.legs[i], f.calves[i], f.gives[i]
            motion = foot_motion(belief, leg, calf, give, get(f.imu.gyro, 0), stages.ball(setup, f, i), parts)
            clear_rows(update, rows, LEG_ROWS)
            position_rows(belief, update, leg, calf, give, i, rows, 1.0 / f.noise.position)
            velocity_rows(belief, update, motion, parts, rows + 3, 1.0 / f.noise.velocity)
            rows += LEG_ROWS
            if parts.unscented:
                unscented_project(belief, update, work.sigma, leg, calf, give, i, motion, f.noise, parts)
    if not parts.unscented:
        project(belief, update, rows)
    return rows


@compiled
def weigh(setup: Setup, f: Filter, update: Update, rows: int, k: float) -> float:
    if f.recovery.forced_time > 0.0:
        return 1.0
    if setup.parts.beta_loss:
        return beta_weight(update, setup.settings.beta, rows, k)
    return 0.0 if setup.parts.unscented and solve(update, rows, 1.0)[0] > setup.settings.gate else 1.0


@compiled
def settle(setup: Setup, f: Filter, update: Update, group: int, rows: int, weight: float) -> None:
    """The covariance's update. The paper's Riccati equation ignores the weight."""
    counted = weight if setup.parts.weighted_covariance or setup.parts.unscented else 1.0
    correct_covariance(f.belief, update, rows, f.noise.share * counted)
    row = 3
    for i in range(4):
        if group >> i & 1:
            foothold = f.footholds[i]
            foothold.weight, foothold.slip = weight, 1.0 - weight
            if setup.parts.adaptive_noise and not f.rest.still:
                slide = f.noise.velocity * norm(get(update.residual, row))
                observe_slide(f.roughness, slide, f.noise.dt)
            row += LEG_ROWS


@compiled
def finish(setup: Setup, f: Filter, work: Workspace, measured: int, row: Array, out: Output) -> None:
    if measured:
        stages.conclude(setup, f, work.update)
        learning.learn(setup, f, work.pairs)
    learning.flag_sliding(setup, f)
    assess(f.trust, f.belief, f.started, f.recovery.forced_time > 0.0 and not f.rest.still, f.clock.t, f.clock.dt)
    write_state(setup, f, row[reading.TIME], out)


@compiled
def step(setup: Setup, f: Filter, work: Workspace, row: Array, out: Output) -> None:
    legs = remaining = advance(setup, f, work, row)
    while remaining:
        group = next_group(setup, remaining)
        rows = linearise(setup, f, work, group)
        k = loss_scale(f.noise, setup.parts, setup.settings.beta, rows)
        weight = weigh(setup, f, work.update, rows, k)
        correct_mean(f.belief, work.update, rows, k * weight)
        settle(setup, f, work.update, group, rows, weight)
        remaining -= group
    finish(setup, f, work, legs, row, out)
