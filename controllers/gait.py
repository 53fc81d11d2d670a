"""The gait clock, foothold placement and swing paths.

Positions are relative to the base, along the world's axes, so drift of the estimated position does not matter.
"""

import math

from estimator.core.algebra import UP, Vec, add_scaled, cross, dot, norm, scale, sub
from estimator.core.jit import compiled
from estimator.robot import FORE, HIP_X, HIP_Y, SIDE, THIGH_Y

PHASE_OFFSET = (0.0, 0.5, 0.5, 0.0)
"""Diagonal legs move together."""
CAPTURE_GAIN = 0.12
"""s. How far ahead a foot lands for each m/s of excess speed."""
MAX_REACH = 0.17
TOUCHDOWN_DEPTH = 0.004
"""A swing aims this far under the ground, so that the foot has landed when its stance begins."""


@compiled
def swing_progress(leg: int, phase: float, duty: float) -> float:
    """How far through its swing a leg is, from 0 to 1; negative in stance."""
    return ((phase + PHASE_OFFSET[leg]) % 1.0 - duty) / (1.0 - duty)


@compiled
def on_ground(point: Vec, normal: Vec, height: float) -> Vec:
    """Move a point vertically onto the plane of the feet, `height` below the base."""
    return add_scaled(point, -(height + dot(point, normal)) / normal[2], UP)


@compiled
def foothold(leg: int, yaw: float, velocity: Vec, wanted: Vec, yaw_rate: float, stance_time: float) -> Vec:
    """Raibert's rule: land where the shoulder will be at mid-stance, and further on to shed excess speed."""
    x, y = FORE[leg] * HIP_X, SIDE[leg] * (HIP_Y + THIGH_Y)
    shoulder = (x * math.cos(yaw) - y * math.sin(yaw), x * math.sin(yaw) + y * math.cos(yaw), 0.0)
    reach = scale(0.5 * stance_time, add_scaled(velocity, yaw_rate, cross(UP, shoulder)))
    reach = add_scaled(reach, CAPTURE_GAIN, sub(velocity, wanted))
    return add_scaled(shoulder, min(1.0, MAX_REACH / (norm(reach) + 1e-9)), reach)


@compiled
def swing_path(start: Vec, end: Vec, drift: Vec, progress: float, duration: float, lift: float) -> tuple[Vec, Vec, Vec]:
    """Position, velocity and acceleration: a cubic that leaves and lands at the ground's own velocity, and a lift."""
    s = progress
    span = sub(sub(end, (0.0, 0.0, TOUCHDOWN_DEPTH)), start)
    position = add_scaled(add_scaled(start, s * s * (3 - 2 * s), span), duration * s * (1 - s) * (1 - 2 * s), drift)
    velocity = add_scaled(scale(6 * s * (1 - s) / duration, span), 1 - 6 * s * (1 - s), drift)
    acceleration = scale((6 - 12 * s) / duration, sub(scale(1 / duration, span), drift))
    height = 0.5 * lift * (1 - math.cos(2 * math.pi * s))
    climb = math.pi * lift * math.sin(2 * math.pi * s) / duration
    heave = 2 * lift * (math.pi / duration) ** 2 * math.cos(2 * math.pi * s)
    return add_scaled(position, height, UP), add_scaled(velocity, climb, UP), add_scaled(acceleration, heave, UP)
