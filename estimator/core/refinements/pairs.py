"""The refined parameter filter: two feet that stand stay a fixed way apart, once their roll and give are taken out.

That needs the attitude, but neither the position, the velocity nor the accelerometer, whose errors would be taken for
soft legs. It is a Kalman filter on the gains of `flex.py`. Figures are a GO2's, and scale with the robot.
"""

import math
from typing import Annotated

from estimator.core.refinements.flex import CALVES, CREEP, JOINTS, LANDING, SINK, SLOW, SLOW_SINK, Gains, Shape
from estimator.robot.model import RobotModel
from estimator.settings import Parts, Settings
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array, Record, Vector
from estimator.toolkit.rows import SHORT_LENGTH, add_short, dot_short, set_short

PERIOD = 0.0095
"""s between observations."""
MEMORY = 0.4
"""s. A longer stance is compared with its last stretch of this length."""
CORRELATION_TIME = 0.008
OUTLIER = 2.0
"""A residual adds this many times its own square to its variance, so that a slip counts for little."""
MISFIT = 0.3
"""No shape is exact, so this share of the square of what the gains explain adds to the variance too."""
FIRST_SCATTER, ROUGH, SCATTER_RATE = 0.002, 0.003, 2.0
"""m, m and e-folds a second. Real legs scatter by up to `ROUGH`; more is the feet's sliding."""
JOINT_SHARES = (1.0, 1.0, 0.5)
"""Hip and thigh have the same motor and gearbox. The knee is geared down again, which stiffens it."""
JOINT_STD, OWN_JOINT_STDS = 3e-3, (4e-5, 4e-5, 4e-4)
"""rad/(N·m), around rigid: of all the joints together, and of each beside that."""
CALF_STD, OWN_CALF_STD, SLOW_SHARE, SLOW_SHARE_STD = 6e-5, 3e-5, 0.7, 0.15
SINK_STD, CREEP_STD = 8e-5, 1.5
JOINT_CHANGE, LANDING_CHANGE, CREEP_CHANGE = 0.1, 0.02, 0.15
"""Random walks per √s. The joints' is for each metre of scatter: what the model misses changes with the gait."""

Square = Annotated[Array, (SHORT_LENGTH, SHORT_LENGTH)]


class Guess(Record):
    P: Square
    x: Gains


class Pairs(Record):
    guess: Guess
    means: Annotated[Array, (6, 3, SHORT_LENGTH)]
    mean_gaps: Annotated[Array, (6, 3)]
    """Of the difference of two feet's shapes, and of the way between them, since both have stood."""
    ages: Annotated[Array, 6]
    gains: Gains
    """What the legs are corrected by: the guess, where `verdict.py` believes it. From here on, every step reads."""
    scatter: float
    """m, the running median of what the gains leave unexplained."""
    t: float
    verdict_t: float
    seen_t: float
    """When the feet were last looked at, the gains last judged, and a pair last seen."""


class PairWork(Record):
    shapes: Annotated[Array, (4, 3, SHORT_LENGTH)]
    difference: Shape
    column: Gains
    trial: Guess
    feet: Annotated[Array, (4, 3)]
    gap: Vector


@compiled
def joint_unit(robot: RobotModel) -> float:
    return 1.0 / (robot.force_scale * robot.length_scale)


@compiled
def spring_unit(robot: RobotModel) -> float:
    return robot.length_scale / robot.force_scale


@compiled
def learns_joints(robot: RobotModel, parts: Parts) -> bool:
    return parts.bending_joints and not robot.compliance_is_known


@compiled
def start_pairs(pairs: Pairs, robot: RobotModel, parts: Parts) -> None:
    P, x, spring = pairs.guess.P, pairs.guess.x, spring_unit(robot) ** 2
    pairs.scatter = FIRST_SCATTER * robot.length_scale
    P[SINK, SINK] = P[SLOW_SINK, SLOW_SINK] = spring * SINK_STD**2
    P[LANDING, LANDING] = 1.0 * parts.plunge
    P[CREEP, CREEP] = CREEP_STD**2 * parts.creep
    for a in range(3):
        x[JOINTS + a] = pairs.gains[JOINTS + a] = robot.joint_compliance[a] * parts.sensor_model
        for b in range(3 * learns_joints(robot, parts)):
            variance = JOINT_SHARES[a] * JOINT_SHARES[b] * JOINT_STD**2 + (a == b) * OWN_JOINT_STDS[a] ** 2
            P[JOINTS + a, JOINTS + b] = variance * joint_unit(robot) ** 2
    for a in range(4 * parts.compliance_from_motion):
        for b in range(4):
            variance = P[CALVES + a, CALVES + b] = spring * (CALF_STD**2 + (a == b) * OWN_CALF_STD**2)
            P[CALVES + a, SLOW + b] = P[SLOW + b, CALVES + a] = SLOW_SHARE * variance
            P[SLOW + a, SLOW + b] = (SLOW_SHARE**2 + SLOW_SHARE_STD**2) * variance


@compiled
def age_pairs(pairs: Pairs, robot: RobotModel, parts: Parts, dt: float) -> None:
    """Only while pairs are being seen, so that nothing is forgotten in a rest, or in the air."""
    P, unit = pairs.guess.P, joint_unit(robot)
    P[LANDING, LANDING] += LANDING_CHANGE**2 * dt * parts.plunge
    P[CREEP, CREEP] += CREEP_CHANGE**2 * dt * parts.creep
    if (
        learns_joints(robot, parts)
        and not is_sliding(pairs, robot, 2.0)
        and P[JOINTS, JOINTS] < (JOINT_STD * unit) ** 2
    ):
        change = (JOINT_CHANGE * min(pairs.scatter / robot.length_scale, ROUGH) * unit) ** 2 * dt
        change += min(pairs.guess.x[JOINTS], 0.0) ** 2 * dt  # No joint bends backwards: sliding feet have misled it.
        for a in range(3):
            for b in range(3):
                P[JOINTS + a, JOINTS + b] += JOINT_SHARES[a] * JOINT_SHARES[b] * change


@compiled
def is_sliding(pairs: Pairs, robot: RobotModel, times: float) -> bool:
    return pairs.scatter > times * ROUGH * robot.length_scale


@compiled
def condition(guess: Guess, column: Array, residual: float, variance: float) -> None:
    """The Kalman update for one number, whose covariance with the gains is `column`."""
    add_short(guess.x, (-residual / variance,), (column,))
    for k in range(SHORT_LENGTH):
        add_short(guess.P[k], (-column[k] / variance,), (column,))


@compiled
def knee_alone(row: Array) -> None:
    """A force sensor misses the shear, and so the hip's and the thigh's torque. The knee then speaks for all three."""
    knee = row[JOINTS + 2] * JOINT_SHARES[2] / 2.25
    for k in range(LANDING):
        row[k] = knee * JOINT_SHARES[k] if k < 3 else 0.0


@compiled
def observe_pair(
    pairs: Pairs, work: PairWork, n: int, a: int, b: int, guessed: bool, settings: Settings, dt: float
) -> None:
    """Legs a and b are pair n. Taking out their running mean leaves out the unknown way between them, exactly."""
    guess, is_first = pairs.guess, pairs.ages[n] == 0.0
    pairs.ages[n] = min(pairs.ages[n] + dt, MEMORY)
    share, squared, explained = dt / pairs.ages[n], 0.0, 0.0
    for axis in range(3):
        row, mean = work.difference[axis], pairs.means[n, axis]
        set_short(row, 1.0, work.shapes[a, axis])
        add_short(row, (-1.0, -1.0), (work.shapes[b, axis], mean))
        add_short(mean, (share,), (row,))
        if guessed:
            knee_alone(row)
        work.gap[axis] = work.feet[a, axis] - work.feet[b, axis] - pairs.mean_gaps[n, axis]
        pairs.mean_gaps[n, axis] += share * work.gap[axis]
        given = dot_short(row, guess.x)
        squared, explained = squared + (1.0 - share) * (work.gap[axis] + given) ** 2, explained + given**2
    if is_first:
        return
    pairs.scatter *= 1.0 + math.copysign(SCATTER_RATE * dt, squared - pairs.scatter**2)
    pairs.scatter = min(max(pairs.scatter, 0.02 * settings.pair_noise), 25.0 * settings.pair_noise)
    noise = settings.pair_noise**2 + pairs.scatter**2 + OUTLIER * squared + MISFIT * explained
    noise *= CORRELATION_TIME / dt / (1.0 - share)
    for axis in range(3):
        row = work.difference[axis]
        for k in range(SHORT_LENGTH):
            work.column[k] = dot_short(guess.P[k], row)
        condition(guess, work.column, work.gap[axis] + dot_short(row, guess.x), dot_short(row, work.column) + noise)
