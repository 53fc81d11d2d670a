"""The refined parameter filter: two feet that stand stay a fixed way apart, once their roll and give are taken out.

That needs the attitude, but neither the position, the velocity nor the accelerometer, whose errors would be taken for
soft legs. It is a Kalman filter on the gains of `compliance.py`. Figures are a GO2's, and scale with the robot.
"""

import math
from typing import Annotated

from estimator.core.refinements.compliance import BACKLASH, CALVES, CREEP, DELAY, GAINS, JOINTS, SINK, SLOW_SINK, Gains
from estimator.core.settings import Parts, Settings
from estimator.robot.model import RobotModel
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array, Record, Vector
from estimator.toolkit.rows import SHORT_LENGTH, add_short, dot_short, set_short

MEMORY, SLIDING_MEMORY = 0.4, 0.05
"""s. A longer stance is compared with its last stretch of this length. A long slide would show the floor's tilt."""
CORRELATION_TIME = 0.008
OUTLIER = 2.1
"""A residual adds this many times its own square to its variance, so that a slip counts for little."""
FIRST_SCATTER, ROUGH, SCATTER_RATE = 0.002, 0.003, 2.0
"""m, m and e-folds a second. Real legs scatter by up to `ROUGH`; more is the feet's sliding."""
JOINT_SHARES = (1.0, 1.0, 0.5)
"""Hip and thigh have the same motor and gearbox. The knee is geared down again, which stiffens it."""
JOINT_STD, KNEE_STD, CALF_STD, OWN_CALF_STD, SINK_STD, CREEP_STD = 3e-3, 1e-4, 1.6e-4, 6.4e-5, 1.2e-4, 2.3
"""The priors, around zero: of all joints and of the knee's own part, of all calves and of each one's own, and so on."""
JOINT_CHANGE, CREEP_CHANGE = 0.44, 0.15
"""Random walks per √s. The joints' is for each metre of scatter: what the model misses changes with the gait."""


class GainBelief(Record):
    P: Annotated[Array, (GAINS, SHORT_LENGTH)]
    x: Gains


class Pairs(Record):
    belief: GainBelief
    means: Annotated[Array, (6, 3, SHORT_LENGTH)]
    mean_gaps: Annotated[Array, (6, 3)]
    """Of the difference of two feet's shapes, and of the way between them, since both have stood."""
    ages: Annotated[Array, (6, 3)]
    """s that each mean is taken over."""
    gains: Gains
    """What the legs are corrected by: as much of the belief as `selection.py` accepts."""
    scatter: float
    """m, the running median of what the gains leave unexplained."""
    t: float
    selected_t: float
    seen_t: float
    """When the feet were last looked at, the gains last selected, and a pair last seen."""


class PairWork(Record):
    shapes: Annotated[Array, (4, 3, SHORT_LENGTH)]
    difference: Annotated[Array, (3, SHORT_LENGTH)]
    column: Gains
    trial: GainBelief
    feet: Annotated[Array, (4, 3)]
    gap: Vector


@compiled
def joint_unit(robot: RobotModel) -> float:
    return 1.0 / (robot.force_scale * robot.length_scale)


@compiled
def learns_joints(robot: RobotModel, parts: Parts) -> bool:
    return parts.bending_joints and not robot.compliance_is_known


@compiled
def loosen_joints(belief: GainBelief, variance: float) -> None:
    for a in range(3):
        for b in range(3):
            belief.P[JOINTS + a, JOINTS + b] += JOINT_SHARES[a] * JOINT_SHARES[b] * variance


@compiled
def start_pairs(pairs: Pairs, robot: RobotModel, settings: Settings, parts: Parts) -> None:
    P, spring = pairs.belief.P, (robot.length_scale / robot.force_scale) ** 2
    pairs.scatter = FIRST_SCATTER * robot.length_scale
    P[SINK, SINK] = P[SLOW_SINK, SLOW_SINK] = spring * SINK_STD**2
    for a in range(3):
        pairs.belief.x[JOINTS + a] = pairs.gains[JOINTS + a] = robot.joint_compliance[a]
    pairs.belief.x[DELAY] = pairs.gains[DELAY] = robot.joint_delay
    pairs.belief.x[BACKLASH] = pairs.gains[BACKLASH] = robot.joint_backlash
    if parts.creep:
        P[CREEP, CREEP] = CREEP_STD**2
    if parts.bending_joints:
        P[DELAY, DELAY] = settings.joint_delay_std**2
    if learns_joints(robot, parts):
        P[BACKLASH, BACKLASH] = settings.backlash_std**2
        loosen_joints(pairs.belief, (JOINT_STD * joint_unit(robot)) ** 2)
        P[JOINTS + 2, JOINTS + 2] += (KNEE_STD * joint_unit(robot)) ** 2
    if parts.compliance_from_motion:
        for a in range(CALVES, CALVES + 4):
            for b in range(CALVES, CALVES + 4):
                P[a, b] = spring * CALF_STD**2
            P[a, a] += spring * OWN_CALF_STD**2


@compiled
def age_pairs(pairs: Pairs, robot: RobotModel, parts: Parts, dt: float) -> None:
    """Only while pairs are being seen, so that nothing is forgotten in a rest, or in the air."""
    belief, unit = pairs.belief, joint_unit(robot)
    if parts.creep:
        belief.P[CREEP, CREEP] += CREEP_CHANGE**2 * dt
    within_prior = belief.P[JOINTS, JOINTS] < (JOINT_STD * unit) ** 2
    if learns_joints(robot, parts) and within_prior:
        change = JOINT_CHANGE * min(pairs.scatter / robot.length_scale, ROUGH) * unit
        misled = min(belief.x[JOINTS], 0.0)  # No joint bends backwards: sliding feet have misled it.
        loosen_joints(belief, (change**2 + misled**2) * dt)


@compiled
def condition(belief: GainBelief, column: Array, residual: float, variance: float) -> None:
    """The Kalman update for one number, whose covariance with the gains is `column`."""
    add_short(belief.x, (-residual / variance,), (column,))
    for k in range(GAINS):
        add_short(belief.P[k], (-column[k] / variance,), (column,))


@compiled
def knee_alone(row: Array) -> None:
    """A force sensor misses the shear, and so the hip's and the thigh's torque. The knee then speaks for all three."""
    knee = row[JOINTS + 2] * JOINT_SHARES[2] / (JOINT_SHARES[0] ** 2 + JOINT_SHARES[1] ** 2 + JOINT_SHARES[2] ** 2)
    for k in range(CREEP):
        row[k] = knee * JOINT_SHARES[k] if k < CALVES else 0.0


@compiled
def observe_pair(
    pairs: Pairs,
    work: PairWork,
    n: int,
    a: int,
    b: int,
    no_torques: bool,
    stuck: bool,
    slippery: bool,
    settings: Settings,
    dt: float,
) -> None:
    """Legs a and b are pair n. Taking out their running mean leaves out the unknown way between them, exactly.

    Unless both are `stuck`, only their heights stay a fixed way apart.
    """
    belief, ages, squared, explained = pairs.belief, pairs.ages[n], 0.0, 0.0
    if not stuck:
        ages[0] = ages[1] = 0.0
    is_first, first_axis = ages[2] == 0.0, 0 if ages[0] > 0.0 else 2
    for axis in range(0 if stuck else 2, 3):
        ages[axis] = min(ages[axis] + dt, MEMORY if stuck else SLIDING_MEMORY)
        row, mean, share = work.difference[axis], pairs.means[n, axis], dt / ages[axis]
        set_short(row, 1.0, work.shapes[a, axis])
        add_short(row, (-1.0, -1.0), (work.shapes[b, axis], mean))
        add_short(mean, (share,), (row,))
        if no_torques:
            knee_alone(row)
        work.gap[axis] = work.feet[a, axis] - work.feet[b, axis] - pairs.mean_gaps[n, axis]
        pairs.mean_gaps[n, axis] += share * work.gap[axis]
        if slippery:  # Small slides would pass for play or delay. Those do not change, and so can wait.
            work.gap[axis] += row[BACKLASH] * belief.x[BACKLASH] + row[DELAY] * belief.x[DELAY]
            row[BACKLASH] = row[DELAY] = 0.0
        if axis >= first_axis:
            given = dot_short(row, belief.x)
            squared, explained = squared + (1.0 - share) * (work.gap[axis] + given) ** 2, explained + given**2
    if is_first:
        return
    pairs.scatter *= 1.0 + math.copysign(SCATTER_RATE * dt, squared * 3.0 / (3 - first_axis) - pairs.scatter**2)
    pairs.scatter = min(max(pairs.scatter, 0.02 * settings.pair_noise), 25.0 * settings.pair_noise)
    # No shape is exact, so the square of what the gains explain adds to the variance too.
    noise = (settings.pair_noise**2 + pairs.scatter**2 + OUTLIER * squared + explained) * CORRELATION_TIME / dt
    for axis in range(first_axis, 3):
        row = work.difference[axis]
        for k in range(GAINS):
            work.column[k] = dot_short(belief.P[k], row)
        variance = dot_short(row, work.column) + noise / (1.0 - dt / ages[axis])
        condition(belief, work.column, work.gap[axis] + dot_short(row, belief.x), variance)
