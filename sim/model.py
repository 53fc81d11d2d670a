"""Build the MuJoCo model: the robot, the ground, and the probes that truth and sensors are read from."""

import math

import mujoco
import numpy as np

from assets import GO2_XML
from estimator.robot import JOINTS, LEGS
from sim.floor import BUMP_GRID
from sim.scenario import RIGID, Bumps, Hill, Joints, Scenario, Stairs

HILL_HALF_WIDTH = 20.0
SOFT_CONTACT = (0.02, 1.0)
"""The time constant and damping ratio of MuJoCo's default contact."""
JOINT_NAMES = tuple(f"{leg}_{joint}" for leg in LEGS for joint in JOINTS)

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


def robot_on_ground(hill: Hill | None, scenario: Scenario | None = None) -> mujoco.MjSpec:
    """`scenario` adds its stairs, its bumps and its kind of contact."""
    spec = mujoco.MjSpec.from_string(GO2_XML.read_text(encoding="utf-8"))
    spec.worldbody.add_geom(name="floor", type=mujoco.mjtGeom.mjGEOM_PLANE, size=[0, 0, 0.5], contype=0)
    if hill:
        x, z = hill.profile
        for k in range(3):
            _add_slab(spec, f"hill_{k}", np.array([x[k], 0, z[k]]), np.array([x[k + 1], 0, z[k + 1]]))
    if scenario and scenario.stairs:
        _add_stairs(spec, scenario.stairs)
    if scenario and scenario.bumps:
        _add_bumps(spec, scenario.bumps)
    for leg in LEGS if scenario and scenario.contact == "soft" else ():
        spec.geom(f"{leg}_foot").solref = SOFT_CONTACT
    return spec


def build_model(hill: Hill | None, rigid: np.ndarray, scenario: Scenario | None = None) -> mujoco.MjModel:
    """The model that is simulated. A leg marked `rigid` has no flex joint at all."""
    spec = robot_on_ground(hill, scenario)
    for leg, is_rigid in zip(LEGS, rigid, strict=True):
        if is_rigid:
            spec.delete(spec.joint(f"{leg}_flex"))
    if scenario:
        _add_joint_springs(spec, scenario.joints)
    _add_probes(spec)
    return spec.compile()


def _add_joint_springs(spec: mujoco.MjSpec, joints: Joints) -> None:
    """A second hinge in series with each motor's. The encoder reads the first alone."""
    for name, stiffness in zip(JOINT_NAMES, np.tile(joints.each, 4), strict=True):
        if stiffness != RIGID:
            motor = spec.joint(name)
            spring = {"stiffness": stiffness, "damping": joints.damping, "armature": 0.0, "frictionloss": 0.0}
            motor.parent.add_joint(name=f"{name}_bend", axis=motor.axis, **spring)


def _add_slab(spec: mujoco.MjSpec, name: str, start: np.ndarray, end: np.ndarray) -> None:
    """A box whose top face runs from `start` to `end`."""
    half_depth = 0.5
    angle = math.atan2(end[2] - start[2], end[0] - start[0])
    spec.worldbody.add_geom(
        name=name,
        type=mujoco.mjtGeom.mjGEOM_BOX,
        size=[np.linalg.norm(end - start) / 2, HILL_HALF_WIDTH, half_depth],
        pos=(start + end) / 2 - half_depth * np.array([-math.sin(angle), 0, math.cos(angle)]),
        quat=[math.cos(angle / 2), 0, -math.sin(angle / 2), 0],
        contype=0,
    )


def _add_stairs(spec: mujoco.MjSpec, stairs: Stairs) -> None:
    for k, (start, end) in enumerate(stairs.spans):
        top = (k + 1) * stairs.rise
        _add_slab(spec, f"step_{k}", np.array([start, 0, top]), np.array([end, 0, top]))


def _add_bumps(spec: mujoco.MjSpec, bumps: Bumps) -> None:
    """A height field, which each run fills with its floor's relief."""
    half = bumps.size * (BUMP_GRID - 1) / 2
    size, flat = [half, half, bumps.height, 0.1], np.zeros(BUMP_GRID**2).tolist()
    spec.add_hfield(name="bumps", size=size, nrow=BUMP_GRID, ncol=BUMP_GRID, userdata=flat)
    kind = mujoco.mjtGeom.mjGEOM_HFIELD
    spec.worldbody.add_geom(name="bumps", type=kind, hfieldname="bumps", pos=[bumps.start + half, 0, 0], contype=0)


def _add_probes(spec: mujoco.MjSpec) -> None:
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
