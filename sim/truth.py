"""Ground truth: what scores and videos see, and the estimator never does."""

from typing import Any

import numpy as np

from estimator.robot import FOOT_RADIUS
from estimator.scoring.slip import SLIP_SPEED
from estimator.toolkit.jit import compiled
from estimator.toolkit.vectors import UP, add_scaled, cross, dot, get, norm, put, scale

__all__ = ["SLIP_SPEED", "STANCE_FORCE", "TRUTH", "record_truth", "slip_speed"]

STANCE_FORCE = 5.0
"""N. A foot pressed harder than this is in stance."""

TRUTH = np.dtype(
    [
        ("t", "f8"),
        ("position", "f8", 3),
        ("quat_wxyz", "f8", 4),
        ("velocity", "f8", 3),
        ("angular_velocity", "f8", 3),
        ("q", "f8", 12),
        ("calf_length", "f8", 4),
        ("foot_force", "f8", 4),
        ("slip_speed", "f8", 4),
        ("friction", "f8", 4),
    ]
)
"""The base in the world (angular velocity in its own frame), and each foot's normal force, slide and friction."""


@compiled
def slip_speed(probes: Any, leg: int) -> float:
    """The speed of the foot's material point at the contact, along the ground. A rolling foot has none."""
    if probes.foot_force[leg] <= 0.0:
        return 0.0
    normal = get(probes.contact_normal, 3 * leg)
    normal = normal if dot(normal, UP) > 0.0 else scale(-1.0, normal)
    rolling = cross(get(probes.foot_spin, 3 * leg), normal)
    velocity = add_scaled(get(probes.foot_velocity, 3 * leg), -FOOT_RADIUS, rolling)
    return norm(add_scaled(velocity, -dot(velocity, normal), normal))


@compiled
def record_truth(probes: Any, t: float, truth: Any) -> None:
    truth.t = t
    put(truth.position, 0, get(probes.position, 0))
    put(truth.velocity, 0, get(probes.velocity, 0))
    put(truth.angular_velocity, 0, get(probes.gyro, 0))
    for k in range(4):
        truth.quat_wxyz[k] = probes.quat[k]
        put(truth.q, 3 * k, get(probes.q, 3 * k))
        truth.calf_length[k] = -probes.foot_in_calf[3 * k + 2]
        truth.foot_force[k] = probes.foot_force[k]
        truth.slip_speed[k] = slip_speed(probes, k)
