"""A stand that holds the base in the air."""

import mujoco

HUNG_HEIGHT = 0.6
"""m. The legs cannot reach the floor."""


def add_stand(spec: mujoco.MjSpec) -> None:
    spec.body("base").pos = (0.0, 0.0, HUNG_HEIGHT)
    weld = spec.add_equality(type=mujoco.mjtEq.mjEQ_WELD, objtype=mujoco.mjtObj.mjOBJ_BODY, name1="base")
    weld.data[:10], weld.solref, weld.solimp[:2] = 0.0, (0.004, 1.0), 0.9999  # Where it starts, and stiffly.
    top = HUNG_HEIGHT + 0.2
    for start, end in (((0, 0, HUNG_HEIGHT), (0, 0, top)), ((0, 0, top), (0, 0.6, top)), ((0, 0.6, top), (0, 0.6, 0))):
        drawn = {"type": mujoco.mjtGeom.mjGEOM_CAPSULE, "contype": 0, "conaffinity": 0, "rgba": (0.8, 0.7, 0.2, 1.0)}
        spec.worldbody.add_geom(fromto=(*start, *end), size=(0.015, 0, 0), **drawn)
