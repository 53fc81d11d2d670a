"""The gait clock, foothold placement and swing paths.

Positions are relative to the base, along the world's axes, so drift of the estimated position does not matter.
"""

import math

from estimator.robot import FORE, HIP_X, HIP_Y, SIDE, THIGH_Y
from estimator.toolkit.jit import compiled
from estimator.toolkit.vectors import UP, Vec, add_scaled, cross, dot, norm, scale, sub

PHASE_OFFSET = (0.0, 0.5, 0.5, 0.0)
"""Diagonal legs move together."""
LEAN = 0.028
"""s², the body's height over gravity: in a turn the feet land outside, as a cyclist's wheels do."""
MAX_REACH = 0.14
TOUCHDOWN_DEPTH = 0.002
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
def foothold(leg: int, yaw: float, velocity: Vec, yaw_rate: float, stance_time: float) -> Vec:
    """Raibert's rule: land where the shoulder will be at mid-stance. Stepping further to brake topples it on ice."""
    x, y = FORE[leg] * HIP_X, SIDE[leg] * (HIP_Y + THIGH_Y)
    shoulder = (x * math.cos(yaw) - y * math.sin(yaw), x * math.sin(yaw) + y * math.cos(yaw), 0.0)
    reach = scale(0.5 * stance_time, add_scaled(velocity, yaw_rate, cross(UP, shoulder)))
    reach = add_scaled(reach, LEAN * yaw_rate, cross(velocity, UP))
    return add_scaled(shoulder, min(1.0, MAX_REACH / (norm(reach) + 1e-9)), reach)


@compiled
def swing_path(start: Vec, end: Vec, drift: Vec, progress: float, duration: float, lift: float) -> tuple[Vec, Vec, Vec]:
    """Position, velocity and acceleration: a quintic that leaves and lands at the ground's own velocity, and a lift."""
    s = progress
    carried = add_scaled(start, s * duration, drift)
    stride = add_scaled(add_scaled(sub(end, start), -duration, drift), -TOUCHDOWN_DEPTH, UP)
    position = add_scaled(carried, s**3 * (10 - 15 * s + 6 * s * s), stride)
    velocity = add_scaled(drift, 30 * (s * (1 - s)) ** 2 / duration, stride)
    acceleration = scale(60 * s * (1 - s) * (1 - 2 * s) / duration**2, stride)
    height = 0.5 * lift * (1 - math.cos(2 * math.pi * s))
    climb = math.pi * lift * math.sin(2 * math.pi * s) / duration
    heave = 2 * lift * (math.pi / duration) ** 2 * math.cos(2 * math.pi * s)
    return add_scaled(position, height, UP), add_scaled(velocity, climb, UP), add_scaled(acceleration, heave, UP)
