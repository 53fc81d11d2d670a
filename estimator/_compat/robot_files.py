"""Retired from the readers of a robot's files."""

import copy
from pathlib import Path
from typing import Any

from estimator.robot.files.formats import _mjcf, _urdf
from estimator.robot.files.tree import Link


def read_mjcf(document: Any, folder: Path) -> Link:
    """The links of a parsed MJCF, whose includes and meshes are in `folder`."""
    return _mjcf(document, folder.resolve())[0]


def read_urdf(document: Any) -> Link:
    """The links of a parsed URDF, without its meshes."""
    document = copy.deepcopy(document)
    for mesh in document.iter("mesh"):
        mesh.set("filename", "")
    return _urdf(document, Path())[0].children[0]
