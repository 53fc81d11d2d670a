"""Ground truth: what scores and videos see, and the estimator never does."""

import math
from typing import Any

import numpy as np

from estimator.robot import FOOT_RADIUS
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array
from estimator.toolkit.vectors import add_scaled, cross, dot, get, norm, put

STANCE_FORCE = 5.0
"""N. A foot pressed harder than this is in stance."""
FALLEN_TILT, FALLEN_HEIGHT = 1.0, 0.12
"""rad; and m, of the base above the floor."""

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
        ("foot_position", "f8", (4, 3)),
        ("foot_velocity", "f8", (4, 3)),
        ("ground_force", "f8", (4, 3)),
        ("push", "f8", 3),
        ("ground_knocks", "i8"),
        ("self_knocks", "i8"),
    ]
)
"""In the world frame, but for the angular velocity. docs/simulator.md says what each field is."""


@compiled
def slip_speed(probes: Any, leg: int) -> float:
    """The speed of the foot's material point at the contact, along the ground. A rolling foot has none."""
    if probes.foot_force[leg] <= 0.0 or not probes.on_ground[leg, 0]:
        return 0.0
    normal = get(probes.contact_normal, 3 * leg)
    rolling = cross(get(probes.foot_spin, 3 * leg), normal)
    velocity = add_scaled(get(probes.foot_velocity, 3 * leg), -FOOT_RADIUS, rolling)
    return norm(add_scaled(velocity, -dot(velocity, normal), normal))


@compiled
def record_truth(probes: Any, t: float, truth: Any) -> None:
    truth.t, truth.ground_knocks, truth.self_knocks = t, probes.ground_contacts, probes.self_contacts
    put(truth.position, 0, get(probes.position, 0))
    put(truth.velocity, 0, get(probes.velocity, 0))
    put(truth.angular_velocity, 0, get(probes.gyro, 0))
    for k in range(4):
        truth.quat_wxyz[k] = probes.quat[k]
        put(truth.q, 3 * k, get(probes.q, 3 * k))
        truth.calf_length[k] = -probes.foot_in_calf[3 * k + 2]
        truth.foot_force[k] = probes.foot_force[k] if probes.on_ground[k, 0] else 0.0
        truth.slip_speed[k] = slip_speed(probes, k)
        put(truth.foot_position[k], 0, get(probes.foot_position, 3 * k))
        put(truth.foot_velocity[k], 0, get(probes.foot_velocity, 3 * k))
        put(truth.ground_force[k], 0, get(probes.on_ground[k], 1))
        truth.ground_knocks -= probes.on_ground[k, 0]


@compiled
def has_fallen(quat: Array, height: float) -> bool:
    """It has tipped over, or lies on its belly."""
    return not (1.0 - 2.0 * (quat[1] ** 2 + quat[2] ** 2) > math.cos(FALLEN_TILT) and height > FALLEN_HEIGHT)
