"""An MJCF's bodies. This package runs without MuJoCo, so its rules for defaults and frames are applied here."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from estimator.errors import InputError
from estimator.robot.markup import parse_xml
from estimator.robot.tree import Hinge, Link

MAX_INCLUDES = 100
ORIENTATIONS = ("quat", "axisangle", "euler", "xyaxes", "zaxis")
Attributes = dict[str, str]


def read_mjcf(document: Any, folder: Path) -> Link:
    for _ in range(MAX_INCLUDES):
        if (include := document.find(".//include")) is None:
            break
        parent = include.getparent()
        parent[(place := parent.index(include)) : place + 1] = list(parse_xml(folder / include.get("file", "")))
    else:
        raise InputError("its files include each other without end")
    if generated := document.xpath("worldbody//attach | worldbody//replicate"):
        raise InputError(f"it builds bodies with <{generated[0].tag}>; save the compiled model with mj_saveLastXML")
    try:
        model, root = _Model(document), Link("world")
        for world in document.findall("worldbody"):
            model.fill(root, world, "main")
    except (ValueError, IndexError, KeyError) as error:
        raise InputError(f"it is not a valid MJCF: {error}") from None
    return root


def _numbers(attributes: Attributes, name: str, default: str) -> np.ndarray:
    return np.array(attributes.get(name, default).split(), dtype=float)


def _merged(defaults: Attributes, element: Any) -> Attributes:
    """An orientation in any form replaces the default's."""
    turned = any(name in element.attrib for name in ORIENTATIONS)
    return {**{k: v for k, v in defaults.items() if not (turned and k in ORIENTATIONS)}, **element.attrib}


class _Model:
    def __init__(self, document: Any) -> None:
        compiler = {key: value for element in document.findall("compiler") for key, value in element.items()}
        self.radians = 1.0 if compiler.get("angle") == "radian" else math.pi / 180
        self.euler = compiler.get("eulerseq", "xyz")
        self.imus = set(document.xpath("sensor/gyro/@site | sensor/accelerometer/@site"))
        self.classes: dict[str, dict[str, Attributes]] = {"main": {}}
        for element in document.findall("default"):
            self._read_class(element, self.classes["main"])

    def fill(self, link: Link, element: Any, inherited: str) -> None:
        """Give a link what a body, a frame or the world holds."""
        inherited = element.get("childclass", inherited)
        for child in element:
            attributes = self._attributes(child, inherited)
            if child.tag in ("body", "frame", "site"):
                name = child.get("name", "")
                inner = Link(name, self._pose(attributes), is_imu=child.tag == "site" and name in self.imus)
                link.children.append(inner)
                self.fill(self._jointed(inner, child, child.get("childclass", inherited)), child, inherited)
            elif child.tag == "inertial":
                self._inertial(link, attributes)
            elif child.tag == "geom":
                self._geom(link, attributes, weighs=element.find("inertial") is None)

    def _read_class(self, element: Any, parent: dict[str, Attributes]) -> None:
        own = {child.tag: _merged(parent.get(child.tag, {}), child) for child in element if child.tag != "default"}
        self.classes[element.get("class", "main")] = defaults = {**parent, **own}
        for child in element.findall("default"):
            self._read_class(child, defaults)

    def _attributes(self, element: Any, inherited: str) -> Attributes:
        if (name := element.get("class", inherited)) not in self.classes:
            raise ValueError(f"the default class {name!r} is not defined")
        return _merged(self.classes[name].get(element.tag, {}), element)

    def _pose(self, attributes: Attributes) -> np.ndarray:
        pose = np.eye(4)
        pose[:3, :3], pose[:3, 3] = self._rotation(attributes).as_matrix(), _numbers(attributes, "pos", "0 0 0")
        return pose

    def _rotation(self, attributes: Attributes) -> Rotation:
        form = next((name for name in ORIENTATIONS if name in attributes), "quat")
        v = _numbers(attributes, form, "1 0 0 0")
        if form == "axisangle":
            return Rotation.from_rotvec(v[:3] / np.linalg.norm(v[:3]) * v[3] * self.radians)
        if form == "euler":
            result = Rotation.identity()
            for axis, angle in zip(self.euler, v * self.radians, strict=True):
                turn = Rotation.from_euler(axis.lower(), angle)
                result = result * turn if axis.islower() else turn * result
            return result
        if form == "xyaxes":
            axes = np.array([v[:3], np.cross(z := np.cross(v[:3], v[3:]), v[:3]), z]).T
            return Rotation.from_matrix(axes / np.linalg.norm(axes, axis=0))
        return Rotation.align_vectors(v, (0, 0, 1))[0] if form == "zaxis" else Rotation.from_quat(v[[1, 2, 3, 0]])

    def _jointed(self, link: Link, body: Any, inherited: str) -> Link:
        """Put a body's joints on a run of links, and return the last. A sliding spring is a calf that flexes."""
        for element in body.xpath("joint | freejoint"):
            attributes = self._attributes(element, inherited)
            kind = "free" if element.tag == "freejoint" else attributes.get("type", "hinge")
            if kind == "slide" and float(attributes.get("stiffness", "0").split()[0]) > 0:
                continue
            if link.joint:
                link.children.append(link := Link(link.name))
            axis, anchor = _numbers(attributes, "axis", "0 0 1"), _numbers(attributes, "pos", "0 0 0")
            damping, armature, friction = (
                float(attributes.get(name, "0").split()[0]) for name in ("damping", "armature", "frictionloss")
            )
            low, high = (self.radians * _numbers(attributes, "range", "0 0")).tolist()
            limits = (low, high) if low < high and attributes.get("limited") != "false" else None
            link.joint = Hinge(
                attributes.get("name", link.name), kind, axis, anchor, limits, damping, armature, friction
            )
            if rest := self.radians * float(attributes.get("ref", "0")):  # The file shows the joint at this angle.
                back = np.eye(4)
                back[:3, :3] = Rotation.from_rotvec(-rest * axis / np.linalg.norm(axis)).as_matrix()
                back[:3, 3] = anchor - back[:3, :3] @ anchor
                link.pose = link.pose @ back
        return link

    def _inertial(self, link: Link, attributes: Attributes) -> None:
        pose = self._pose(attributes)
        link.mass, link.centre_of_mass = float(attributes["mass"]), pose[:3, 3]
        link.inertia = pose[:3, :3] @ np.diag(_numbers(attributes, "diaginertia", "0 0 0")) @ pose[:3, :3].T
        if "fullinertia" in attributes:
            link.inertia = _numbers(attributes, "fullinertia", "")[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]]

    def _geom(self, link: Link, attributes: Attributes, weighs: bool) -> None:
        """Its balls and, in a body without an <inertial>, its mass as a point."""
        kind = attributes.get("type", "mesh" if "mesh" in attributes else "sphere")
        pose, (a, b, c) = self._pose(attributes), np.r_[_numbers(attributes, "size", "0"), 0, 0][:3].tolist()
        centre, half = pose[:3, 3], b * pose[:3, 2]
        if "fromto" in attributes:
            start, end = _numbers(attributes, "fromto", "").reshape(2, 3)
            centre, half = (start + end) / 2, (end - start) / 2
        ends = {"sphere": [centre], "capsule": [centre - half, centre + half]}.get(kind, [])
        link.balls += [(end, a) for end in ends if "mesh" not in attributes]
        ball, tube = 4 / 3 * math.pi * a**3, 2 * math.pi * a**2 * float(np.linalg.norm(half))
        volumes = {"sphere": ball, "capsule": ball + tube, "cylinder": tube, "box": 8 * a * b * c}
        volume = volumes.get(kind, 4 / 3 * math.pi * a * b * c)
        if weighs and (mass := float(attributes.get("mass", volume * float(attributes.get("density", 1000))))):
            link.centre_of_mass = (link.mass * link.centre_of_mass + mass * centre) / (link.mass + mass)
            link.mass += mass
