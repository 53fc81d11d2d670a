"""Unitree's own meshes of the GO2, read from the package example-robot-data. They are only drawn, never simulated."""

import warnings
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import mujoco
import numpy as np
from lxml import etree
from scipy.spatial.transform import Rotation

from estimator.robot import CALF_LENGTH

URDF = "cmeel.prefix/share/example-robot-data/robots/go2_description/urdf/go2.urdf"
ADVICE = 'the robot is drawn in simple shapes; for Unitree\'s own meshes, run pip install ".[meshes]" in this project'
KEPT_FACES = 0.3
"""Of the hips' and the thighs', which have most. A software renderer's time goes with their number."""
CALF_CUT, OVERLAP = -0.11, 0.02
"""m. The calf is cut this far below the knee, and its lower part slides into the upper as the calf shortens."""


@dataclass(frozen=True)
class Piece:
    """A mesh of one colour, in its body's frame."""

    body: str
    vertices: np.ndarray
    normals: np.ndarray
    faces: np.ndarray
    rgb: tuple[float, ...]


def add_meshes(spec: mujoco.MjSpec) -> None:
    """In place of the robot's simple shapes. Without the extra `meshes` those stay, and a warning says so once."""
    if not (pieces := go2_pieces()):
        return
    for geom in spec.geoms:
        if geom.parent.name not in ("world", "payload"):
            spec.delete(geom)
    for n, piece in enumerate(pieces):
        used, faces = np.unique(piece.faces, return_inverse=True)
        arrays = {"uservert": piece.vertices[used], "usernormal": piece.normals[used], "userface": faces}
        mesh = spec.add_mesh(name=f"piece_{n}", **{name: values.ravel().tolist() for name, values in arrays.items()})
        mesh.inertia = mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL  # A piece need not be closed.
        spec.body(piece.body).add_geom(type=mujoco.mjtGeom.mjGEOM_MESH, meshname=mesh.name, rgba=(*piece.rgb, 1.0))


@cache
def go2_pieces() -> tuple[Piece, ...]:
    try:
        return tuple(_read(Path(str(distribution("example-robot-data").locate_file(URDF)))))
    except ImportError:
        warnings.warn(ADVICE, stacklevel=2)
    except OSError as error:
        warnings.warn(f"the meshes cannot be read ({error}), so {ADVICE}", stacklevel=2)
    return ()


def _read(urdf: Path) -> list[Piece]:
    """The links have the names and the frames of our bodies. A calf's mesh includes its foot."""
    pieces = []
    for link in etree.parse(urdf).findall("link"):
        body, file = link.get("name"), link.find("visual/geometry/mesh")
        if file is None or body.endswith("_foot"):
            continue
        origin = link.find("visual/origin")
        shift, angles = (
            np.array(("0 0 0" if origin is None else origin.get(k)).split(), float) for k in ("xyz", "rpy")
        )
        turn = Rotation.from_euler("xyz", angles).as_matrix().T
        for mesh, rgb in _load(urdf.parents[1] / file.get("filename").partition("go2_description/")[2]):
            piece = Piece(body, mesh.vertices @ turn + shift, mesh.vertex_normals @ turn, mesh.faces, rgb)
            pieces += _cut_calf(piece) if body.endswith("_calf") else [piece]
    return pieces


@cache
def _load(path: Path) -> list[tuple[Any, tuple[float, ...]]]:
    """A mesh for each colour."""
    import collada  # noqa: F401  trimesh reads the files with it, but hides that it is missing.
    import trimesh

    with path.open("rb") as file:
        parts: list[Any] = trimesh.load_scene(file, "dae").dump()
    meshes = []
    for mesh in parts:
        rgb = tuple(np.maximum(mesh.visual.material.main_color[:3] / 255, 0.1))  # Pure black shows no shape.
        if path.stem.startswith(("hip", "thigh")):
            joined = trimesh.Trimesh(mesh.vertices, mesh.faces)
            mesh = joined.simplify_quadric_decimation(face_count=int(KEPT_FACES * len(mesh.faces)))
            mesh = trimesh.graph.smooth_shade(mesh, angle=np.radians(35), facet_minarea=None)
        meshes.append((mesh, rgb))
    return meshes


def _cut_calf(calf: Piece) -> list[Piece]:
    heights = calf.vertices[calf.faces, 2]
    upper = replace(calf, faces=calf.faces[heights.max(axis=1) > CALF_CUT])
    lower = replace(
        calf,
        body=calf.body.replace("_calf", "_foot"),
        vertices=calf.vertices + np.array([0, 0, CALF_LENGTH]),
        faces=calf.faces[heights.min(axis=1) < CALF_CUT + OVERLAP],
    )
    return [piece for piece in (upper, lower) if len(piece.faces)]
