"""The body's exact values. The sensors are made from them, and scores and videos see them; the estimator never does."""

import math
from typing import Any

import mujoco
import numpy as np

from estimator.robot import FOOT_RADIUS, LEGS
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array
from estimator.toolkit.vectors import UP, add_scaled, cross, dot, get, norm, put, scale
from sim.body.legs import JOINT_NAMES

STANCE_FORCE = 5.0
"""N. A foot pressed harder than this is in stance."""
FALLEN_TILT, FALLEN_HEIGHT = 1.0, 0.12
"""rad; and m, of the base above the floor."""

PROBES = np.dtype(
    [
        ("gyro", "f8", 3),
        ("acc", "f8", 3),
        ("position", "f8", 3),
        ("quat", "f8", 4),
        ("velocity", "f8", 3),
        ("q", "f8", 12),
        ("dq", "f8", 12),
        ("tau", "f8", 12),
        ("foot_force", "f8", 4),
        ("foot_position", "f8", 12),
        ("foot_velocity", "f8", 12),
        ("foot_spin", "f8", 12),
        ("foot_in_calf", "f8", 12),
        ("contact_normal", "f8", 12),
    ]
)
"""The layout of `MjData.sensordata`. All of it describes one instant: the start of the last physics step."""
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


def add_probes(spec: mujoco.MjSpec) -> None:
    """Add MuJoCo sensors in the order of `PROBES`."""
    obj = mujoco.mjtObj

    def add(kinds: str, objtype: mujoco.mjtObj, names: tuple[str, ...], **extra: object) -> None:
        for kind in kinds.split():
            for name in names:
                spec.add_sensor(
                    type=getattr(mujoco.mjtSensor, f"mjSENS_{kind}"), objtype=objtype, objname=name, **extra
                )

    feet = tuple(f"{leg}_foot" for leg in LEGS)
    add("GYRO ACCELEROMETER", obj.mjOBJ_SITE, ("imu",))
    add("FRAMEPOS FRAMEQUAT FRAMELINVEL", obj.mjOBJ_XBODY, ("base",))
    add("JOINTPOS JOINTVEL", obj.mjOBJ_JOINT, JOINT_NAMES)
    add("ACTUATORFRC", obj.mjOBJ_ACTUATOR, JOINT_NAMES)
    add("TOUCH FRAMEPOS FRAMELINVEL FRAMEANGVEL", obj.mjOBJ_SITE, feet)
    for leg in LEGS:
        add("FRAMEPOS", obj.mjOBJ_SITE, (f"{leg}_foot",), reftype=obj.mjOBJ_XBODY, refname=f"{leg}_calf")
    normal, strongest, count = 1 << int(mujoco.mjtConDataField.mjCONDATA_NORMAL), 2, 1
    add("CONTACT", obj.mjOBJ_GEOM, feet, intprm=[normal, strongest, count])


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


@compiled
def has_fallen(quat: Array, height: float) -> bool:
    """It has tipped over, or lies on its belly."""
    return not (1.0 - 2.0 * (quat[1] ** 2 + quat[2] ** 2) > math.cos(FALLEN_TILT) and height > FALLEN_HEIGHT)
