"""Which of the parameter filter's gains to use. None can be negative, and a leg is rigid unless it clearly is not.

Holding one gain at zero hands its share to the others, so it is done as a Kalman update, on a copy of the belief.
"""

import math

from estimator.core.refinements.compliance import CALVES, CREEP, DELAY, GAINS, JOINTS, SINK
from estimator.core.refinements.pairs import GainBelief, Pairs, PairWork, condition, learns_joints
from estimator.core.settings import Parts, Settings
from estimator.robot.model import RobotModel
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array
from estimator.toolkit.rows import set_short
from estimator.toolkit.vectors import get, norm

CALF_MARGIN, CREEP_MARGIN = 0.03, 490.0
"""m/N and units of creep, for each metre of scatter. What the model misses does not average away, as noise would."""
DELAY_ERROR = 4.0
"""s for each metre of scatter, by which that misleads the delay."""


@compiled
def hold_at_zero(trial: GainBelief, column: Array, first: int, count: int) -> None:
    for k in range(first, first + count):
        if trial.P[k, k] > 0.0:
            set_short(column, 1.0, trial.P[k])
            condition(trial, column, trial.x[k], trial.P[k, k])
            trial.x[k] = 0.0
            for j in range(GAINS):
                trial.P[k, j] = trial.P[j, k] = 0.0


@compiled
def lower_bound(trial: GainBelief, first: int, count: int, sigmas: float) -> float:
    """The mean of some gains, less some of its standard deviations."""
    mean = variance = 0.0
    for a in range(first, first + count):
        mean += trial.x[a]
        for b in range(first, first + count):
            variance += trial.P[a, b]
    return (mean - sigmas * math.sqrt(max(variance, 0.0))) / count


@compiled
def select_gains(pairs: Pairs, work: PairWork, robot: RobotModel, settings: Settings, parts: Parts) -> None:
    """Leaves the gains to use in `work.trial.x`."""
    trial, column, scatter = work.trial, work.column, pairs.scatter / robot.length_scale
    set_short(trial.x, 1.0, pairs.belief.x)
    for k in range(GAINS):
        set_short(trial.P[k], 1.0, pairs.belief.P[k])
    if trial.P[DELAY, DELAY] > 0.0:
        doubt = 1.0 / (1.0 + (settings.joint_delay_std / (DELAY_ERROR * scatter)) ** 2)
        set_short(column, 1.0, trial.P[DELAY])
        condition(trial, column, doubt * (trial.x[DELAY] - robot.joint_delay), column[DELAY])
    for k in (SINK, CREEP):
        if trial.x[k] < 0.0:
            hold_at_zero(trial, column, k, 1)
    if lower_bound(trial, CALVES, 4, 1.0) < CALF_MARGIN * pairs.scatter / robot.force_scale:
        hold_at_zero(trial, column, CALVES, 4)
    if learns_joints(robot, parts) and lower_bound(trial, JOINTS, 3, 1.0) < 0.0:
        hold_at_zero(trial, column, JOINTS, 3)
    creep, margin = lower_bound(trial, CREEP, 1, 2.0), CREEP_MARGIN * scatter
    # A little creep looks like a little less bending. Feet fitted in place of bending have that creep in them.
    if not (robot.compliance_is_known and norm(get(robot.joint_compliance, 0)) == 0.0):
        creep = creep - 0.5 * margin if creep > margin else 0.0
    if creep <= 0.0:
        hold_at_zero(trial, column, CREEP, 1)
    for k in range(DELAY):
        if trial.x[k] < 0.0:
            hold_at_zero(trial, column, k, 1)
    trial.x[CREEP] = max(creep, 0.0)
