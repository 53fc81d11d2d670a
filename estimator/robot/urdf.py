"""A URDF's links, read by yourdfpy."""

import io
import logging
from typing import Any

import numpy as np
from lxml import etree

from estimator.errors import InputError
from estimator.robot.tree import Hinge, Link

DENSITY = 1000.0
"""kg/m³. As in MuJoCo, a link without an <inertial> weighs what its collision shapes would in water."""
SMALL_PART = 0.25
"""Of its rigid body's stated mass. A heavier one is the hull of a body whose mass is on another link."""
_KINDS = {"revolute": "hinge", "continuous": "hinge", "prismatic": "slide", "floating": "free", "planar": "free"}


def read_urdf(document: Any) -> Link:
    import yourdfpy

    imus = {gazebo.get("reference") for gazebo in document.xpath("gazebo[sensor[@type='imu']]")}
    unused = "*[not(self::link or self::joint)] | link/*[geometry/mesh] | .//material"
    for element in document.xpath(unused):  # What is not needed may as well be missing or malformed.
        element.getparent().remove(element)
    document.set("name", document.get("name", ""))
    logging.getLogger("yourdfpy").setLevel(logging.CRITICAL)
    try:
        file = io.BytesIO(etree.tostring(document))
        robot = yourdfpy.URDF.load(file, build_scene_graph=False, load_meshes=False, mesh_dir="").robot
        links = {link.name: _link(link, link.name in imus) for link in robot.links}
    except Exception as error:  # It raises whatever a missing or malformed attribute leads to.
        raise InputError(f"it is not a valid URDF: {type(error).__name__}: {error}") from None
    roots = dict(links)
    for joint in robot.joints:
        for name in (joint.parent, joint.child):
            if name not in links:
                raise InputError(f"the joint {joint.name} names the link {name}, which is not in the file")
        if roots.pop(joint.child, None) is None:
            raise InputError(f"the link {joint.child} has two parents, and a URDF is a tree")
        child = links[joint.child]
        child.pose, child.joint = _pose(joint.origin), _hinge(joint)
        links[joint.parent].children.append(child)
    if not roots:
        raise InputError("it has no root link")
    root = max(roots.values(), key=lambda root: len(list(root.walk())))
    unweighed = {link.name: link.collisions for link in robot.links if not link.inertial}
    for body in (link.rigid_body() for link in root.walk() if link.joint or link is root):
        limit = SMALL_PART * sum(link.mass for link in body)
        for link in body:
            _weigh(link, unweighed.get(link.name, []), limit)
    return root


def _pose(origin: np.ndarray | None) -> np.ndarray:
    return np.eye(4) if origin is None else origin


def _link(source: Any, is_imu: bool) -> Link:
    link = Link(source.name, is_imu=is_imu)
    if inertial := source.inertial:
        pose = _pose(inertial.origin)
        link.mass, link.centre_of_mass = inertial.mass or 0.0, pose[:3, 3]
        if inertial.inertia is not None:
            link.inertia = pose[:3, :3] @ inertial.inertia @ pose[:3, :3].T
    for shapes in (source.collisions, source.visuals):
        spheres = (shape for shape in shapes if shape.geometry and shape.geometry.sphere)
        link.balls = link.balls or [(_pose(shape.origin)[:3, 3], shape.geometry.sphere.radius) for shape in spheres]
    return link


def _solid(geometry: Any) -> tuple[float, np.ndarray]:
    """A shape's volume, and the mean square of each coordinate inside it."""
    if geometry and (sphere := geometry.sphere):
        return 4 / 3 * np.pi * sphere.radius**3, np.full(3, sphere.radius**2 / 5)
    if geometry and (tube := geometry.cylinder):
        return np.pi * tube.radius**2 * tube.length, np.array([tube.radius**2 / 4] * 2 + [tube.length**2 / 12])
    if geometry and (box := geometry.box) and len(box.size) == 3:
        return float(np.prod(box.size)), box.size**2 / 12
    return 0.0, np.zeros(3)


def _weigh(link: Link, shapes: list[Any], limit: float) -> None:
    solids = [(_pose(shape.origin), *_solid(shape.geometry)) for shape in shapes]
    volume = sum(size for _, size, _ in solids)
    if not 0 < DENSITY * volume < limit:
        return
    link.mass = DENSITY * volume
    link.centre_of_mass = np.sum([size * pose[:3, 3] for pose, size, _ in solids], axis=0) / volume
    for pose, size, spread in solids:
        arm = pose[:3, 3] - link.centre_of_mass
        moment = DENSITY * size * (pose[:3, :3] * spread @ pose[:3, :3].T + np.outer(arm, arm))
        link.inertia = link.inertia + np.trace(moment) * np.eye(3) - moment


def _hinge(joint: Any) -> Hinge | None:
    if joint.type == "fixed":
        return None
    if joint.type not in _KINDS:
        raise InputError(f"the joint {joint.name} has the unknown type {joint.type!r}")
    hinge = Hinge(joint.name, _KINDS[joint.type], np.asarray(joint.axis, float))
    if joint.type != "continuous" and joint.limit and (joint.limit.lower or 0.0) < (joint.limit.upper or 0.0):
        hinge.range = (joint.limit.lower or 0.0, joint.limit.upper or 0.0)
    if joint.dynamics:  # Exporters write zeros for what nobody measured.
        hinge.damping = float(joint.dynamics.damping or 0) or None
        hinge.friction = float(joint.dynamics.friction or 0) or None
    return hinge
