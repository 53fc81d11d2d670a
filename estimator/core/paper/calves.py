"""The parameter filter: a UKF for each calf's length on the leg's statics, blind to the robot's state."""

import math

from estimator.robot import CALF_LENGTH
from estimator.robot.kinematics import LegPose
from estimator.robot.statics import ground_force
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Record
from estimator.toolkit.vectors import Vec, clip

SHORTEST, LONGEST = 0.15 / CALF_LENGTH, 0.28 / CALF_LENGTH
"""Shares of the described length. Whatever the sensors say, a calf is about a calf long."""
FIRST_STD, MOST_STD = 0.005, 0.03
"""m, of the length."""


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
    """The bounds that equation (12) lacks."""
    return clip(length, SHORTEST * calf.described, LONGEST * calf.described)


@compiled
def statics_update(calf: Calf, pose: LegPose, torque: Vec, value: float, noise: float) -> None:
    """One UKF update on equation (16): the foot's sensor reads the last component of -J⁻ᵀ τ."""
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
def predict_length(calf: Calf, noise: float, dt: float) -> None:
    """Equation (12): the length is a random walk."""
    calf.variance = min(calf.variance + noise**2 * dt, MOST_STD**2)
