"""The parameter filter: a UKF for each calf on the statics equation. It never reads the robot's state.

Its two states are the calf's parameter and the force sensor's gain. The paper's parameter is the length, and its
gain is exactly one. The refined model's is the compliance.
"""

import math

from estimator.core.algebra import Vec, clip
from estimator.core.force_sensor import agrees, in_newtons, reads_newtons
from estimator.core.jit import compiled
from estimator.core.kinematics import LegPose
from estimator.core.memory import COMPLIANCE, Leg, Memory
from estimator.core.statics import ground_force
from estimator.core.update import gated_update, observe_state
from estimator.robot import CALF_LENGTH

SHORTEST, LONGEST = 0.15, 0.28
"""m. Whatever the sensors say, a calf is about a calf long."""
STEADY_LOAD = 300.0
"""N/s. Statics is believed only while the load changes more slowly."""
STATICS_FLOOR = 3e-5
"""m/N. The error in compliance that no amount of statics averages away."""
GATE = 3.0
RIGID_COMPLIANCE = 2e-5
"""m/N. Calves that seem stiffer than 50 kN/m are rigid: what gives that little is the foot or the floor."""


@compiled
def predicted_reading(pose: LegPose, torque: Vec, length: float, gain: float) -> float:
    """The paper's statics measurement: the last component of -J⁻ᵀ τ."""
    return gain * ground_force(pose, clip(length, SHORTEST, LONGEST), torque)[2]


@compiled
def statics_update(
    leg: Leg, pose: LegPose, torque: Vec, origin: float, slope: float, value: float, noise: float
) -> None:
    """One UKF update, for a calf of length origin + slope × parameter."""
    C = leg.calf_covariance
    a = math.sqrt(2.0 * C[0, 0])
    b = 2.0 * C[0, 1] / a
    c = math.sqrt(max(2.0 * C[1, 1] - b * b, 0.0))
    mean = squares = with_parameter = with_gain = 0.0
    for parameter, gain in ((a, b), (-a, -b), (0.0, c), (0.0, -c)):
        image = predicted_reading(pose, torque, origin + slope * (leg.calf[0] + parameter), leg.calf[1] + gain)
        mean += 0.25 * image
        squares += 0.25 * image * image
        with_parameter += 0.25 * parameter * image
        with_gain += 0.25 * gain * image
    variance = max(squares - mean * mean, 0.0) + noise * noise
    leg.calf[0] += with_parameter / variance * (value - mean)
    leg.calf[1] += with_gain / variance * (value - mean)
    C[0, 0] = max(C[0, 0] - with_parameter**2 / variance, 1e-16)
    C[0, 1] = C[1, 0] = C[0, 1] - with_parameter * with_gain / variance
    C[1, 1] -= with_gain**2 / variance


@compiled
def track_length(f: Memory, leg: Leg, pose: LegPose, torque: Vec, value: float, dt: float) -> None:
    """As published: the length is a random walk, seen through the raw torques."""
    leg.calf_covariance[0, 0] = min(leg.calf_covariance[0, 0] + f.settings.calf_noise**2 * dt, 0.03**2)
    if leg.planted and agrees(leg.sensor, 0.5):
        statics_update(leg, pose, torque, 0.0, 1.0, in_newtons(leg.sensor, value), f.settings.force_noise)
        leg.length = leg.calf[0] = clip(leg.calf[0], SHORTEST, LONGEST)


@compiled
def track_compliance(f: Memory, leg: Leg, pose: LegPose, torque: Vec, value: float, dt: float) -> None:
    """Refined: the compliance is nearly constant, seen through compensated torques and a calibrated sensor."""
    if leg.planted and not f.still and abs(leg.load_rate) < STEADY_LOAD and reads_newtons(leg.sensor):
        leg.calf_covariance[0, 0] += f.settings.compliance_noise**2 * dt
        statics_update(leg, pose, torque, CALF_LENGTH, -leg.load, value, f.settings.force_noise / math.sqrt(f.share))


@compiled
def hand_over_compliance(f: Memory, i: int) -> None:
    """Once a step, offer the state filter the UKF's compliance. It refuses one that its motion contradicts."""
    leg = f.legs[i]
    if reads_newtons(leg.sensor) and leg.calf_covariance[0, 0] < (2.0 * STATICS_FLOOR) ** 2:
        observe_state(f, 0, COMPLIANCE + i, leg.calf[0], math.sqrt(leg.calf_covariance[0, 0] + STATICS_FLOOR**2))
        gated_update(f, 1, GATE)


@compiled
def prefer_rigid(f: Memory, i: int) -> None:
    """Once a step, pull a compliance to zero if the calves are clearly rigid, so that estimating it does no harm."""
    mean = 0.25 * (f.x[COMPLIANCE] + f.x[COMPLIANCE + 1] + f.x[COMPLIANCE + 2] + f.x[COMPLIANCE + 3])
    if mean + math.sqrt(f.P[COMPLIANCE + i, COMPLIANCE + i]) < RIGID_COMPLIANCE:
        observe_state(f, 0, COMPLIANCE + i, 0.0, 0.15 * RIGID_COMPLIANCE)
        gated_update(f, 1, math.inf)
