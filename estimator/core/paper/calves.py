"""The calves, and the paper's parameter filter: a UKF for each on the statics equation, blind to the robot's state.

The refined model has another parameter filter, in `refinements/pairs.py`.
"""

import math

from estimator.core.sensing.force_sensor import agrees, in_newtons
from estimator.core.sensing.legs import Leg
from estimator.robot import CALF_LENGTH
from estimator.robot.kinematics import LegPose
from estimator.robot.statics import ground_force
from estimator.settings import Settings
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Record
from estimator.toolkit.vectors import Vec, clip

SHORTEST, LONGEST = 0.15 / CALF_LENGTH, 0.28 / CALF_LENGTH
"""Shares of the described length. Whatever the sensors say, a calf is about a calf long."""


class Calf(Record):
    described: float
    """Its length in the robot's description."""
    length: float
    """As estimated now."""
    rate: float
    """m/s, at which that changes."""
    variance: float
    """The UKF's."""


@compiled
def plausible(calf: Calf, length: float) -> float:
    return clip(length, SHORTEST * calf.described, LONGEST * calf.described)


@compiled
def statics_update(calf: Calf, pose: LegPose, torque: Vec, value: float, noise: float) -> None:
    """One UKF update. The measurement is the paper's: the last component of -J⁻ᵀ τ."""
    spread = math.sqrt(2.0 * calf.variance)
    mean = squares = with_length = 0.0
    for weight, offset in ((0.25, spread), (0.25, -spread), (0.5, 0.0)):
        image = ground_force(pose, plausible(calf, calf.length + offset), torque)[2]
        mean += weight * image
        squares += weight * image * image
        with_length += weight * offset * image
    variance = max(squares - mean * mean, 0.0) + noise * noise
    calf.length = plausible(calf, calf.length + with_length / variance * (value - mean))
    calf.variance = max(calf.variance - with_length**2 / variance, 1e-16)


@compiled
def start_calf(calf: Calf, length: float) -> None:
    calf.described, calf.length, calf.variance = length, length, 0.005**2


@compiled
def track_length(
    calf: Calf, leg: Leg, pose: LegPose, torque: Vec, value: float, planted: bool, settings: Settings, dt: float
) -> None:
    """The length is a random walk, seen through the raw torques."""
    calf.variance = min(calf.variance + settings.calf_noise**2 * dt, 0.03**2)
    if planted and agrees(leg.sensor, 0.5):
        statics_update(calf, pose, torque, in_newtons(leg.sensor, value), settings.force_noise)
