"""What MuJoCo must be told of each format, and what it loses of a URDF."""

import copy
from pathlib import Path
from typing import Any

import mujoco
import numpy as np
from lxml import etree

from estimator.errors import InputError
from estimator.robot.files.compiler import TRACE, compile_links
from estimator.robot.files.markup import parse_xml
from estimator.robot.files.tree import Link

SMALL_PART = 0.25
"""A URDF link without an <inertial> weighs what its shapes would in water, up to this share of its rigid body's stated
mass. A heavier one is the hull of a body whose mass is on another link."""
_MOMENTS = ("ixx", "iyy", "izz")
Read = tuple[Link, list[str]]
"""The world with all that is in it, and what had to be assumed."""


def read_file(path: Path) -> Read:
    document = parse_xml(path)
    if document.tag == "robot":
        return _urdf(document, path.resolve().parent)
    if document.tag != "mujoco":
        raise InputError(f"its root is <{document.tag}>, where a URDF has <robot> and an MJCF <mujoco>")
    if path.suffix == ".xml" and path.read_bytes().isascii() and b"\0" not in path.read_bytes():
        return compile_links(lambda: mujoco.MjSpec.from_file(str(path.resolve())), "MJCF")
    return _mjcf(document, path.resolve().parent)


def _mjcf(document: Any, folder: Path) -> Read:
    return compile_links(lambda: mjcf_spec(document, folder), "MJCF")


def mjcf_spec(document: Any, folder: Path) -> mujoco.MjSpec:
    """From text, since MuJoCo opens only UTF-8 files with its own suffix."""
    document = copy.deepcopy(document)
    for include in document.iter("include"):
        include.set("file", str(folder / include.get("file", "")))
    spec = mujoco.MjSpec.from_string(etree.tostring(document, encoding="unicode"))
    spec.modelfiledir = f"{folder}/"
    return spec


def _urdf(document: Any, folder: Path) -> Read:
    document = copy.deepcopy(document)
    imus = set(document.xpath("gazebo[sensor[@type='imu']]/@reference"))
    unweighed = set(document.xpath("link[not(inertial)]/@name"))
    if stray := set(document.xpath("joint/parent/@link | joint/child/@link")) - set(document.xpath("link/@name")):
        raise InputError(f"a joint names the link {min(stray)}, which is not in the file")
    _simplify(document, folder)
    text = etree.tostring(document, encoding="unicode")
    world, notes = compile_links(lambda: mujoco.MjSpec.from_string(text), "URDF")
    for link in world.walk():
        link.is_imu = link.name in imus and link is not world
        if joint := link.joint:  # Exporters write zeros for what nobody measured.
            joint.damping, joint.armature, joint.friction = joint.damping or None, None, joint.friction or None
    for body in (link.rigid_body() for link in world.walk() if link.joint or link is world):
        limit = SMALL_PART * sum(link.mass for link in body if link.name not in unweighed)
        for link in (link for link in body if link.name in unweighed and link.mass >= limit):
            link.mass, link.inertia = 0.0, np.zeros((3, 3))
    return world, notes


def _simplify(document: Any, folder: Path) -> None:
    """What is not needed may as well be missing or malformed. A sphere that is only drawn may still mark a foot."""
    for mesh in document.xpath("link/collision/geometry/mesh"):
        mesh.set("filename", _find_mesh(mesh.get("filename", ""), folder))
    unused = "*[not(self::link or self::joint)] | link/visual[not(geometry/sphere)] | link//material"
    for element in document.xpath(f"{unused} | link/collision[geometry/mesh/@filename='' or not(geometry/*)]"):
        element.getparent().remove(element)
    for shape in document.xpath("link/collision | link/visual"):
        shape.attrib.pop("name", None)
    for inertial in document.xpath("link/inertial"):
        inertia = inertial.find("inertia")
        inertia = etree.SubElement(inertial, "inertia") if inertia is None else inertia
        if all(_is_nothing(inertia.get(name, "")) for name in _MOMENTS):
            inertia.attrib.update(dict.fromkeys(_MOMENTS, str(TRACE)) | dict.fromkeys(("ixy", "ixz", "iyz"), "0"))
    for limit in document.xpath("joint[@type='continuous']/limit"):  # MuJoCo 3 would apply them.
        etree.strip_attributes(limit, "lower", "upper")
    etree.SubElement(etree.SubElement(document, "mujoco"), "compiler", strippath="false", discardvisual="false")


def _is_nothing(moment: str) -> bool:
    try:
        return abs(float(moment)) < TRACE
    except ValueError:
        return not moment.strip("0.- ")


def _find_mesh(name: str, folder: Path) -> str:
    """A file that MuJoCo can read, or nothing. A ROS package is sought in the folders above the URDF."""
    if Path(name).suffix.lower() not in (".stl", ".obj"):
        return ""
    places = [folder / name.removeprefix("file://")]
    if name.startswith("package://"):
        package, _, inside = name.removeprefix("package://").partition("/")
        places = [above / part / inside for above in (folder, *folder.parents[:2]) for part in (package, "")]
    return next((str(place) for place in places if place.is_file()), "")
