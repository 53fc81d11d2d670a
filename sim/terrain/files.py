"""Read a user's ground: an MJCF of fixed geoms, or a height map."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import mujoco
import numpy as np

from estimator.errors import InputError
from estimator.io.text import read_text
from estimator.robot.files.formats import mjcf_spec
from estimator.robot.files.markup import parse_xml

IMAGES = (".png", ".tif", ".tiff", ".bmp", ".pgm", ".jpg", ".jpeg")
TABLES = (".npy", ".csv", ".txt")
MJCFS = (".xml", ".mjcf")
MOST_CORNERS = 2048
"""A side, of a height map."""
Geom = dict[str, Any]
"""The arguments of `add_geom`, with a height field's `heights` from 0 to 1, or a mesh's `vertices`."""
_GEOM = mujoco.mjtGeom


def read_geoms(path: Path) -> list[Geom]:
    """In the world frame. Nothing else of the file is kept, so its options and defaults cannot reach the robot."""
    document = parse_xml(path)
    if document.tag != "mujoco":
        raise InputError(f"its root is <{document.tag}>, where an MJCF has <mujoco>")
    try:
        spec = mjcf_spec(document, path.resolve().parent)
        moving = [body.name or "without a name" for body in spec.bodies if body.joints or body.mocap]
        model = None if moving else spec.compile()
    except ValueError as error:
        raise InputError(" ".join(str(error).split())) from None
    if model is None:
        raise InputError(f"it has a moving body, {moving[0]}; a terrain may hold only fixed geoms, and no robot")
    mujoco.mj_kinematics(model, data := mujoco.MjData(model))
    geoms = [_geom(model, data, n, path) for n in range(model.ngeom)]
    if not any(geom["conaffinity"] for geom in geoms):
        raise InputError("it has no geom that collides")
    return geoms


def _geom(model: mujoco.MjModel, data: mujoco.MjData, n: int, path: Path) -> Geom:
    given, quat, asset = model.geom(n), np.zeros(4), model.geom_dataid[n]
    name, kind, solid = (
        given.name or f"number {n + 1}",
        _GEOM(int(given.type[0])),
        given.contype[0] or given.conaffinity[0],
    )
    mujoco.mju_mat2Quat(quat, data.geom_xmat[n])
    colour = given.rgba if given.matid[0] < 0 else model.mat_rgba[given.matid[0]]
    geom = {"type": int(kind), "pos": data.geom_xpos[n].copy(), "quat": quat, "size": given.size.copy()}
    geom |= {"friction": float(given.friction[0]), "rgba": (*colour[:3].tolist(), 1.0), "conaffinity": int(bool(solid))}
    if kind == _GEOM.mjGEOM_SDF:
        raise InputError(f"its geom {name} is a signed distance field, which is not supported")
    if kind == _GEOM.mjGEOM_HFIELD:
        geom |= {"heights": model.hfield(asset).data.astype(float), "size": model.hfield_size[asset].copy()}
    if kind == _GEOM.mjGEOM_MESH:
        vertices = model.mesh_vert[model.mesh_vertadr[asset] :][: model.mesh_vertnum[asset]].astype(float)
        faces = model.mesh_face[model.mesh_faceadr[asset] :][: model.mesh_facenum[asset]]
        geom["vertices"] = vertices
        if solid and _is_hollow(vertices, faces):
            warnings.warn(f"{path.name}: the mesh {name} is not convex, and MuJoCo fills its hollows", stacklevel=2)
    return geom


def _is_hollow(vertices: np.ndarray, faces: np.ndarray) -> bool:
    from scipy.spatial import ConvexHull

    return bool(abs(np.linalg.det(vertices[faces]).sum()) / 6 < 0.98 * ConvexHull(vertices).volume)


def read_heights(path: Path) -> np.ndarray:
    """As seen from above, with x to the right and y up. An image's are from 0 for black to 1, and a table's in m."""
    suffix = path.suffix.lower()
    try:
        heights = _image(path) if suffix in IMAGES else np.load(path) if suffix == ".npy" else _table(path)
        heights = np.asarray(heights).astype(float, casting="same_kind")
    except (OSError, ValueError, TypeError, EOFError, SyntaxError) as error:
        raise InputError(f"it cannot be read as a height map: {error}") from None
    if heights.ndim != 2 or not 2 <= min(heights.shape) <= max(heights.shape) <= MOST_CORNERS:
        raise InputError(
            f"a height map has 2 to {MOST_CORNERS} rows and columns, and this has the shape {heights.shape}"
        )
    if (bad := ~((heights >= 0) & (heights <= 100))).any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"its heights must be from 0, which is the floor, to 100 m, not {heights[row, column]:g} "
            f"as in row {row + 1}, column {column + 1}"
        )
    return heights


def _image(path: Path) -> np.ndarray:
    from PIL import Image, ImageOps

    with Image.open(path) as file:
        image = ImageOps.exif_transpose(file) or file
        if image.mode == "F":
            raise ValueError("its pixels are not whole numbers; save heights in metres as .npy")
        return np.asarray(image) / 65535 if image.mode.startswith("I") else np.asarray(image.convert("L")) / 255


def _table(path: Path) -> np.ndarray:
    lines = read_text(path, 30 * MOST_CORNERS**2).replace('"', "").splitlines()
    text = "\n".join(line.strip() for line in lines if line.strip(" \t,;") and not line.startswith(("# ", "sep=")))
    if not text:
        raise ValueError("it is empty")
    if re.search(r"[;\t]", text):
        text = text.replace(",", ".")
    delimiter = next((mark for mark in ";," if mark in text), None)
    rows = "\n".join(line.removesuffix(delimiter or "") for line in text.splitlines())
    return np.loadtxt(io.StringIO(rows), comments=None, delimiter=delimiter, ndmin=2)
