"""The shapes by which the robot meets the ground and itself. They have the sizes of Unitree's own."""

from typing import Any

import mujoco

from estimator.robot import CALF_LENGTH, LEGS, SIDE

GROUND, ITSELF = 1, 2
"""Bits of MuJoCo's contype and conaffinity."""
HIDDEN = 3
"""A group of geoms that is not drawn."""
SHELL_FRICTION = 0.5
"""Of plastic and metal, on a floor that has no less."""
SHELL_CONTACT = (0.005, 1.0)
"""Its time constant and damping ratio."""
_SPHERE, _CAPSULE = mujoco.mjtGeom.mjGEOM_SPHERE, mujoco.mjtGeom.mjGEOM_CAPSULE


def add_shape(body: Any, **properties: Any) -> None:
    """It meets the ground."""
    body.add_geom(contype=GROUND, conaffinity=0, **properties)


def add_collisions(spec: mujoco.MjSpec, floor_friction: float) -> None:
    """The model has only the trunk, the knees and the feet, and only against the ground."""

    def add(body: str, radius: float, **place: Any) -> None:
        kind = _CAPSULE if "fromto" in place else _SPHERE
        add_shape(spec.body(body), type=kind, size=(radius, 0, 0), group=HIDDEN, **place)

    add("base", 0.05, pos=(0.285, 0, 0.01))  # The head, and the lidar under it.
    add("base", 0.047, pos=(0.293, 0, -0.06))
    for leg, side in zip(LEGS, SIDE, strict=True):
        add(f"{leg}_hip", 0.046, pos=(0, 0.065 * side, 0))
        add(f"{leg}_thigh", 0.016, fromto=(0, 0, -0.03, 0, 0, -0.19))
        add(f"{leg}_calf", 0.012, fromto=(0, 0, 0, 0.02, 0, -0.115))  # The shin is bowed.
        add(f"{leg}_foot", 0.011, fromto=(0.02, 0, CALF_LENGTH - 0.115, 0.018, 0, CALF_LENGTH - 0.172))
    for geom in spec.geoms:
        if geom.contype and geom.parent.name not in ("world", "payload"):
            geom.contype, geom.conaffinity = GROUND | ITSELF, ITSELF
            if not geom.name.endswith("_foot"):
                geom.priority, geom.solref = 1, SHELL_CONTACT
                geom.friction[0] = min(SHELL_FRICTION, floor_friction)
