"""The calves, and the parameter filter: a UKF for each on the statics equation. It never reads the robot's state.

Its two states are the calf's parameter and the force sensor's gain. The paper's parameter is the length, and its
gain is exactly one. The refined model's is the compliance.
"""

import math
from typing import Annotated

from estimator.core.paper.belief import COMPLIANCE
from estimator.core.sensing.force_sensor import agrees, in_newtons
from estimator.core.sensing.legs import Leg
from estimator.robot import CALF_LENGTH
from estimator.robot.kinematics import LegPose
from estimator.robot.statics import ground_force
from estimator.settings import Settings
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array, Record
from estimator.toolkit.vectors import Vec, clip

SHORTEST, LONGEST = 0.15 / CALF_LENGTH, 0.28 / CALF_LENGTH
"""Shares of the described length. Whatever the sensors say, a calf is about a calf long."""


class Calf(Record):
    described: float
    """Its length in the robot's description."""
    length: float
    """Unloaded; in the published model, the estimate itself."""
    load: float
    """Along the calf, lagged as its compression is."""
    load_rate: float
    load_by_lag: float
    estimate: Annotated[Array, 2]
    """The UKF's."""
    covariance: Annotated[Array, (2, 2)]


@compiled
def calf_length(x: Array, calf: Calf, i: int) -> float:
    """l = l₀ - c F. Compliance stays zero in a filter that does not estimate it."""
    return calf.length - x[COMPLIANCE + i] * calf.load


@compiled
def plausible(calf: Calf, length: float) -> float:
    return clip(length, SHORTEST * calf.described, LONGEST * calf.described)


@compiled
def predicted_reading(pose: LegPose, torque: Vec, length: float, gain: float) -> float:
    """The paper's statics measurement: the last component of -J⁻ᵀ τ."""
    return gain * ground_force(pose, length, torque)[2]


@compiled
def statics_update(
    calf: Calf, pose: LegPose, torque: Vec, origin: float, slope: float, value: float, noise: float
) -> None:
    """One UKF update, for a calf of length origin + slope × parameter."""
    C = calf.covariance
    a = math.sqrt(2.0 * C[0, 0])
    b = 2.0 * C[0, 1] / a
    c = math.sqrt(max(2.0 * C[1, 1] - b * b, 0.0))
    mean = squares = with_parameter = with_gain = 0.0
    for parameter, gain in ((a, b), (-a, -b), (0.0, c), (0.0, -c)):
        length = plausible(calf, origin + slope * (calf.estimate[0] + parameter))
        image = predicted_reading(pose, torque, length, calf.estimate[1] + gain)
        mean += 0.25 * image
        squares += 0.25 * image * image
        with_parameter += 0.25 * parameter * image
        with_gain += 0.25 * gain * image
    variance = max(squares - mean * mean, 0.0) + noise * noise
    calf.estimate[0] += with_parameter / variance * (value - mean)
    calf.estimate[1] += with_gain / variance * (value - mean)
    C[0, 0] = max(C[0, 0] - with_parameter**2 / variance, 1e-16)
    C[0, 1] = C[1, 0] = C[0, 1] - with_parameter * with_gain / variance
    C[1, 1] -= with_gain**2 / variance


@compiled
def start_calf(calf: Calf, length: float) -> None:
    """With the published model's UKF."""
    calf.described = calf.length = calf.estimate[0] = length
    calf.estimate[1], calf.covariance[0, 0] = 1.0, 0.005**2


@compiled
def track_length(
    calf: Calf, leg: Leg, pose: LegPose, torque: Vec, value: float, planted: bool, settings: Settings, dt: float
) -> None:
    """As published: the length is a random walk, seen through the raw torques."""
    calf.covariance[0, 0] = min(calf.covariance[0, 0] + settings.calf_noise**2 * dt, 0.03**2)
    if planted and agrees(leg.sensor, 0.5):
        statics_update(calf, pose, torque, 0.0, 1.0, in_newtons(leg.sensor, value), settings.force_noise)
        calf.length = calf.estimate[0] = plausible(calf, calf.estimate[0])
