"""Put the parts together as one MuJoCo model."""

import mujoco
import numpy as np

from assets import GO2_XML
from estimator.robot import LEGS
from sim.body.collisions import add_collisions
from sim.body.legs import add_joint_springs
from sim.body.probes import add_probes
from sim.disturbances.payload import add_payload
from sim.disturbances.stand import add_stand
from sim.motors.kinds import add_motors
from sim.scenario import Scenario
from sim.terrain.shapes import Hill, add_ground

SOFT_CONTACT = (0.02, 1.0)
"""The time constant and damping ratio of MuJoCo's default contact."""


def robot_on_ground(hill: Hill | None, scenario: Scenario | None = None) -> mujoco.MjSpec:
    """`scenario` adds the rest of its ground, its kind of contact, its payload and its stand."""
    spec = mujoco.MjSpec.from_string(GO2_XML.read_text(encoding="utf-8"))
    add_ground(spec, hill, scenario.stairs if scenario else None, scenario.bumps if scenario else None)
    for leg in LEGS if scenario and scenario.contact == "soft" else ():
        spec.geom(f"{leg}_foot").solref = SOFT_CONTACT
    if scenario and scenario.own_terrain:
        scenario.own_terrain.add_to(spec)
    if scenario and scenario.payload and scenario.payload.mass:
        add_payload(spec, scenario.payload)
    if scenario and scenario.hung:
        add_stand(spec)
    return spec


def build_model(hill: Hill | None, rigid: np.ndarray, scenario: Scenario | None = None) -> mujoco.MjModel:
    """The model that is simulated. A leg marked `rigid` has no flex joint at all."""
    spec = robot_on_ground(hill, scenario)
    for leg, is_rigid in zip(LEGS, rigid, strict=True):
        if is_rigid:
            spec.delete(spec.joint(f"{leg}_flex"))
    if scenario:
        add_joint_springs(spec, scenario.joints)
        add_motors(spec, scenario.motors)
        if not scenario.motors.is_ideal:
            add_collisions(spec, scenario.friction)
    add_probes(spec)
    return spec.compile()
