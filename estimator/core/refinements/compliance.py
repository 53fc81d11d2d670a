"""Calves as spring-dampers, whose compliance is learnt from the motion and, with a calibrated sensor, from statics.

Forces and compliances here are a GO2's, and scale with the robot.
"""

import math

from estimator.core.paper.belief import CALF_LAG, COMPLIANCE, Belief
from estimator.core.paper.calves import Calf, statics_update
from estimator.core.paper.update import Update, gated_update, observe_state
from estimator.core.sensing.force_sensor import reads_newtons
from estimator.core.sensing.legs import Leg
from estimator.robot.kinematics import LegPose
from estimator.robot.model import RobotModel
from estimator.settings import Parts, Settings
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array
from estimator.toolkit.vectors import clip, dot, get

COMPLIANCE_STD = 1e-4
"""m/N, around rigid."""
CALF_LAG_TIME, CALF_LAG_STD = 0.01, 0.7
FORCE_GAIN_STD = 0.002
MAX_LOAD = 400.0
STEADY_LOAD = 300.0
"""N/s. Statics is believed only while the load changes more slowly."""
STATICS_FLOOR = 3e-5
"""m/N. The error in compliance that no amount of statics averages away."""
GATE = 3.0
RIGID_COMPLIANCE = 2e-5
"""m/N. Calves that seem stiffer than 50 kN/m are rigid: what gives that little is the foot or the floor."""


@compiled
def compliance_scale(robot: RobotModel) -> float:
    return robot.length_scale / robot.force_scale


@compiled
def mean_compliance(x: Array) -> float:
    return 0.25 * (x[COMPLIANCE] + x[COMPLIANCE + 1] + x[COMPLIANCE + 2] + x[COMPLIANCE + 3])


@compiled
def start_compliance(belief: Belief, calf: Calf, i: int, robot: RobotModel, parts: Parts) -> None:
    variance = (COMPLIANCE_STD * compliance_scale(robot)) ** 2
    belief.x[CALF_LAG] = math.log(CALF_LAG_TIME)
    if parts.compliance_from_motion:
        belief.P[CALF_LAG, CALF_LAG] = CALF_LAG_STD**2
    if parts.compliance_from_motion or parts.compensated_statics:
        belief.P[COMPLIANCE + i, COMPLIANCE + i] = variance
    if not parts.literal_statics:
        calf.estimate[0], calf.covariance[0, 0], calf.covariance[1, 1] = 0.0, variance, FORCE_GAIN_STD**2


@compiled
def age_compliance(belief: Belief, settings: Settings, dt: float) -> None:
    for i in range(4):
        belief.P[COMPLIANCE + i, COMPLIANCE + i] += settings.compliance_noise**2 * dt


@compiled
def calf_lag(x: Array, i: int, robot: RobotModel) -> float:
    """The calves have like dampers, so a softer one lags more."""
    floor = RIGID_COMPLIANCE * compliance_scale(robot)
    share = max(x[COMPLIANCE + i], floor) / max(mean_compliance(x), floor)
    return math.exp(clip(x[CALF_LAG], -7.0, -3.0)) * clip(share, 0.5, 2.0)


@compiled
def follow_load(calf: Calf, leg: Leg, lag: float, force_scale: float, dt: float) -> None:
    """A spring-damper's compression is its compliance times the load, low-passed. Also track ∂load/∂log(lag)."""
    limit = MAX_LOAD * force_scale
    k = 1.0 - math.exp(-dt / lag)
    step = clip(-dot(get(leg.force, 0), get(leg.calf_axis, 0)), -limit, limit) - calf.load
    calf.load_by_lag = (1.0 - k) * (calf.load_by_lag - step * dt / lag)
    calf.load += k * step
    calf.load_rate = k * step / max(dt, 1e-3)


@compiled
def track_compliance(
    calf: Calf, leg: Leg, pose: LegPose, value: float, settings: Settings, force_scale: float, share: float, dt: float
) -> None:
    """The parameter filter, refined: compliance is nearly constant, and seen through compensated torques."""
    if abs(calf.load_rate) < STEADY_LOAD * force_scale and reads_newtons(leg.sensor):
        calf.covariance[0, 0] += settings.compliance_noise**2 * dt
        noise = settings.force_noise / math.sqrt(share)
        statics_update(calf, pose, get(leg.torque, 0), calf.described, -calf.load, value, noise)


@compiled
def hand_over_compliance(belief: Belief, update: Update, calf: Calf, leg: Leg, i: int, robot: RobotModel) -> None:
    """Once a step, offer the state filter the UKF's compliance. It refuses one that its motion contradicts."""
    floor = STATICS_FLOOR * compliance_scale(robot)
    if reads_newtons(leg.sensor) and calf.covariance[0, 0] < (2.0 * floor) ** 2:
        observe_state(belief, update, 0, COMPLIANCE + i, calf.estimate[0], math.sqrt(calf.covariance[0, 0] + floor**2))
        gated_update(belief, update, 1, GATE)


@compiled
def prefer_rigid(belief: Belief, update: Update, i: int, robot: RobotModel) -> None:
    """Once a step, pull a compliance to zero if the calves are clearly rigid, so that estimating it does no harm."""
    rigid = RIGID_COMPLIANCE * compliance_scale(robot)
    if mean_compliance(belief.x) + math.sqrt(belief.P[COMPLIANCE + i, COMPLIANCE + i]) < rigid:
        observe_state(belief, update, 0, COMPLIANCE + i, 0.0, 0.15 * rigid)
        gated_update(belief, update, 1, math.inf)
