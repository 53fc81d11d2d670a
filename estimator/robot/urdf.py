"""A URDF's links, read by yourdfpy."""

import io
import logging
from typing import Any

import numpy as np
from lxml import etree

from estimator.errors import InputError
from estimator.robot.tree import Hinge, Link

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
    return max(roots.values(), key=lambda root: len(list(root.walk())))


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
