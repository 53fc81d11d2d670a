"""Which of the parameter filter's gains to believe. None can be negative, and a leg is rigid unless it clearly is not.

Holding one gain at zero hands its share to the others, so it is done as a Kalman update, on a copy of the guess.
"""

import math

from estimator.core.refinements.flex import CALVES, CREEP, JOINTS, LANDING, LEG_GAINS, SINK, SLOW
from estimator.core.refinements.pairs import (
    ROUGH,
    Guess,
    Pairs,
    PairWork,
    condition,
    joint_unit,
    learns_joints,
    spring_unit,
)
from estimator.robot.model import RobotModel
from estimator.settings import Parts
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array
from estimator.toolkit.rows import SHORT_LENGTH, set_short
from estimator.toolkit.vectors import get, norm

PERIOD = 0.05
"""s between verdicts."""
RIGID_JOINT, RIGID_CALF = 2.5e-4, 3e-6
"""rad/(N·m) and m/N. What gives less is rigid."""
FLOOR_SHARE = 0.25
"""A calf must also give more than this share of what the ground does, since their shapes are much alike."""
CALF_DOUBT, CREEP_DOUBT = 0.02, 400.0
"""For each metre of scatter. What the model misses does not average away, as noise would."""
CREEP_SIGMAS = 2.0


@compiled
def pin(trial: Guess, column: Array, k: int) -> None:
    if trial.P[k, k] > 0.0:
        set_short(column, 1.0, trial.P[k])
        condition(trial, column, trial.x[k], trial.P[k, k])
        trial.x[k] = 0.0
        for j in range(SHORT_LENGTH):
            trial.P[k, j] = trial.P[j, k] = 0.0


@compiled
def surely(trial: Guess, first: int, count: int) -> float:
    """The mean of some gains, less its standard deviation."""
    mean = variance = 0.0
    for a in range(first, first + count):
        mean += trial.x[a]
        for b in range(first, first + count):
            variance += trial.P[a, b]
    return (mean - math.sqrt(max(variance, 0.0))) / count


@compiled
def believed_creep(trial: Guess, scatter: float, robot: RobotModel) -> float:
    """A little creep looks much like a little less bending, so what is within the doubt is left out.

    A geometry that was fitted in place of bending was fitted with that much creep in it, and keeps it.
    """
    creep, doubt = trial.x[CREEP] - CREEP_SIGMAS * math.sqrt(max(trial.P[CREEP, CREEP], 0.0)), CREEP_DOUBT * scatter
    creep = creep - doubt**2 / creep if creep > doubt else 0.0
    fitted = robot.compliance_is_known and norm(get(robot.joint_compliance, 0)) == 0.0
    return max(creep, min(doubt, CREEP_DOUBT * ROUGH)) if fitted else creep


@compiled
def judge(pairs: Pairs, work: PairWork, robot: RobotModel, parts: Parts) -> None:
    """Leaves the gains to use in `work.trial.x`."""
    trial, column, scatter = work.trial, work.column, pairs.scatter / robot.length_scale
    set_short(trial.x, 1.0, pairs.guess.x)
    for k in range(SHORT_LENGTH):
        set_short(trial.P[k], 1.0, pairs.guess.P[k])
    for _ in range(2):
        for k in (SINK, LANDING, CREEP):
            if trial.x[k] < 0.0:
                pin(trial, column, k)
        least = (RIGID_CALF + CALF_DOUBT * scatter) * spring_unit(robot) + FLOOR_SHARE * trial.x[SINK]
        for k in range(CALVES, LEG_GAINS if surely(trial, CALVES, 4) < least else 0):
            pin(trial, column, k)
        rigid = learns_joints(robot, parts) and surely(trial, JOINTS, 3) < RIGID_JOINT * joint_unit(robot)
        for k in range(JOINTS, JOINTS + 3 * rigid):
            pin(trial, column, k)
    creep = believed_creep(trial, scatter, robot)
    if creep <= 0.0:
        pin(trial, column, CREEP)
    for k in range(SLOW):
        if trial.x[k] < 0.0:
            pin(trial, column, k)
    trial.x[CREEP] = creep
