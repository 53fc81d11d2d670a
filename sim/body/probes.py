"""The exact values that the truth and the sensors are made from."""

import mujoco
import numpy as np

from estimator.robot import LEGS
from sim.body.legs import JOINT_NAMES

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
        ("on_ground", "f8", (4, 4)),  # For each foot: its contacts with the ground, and their force on it.
        ("ground_contacts", "f8"),
        ("self_contacts", "f8"),
    ]
)
"""The layout of `MjData.sensordata`. All of it describes one instant: the start of the last physics step."""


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
    field, first, strongest, summed = mujoco.mjtConDataField, 0, 2, 3
    found, force, normal = (1 << int(k) for k in (field.mjCONDATA_FOUND, field.mjCONDATA_FORCE, field.mjCONDATA_NORMAL))
    ground = {"objtype": obj.mjOBJ_BODY, "objname": "world"}
    contacts = [
        *((ground, obj.mjOBJ_GEOM, foot, normal, strongest) for foot in feet),
        *((ground, obj.mjOBJ_GEOM, foot, found | force, summed) for foot in feet),
        (ground, obj.mjOBJ_XBODY, "base", found, first),
        ({"objtype": obj.mjOBJ_XBODY, "objname": "base"}, obj.mjOBJ_XBODY, "base", found, first),
    ]
    for one, kind, other, wanted, how in contacts:
        spec.add_sensor(
            type=mujoco.mjtSensor.mjSENS_CONTACT, reftype=kind, refname=other, intprm=[wanted, how, 1], **one
        )
