"""Find the base, the four legs, their feet and the IMU in a tree of links, by its shape and geometry."""

import math
import re

import numpy as np
from scipy.spatial.transform import Rotation

from estimator.errors import InputError
from estimator.robot import go2
from estimator.robot.description import Description, Joint, Leg, stepped
from estimator.robot.files.foot import find_foot
from estimator.robot.files.tree import Hinge, Link, flatten
from estimator.toolkit.vectors import Vec

ALIGNED = math.cos(math.radians(35))
"""A roll axis may lean this far from x, and a pitch axis from y."""
NEEDED = "four legs that each have a roll, a pitch and a knee joint"


def robot_in(world: Link) -> Link:
    """Of all that stands in the world, the thing with the most limbs of three joints. The floor and props stay out."""
    things = [thing for thing in world.children if not (thing.joint and thing.joint.kind == "hinge")]
    best = max(
        things, key=lambda thing: sum(len(_chain(link)) >= 3 for link in thing.walk() if link.joint), default=None
    )
    return best if best and any(link.joint for link in best.walk()) else world


def describe(name: str, root: Link) -> Description:
    notes: list[str] = []
    trunk = max((link for link in root.walk() if link.joint or link is root), key=lambda link: len(link.limbs()))
    limbs = trunk.limbs()
    hips = {limb for limb in limbs if len(_chain(limb)) >= 3} or set(limbs)
    base = [link for link in trunk.rigid_body() if hips <= set(link.walk())][-1]
    flatten(root, base)
    chains = _legs([_chain(limb) for limb in limbs], notes)
    mass = sum(link.mass for link in trunk.walk())
    feet = [find_foot(chain[2], _origin(chain[2])) for chain in chains]
    knee = _origin(chains[0][2])
    reach = np.linalg.norm(knee - _origin(chains[0][1])) + np.linalg.norm(feet[0][0] - knee)
    size = float(reach) / (go2.THIGH_LENGTH + go2.CALF_LENGTH)
    if not mass:
        mass = go2.MASS * size**3
        notes.append(f"the file has no masses; {mass:.3g} kg is assumed, as for a GO2 of this size")
    if any(radius is None for _, radius, _ in feet):
        notes.append(f"the feet have no sphere; a radius of {go2.FOOT_RADIUS * size:.3g} m is assumed")
    if any(fitted for *_, fitted in feet):
        notes.append(f"the feet are not spheres, and are taken to roll as balls of radius {feet[0][1] or 0:.3g} m")
    if any(_hinge(link).friction is None for chain in chains for link in chain):
        notes.append("the joints' friction, damping and armature, where not given, are a GO2's scaled to this robot")
    torque_scale, legs = stepped(mass / go2.MASS) * stepped(size), []
    for chain, (foot, radius, _) in zip(chains, feet, strict=True):
        origins = [np.zeros(3), *map(_origin, chain)]
        hip, thigh, calf = (_joint(link, before, torque_scale) for link, before in zip(chain, origins, strict=False))
        radius = go2.FOOT_RADIUS * size if radius is None else radius
        legs.append(Leg(hip, thigh, calf, _vec(foot - origins[3]), radius))
    imu = _imu(trunk, notes) or base
    x, y, z, w = Rotation.from_matrix(imu.pose[:3, :3]).as_quat(canonical=True).tolist()
    return Description(name, tuple(legs), round(mass, 9), _vec(imu.pose[:3, 3]), (w, x, y, z), tuple(notes))


def _chain(link: Link) -> list[Link]:
    """The longest run of moving links from this one down."""
    return [link, *max(map(_chain, link.limbs()), key=len, default=[])]


def _hinge(link: Link) -> Hinge:
    assert link.joint
    return link.joint


def _axis(link: Link) -> np.ndarray:
    axis = link.pose[:3, :3] @ _hinge(link).axis
    if not np.linalg.norm(axis) > 0:
        raise InputError(f"the joint {_hinge(link).name} has no axis")
    return axis / np.linalg.norm(axis)


def _origin(link: Link) -> np.ndarray:
    return link.point(_hinge(link).anchor)


def _vec(v: np.ndarray) -> Vec:
    x, y, z = (round(float(value), 12) + 0.0 for value in v)
    return (x, y, z)


def _begins_as_a_leg(chain: list[Link]) -> bool:
    if len(chain) < 3 or any(_hinge(link).kind != "hinge" for link in chain[:3]):
        return False
    return all(abs(_axis(link)[k]) > ALIGNED for link, k in zip(chain, (0, 1, 1), strict=False))


def _legs(chains: list[list[Link]], notes: list[str]) -> list[list[Link]]:
    """FR, FL, RR, RL, by where their hips are."""
    legs = [chain for chain in chains if _begins_as_a_leg(chain)]
    if len(legs) != 4:
        raise InputError(_not_a_quadruped(chains, len(legs)))
    for extra in (leg[3] for leg in legs if len(leg) > 3):
        joint = _hinge(extra)
        if joint.kind == "hinge" and (not joint.range or joint.range[1] - joint.range[0] > 2 * math.pi):
            raise InputError(f"its legs end in wheels ({joint.name}), and the filter needs feet that stay in place")
        raise InputError(f"a leg has a fourth joint ({joint.name}); the filter needs {NEEDED}, and no other")
    if others := [_hinge(chain[0]).name for chain in chains if chain not in legs]:
        notes.append(f"only the mass of what moves on {', '.join(others)} is used")
    places = np.array([_origin(leg[1])[:2] for leg in legs])
    corners = [2 * int(x < 0) + int(y > 0) for x, y in places - places.mean(axis=0)]
    if sorted(corners) != [0, 1, 2, 3]:
        raise InputError("its legs are not at the four corners of a base whose x is forward and whose z is up")
    return [legs[corners.index(corner)] for corner in range(4)]


def _not_a_quadruped(chains: list[list[Link]], legs: int) -> str:
    lengths = sorted(map(len, chains), reverse=True)
    if not lengths:
        return f"nothing in it moves; the filter needs {NEEDED}"
    found = f"its base carries {len(lengths)} limbs, of {', '.join(map(str, lengths))} joints"
    if len(lengths) > 1 and lengths[1] >= 5:
        return f"it looks like a humanoid or a biped: {found}; the filter needs {NEEDED}"
    if lengths[0] <= 2 and any(_hinge(chain[-1]).range is None for chain in chains):
        return f"it looks like a robot on wheels: {found}; the filter needs {NEEDED}"
    return f"{found}, and {legs} of them roll about x and then pitch twice about y; the filter needs {NEEDED}"


def _joint(link: Link, before: np.ndarray, torque_scale: float) -> Joint:
    joint, origin, axis = _hinge(link), _origin(link), _axis(link)
    # A rotor enters as its joint's armature, as in Unitree's MJCF, so that a robot's two files agree.
    parts = [part for part in link.rigid_body() if part is link or not part.name.lower().endswith("rotor")]
    mass = sum(part.mass for part in parts)
    centre = sum(part.mass * part.point(part.centre_of_mass) for part in parts) / mass if mass else origin
    inertia = 0.0
    for part in parts:
        local, arm = part.pose[:3, :3].T @ axis, np.cross(axis, part.point(part.centre_of_mass) - centre)
        inertia += local @ part.inertia @ local + part.mass * arm @ arm
    usual = {"damping": go2.JOINT_DAMPING, "armature": go2.JOINT_ARMATURE, "friction": go2.JOINT_FRICTION}
    drive = [torque_scale * usual[key] if (value := getattr(joint, key)) is None else value for key in usual]
    limits = joint.range or (-math.inf, math.inf)
    position, centre = _vec(origin - before), _vec(centre - origin)
    return Joint(joint.name, position, _vec(axis), limits, round(mass, 9), centre, float(inertia), *drive)


def _imu(trunk: Link, notes: list[str]) -> Link | None:
    body = trunk.rigid_body()
    found = [link for link in body if link.is_imu] or [
        link for link in body if re.search(r"(?<![a-z])imu|imu(?![a-z])", link.name, re.IGNORECASE)
    ]
    if not found:
        notes.append("the file has no IMU on the base, so it is assumed at the base's origin, unrotated")
        return None
    found.sort(key=lambda link: len(link.name))
    if len(found) > 1:
        notes.append(f"the IMU is taken to be {found[0].name}, and not {', '.join(link.name for link in found[1:])}")
    return found[0]
