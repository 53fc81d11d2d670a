"""Have MuJoCo compile a robot's file, whether or not its meshes are there, and hand back its bodies as links."""

import itertools
import re
import warnings
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

from estimator.errors import InputError
from estimator.robot.files.tree import Hinge, Link

TRACE = 1e-12
"""kg and kg·m², that a body without a mass is given so that it compiles."""
_UNUSED = "keys sensors actuators equalities tendons pairs excludes tuples skins flexes textures materials"
_JOINT, _GEOM = mujoco.mjtJoint, mujoco.mjtGeom
_KINDS = {int(_JOINT.mjJNT_HINGE): "hinge", int(_JOINT.mjJNT_SLIDE): "slide"}
_CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))
_RING = np.array([[np.cos(a), np.sin(a), 0.0] for a in np.linspace(0, 2 * np.pi, 24, endpoint=False)])
_UP = np.array([0.0, 0.0, 1.0])
_OUTLINES = {
    int(_GEOM.mjGEOM_BOX): lambda size: _CORNERS * size,
    int(_GEOM.mjGEOM_CYLINDER): lambda size: np.r_[_RING - _UP, _RING + _UP] * size[[0, 0, 1]],
    int(_GEOM.mjGEOM_ELLIPSOID): lambda size: np.vstack([np.roll(_RING, k, axis=1) for k in range(3)]) * size,
}


def compile_links(parse: Callable[[], Any], kind: str) -> tuple[Link, list[str]]:
    """The world, named after the model, and notes. `parse` gives an `MjSpec`; `kind` is for the error."""
    usual, problem = mujoco.get_mju_user_warning(), ""
    mujoco.set_mju_user_warning(lambda _: None)  # Or MuJoCo writes a log file into the working folder.
    try:
        for with_meshes in (True, False):  # A mesh file may be there, and yet be unreadable.
            try:
                return _compiled(parse, with_meshes)
            except ValueError as error:
                problem = problem or re.sub(r"^(XML )?Error: ", "", " ".join(str(error).split()))[:300]
    finally:
        mujoco.set_mju_user_warning(usual)
    raise InputError(f"it is not a valid {kind}: {problem}")


def _compiled(parse: Callable[[], Any], with_meshes: bool) -> tuple[Link, list[str]]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are advice on simulating the model.
        spec = parse()
        imus, touching = _imu_sites(spec), {name for pair in spec.pairs for name in (pair.geomname1, pair.geomname2)}
        notes = _prune(spec, with_meshes)
        return _links(spec.compile(), spec.modelname, imus, touching), notes


def _imu_sites(spec: Any) -> set[str]:
    """Those with both a gyro and an accelerometer, or else a gyro, or else an accelerometer."""
    kinds = (mujoco.mjtSensor.mjSENS_GYRO, mujoco.mjtSensor.mjSENS_ACCELEROMETER)
    gyros, accelerometers = ({sensor.objname for sensor in spec.sensors if sensor.type == kind} for kind in kinds)
    return gyros & accelerometers or gyros or accelerometers


def _prune(spec: Any, with_meshes: bool) -> list[str]:
    """Delete all that says nothing of the legs, since it may need files that are missing."""
    for element in (element for group in _UNUSED.split() for element in list(getattr(spec, group))):
        spec.delete(element)
    for element in (*spec.geoms, *spec.sites, *spec.meshes):
        element.material = ""
    compiler, folder = spec.compiler, Path(spec.modelfiledir, spec.meshdir)
    absent = [mesh for mesh in spec.meshes if mesh.file and not (with_meshes and (folder / mesh.file).is_file())]
    names, unweighed = {mesh.name or Path(mesh.file).stem for mesh in absent}, set()
    for geom in [geom for geom in spec.geoms if geom.meshname in names or geom.hfieldname]:
        if geom.meshname and geom.density and not geom.parent.explicitinertial:
            unweighed.add(geom.parent.name)
        spec.delete(geom)
    for asset in (*absent, *spec.hfields):
        spec.delete(asset)
    compiler.fusestatic, compiler.discardvisual, compiler.alignfree = False, False, False
    compiler.boundmass, compiler.boundinertia = max(compiler.boundmass, TRACE), max(compiler.boundinertia, TRACE)
    compiler.balanceinertia = True
    missing = ", ".join(sorted(unweighed - {"world"}))
    return [f"the mass of {missing} comes from meshes that cannot be read, and is left out"] if missing else []


def _pose(position: np.ndarray, quat_wxyz: np.ndarray) -> np.ndarray:
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = Rotation.from_quat(np.roll(quat_wxyz, -1)).as_matrix(), position
    return pose


def _links(model: Any, name: str, imus: Collection[str], touching: Collection[str]) -> Link:
    links = [Link("" if name == "MuJoCo Model" else name)]
    for body in map(model.body, range(1, model.nbody)):
        links[body.parentid[0]].children.append(link := Link(body.name, _pose(body.pos, body.quat)))
        for joint in range(body.jntadr[0], body.jntadr[0] + body.jntnum[0]):
            link = _jointed(link, model, joint)
        axes = _pose(body.ipos, body.iquat)[:3, :3]
        link.mass, link.centre_of_mass = float(body.mass[0] * (body.mass[0] > 1e3 * TRACE)), body.ipos.copy()
        link.inertia = axes * body.inertia @ axes.T
        links.append(link)
    for site in map(model.site, range(model.nsite)):
        links[site.bodyid[0]].children.append(Link(site.name, _pose(site.pos, site.quat), is_imu=site.name in imus))
    for geom in map(model.geom, range(model.ngeom)):
        _add_shape(links[geom.bodyid[0]], model, geom, geom.contype[0] or geom.conaffinity[0] or geom.name in touching)
    return links[0]


def _jointed(link: Link, model: Any, index: int) -> Link:
    """A body's second joint gets a link of its own. A sliding spring is a calf that flexes, and no joint."""
    joint = model.joint(index)
    kind, dof = _KINDS.get(int(joint.type[0]), "free"), joint.dofadr[0]
    if kind == "slide" and joint.stiffness[0] > 0:
        return link
    if link.joint:
        link.children.append(link := Link(link.name))
    drive = (float(values[dof]) for values in (model.dof_damping, model.dof_armature, model.dof_frictionloss))
    limits = (float(joint.range[0]), float(joint.range[1])) if joint.limited[0] else None
    link.joint = Hinge(joint.name or link.name, kind, joint.axis.copy(), joint.pos.copy(), limits, *drive)
    if kind == "hinge" and (shown := joint.qpos0[0]):  # The file draws the joint at this angle.
        back = np.eye(4)
        back[:3, :3] = Rotation.from_rotvec(-shown * joint.axis).as_matrix()
        back[:3, 3] = joint.pos - back[:3, :3] @ joint.pos
        link.pose = link.pose @ back
    return link


def _add_shape(link: Link, model: Any, geom: Any, collides: bool) -> None:
    pose, kind, size = _pose(geom.pos, geom.quat), int(geom.type[0]), geom.size
    if kind in (int(_GEOM.mjGEOM_SPHERE), int(_GEOM.mjGEOM_CAPSULE)):
        half = size[1] * pose[:3, 2] * (kind == int(_GEOM.mjGEOM_CAPSULE))
        (link.balls if collides else link.drawn_balls).extend((geom.pos + k * half, float(size[0])) for k in (-1, 1))
    elif collides and kind in _OUTLINES:
        link.hulls.append(_OUTLINES[kind](size) @ pose[:3, :3].T + geom.pos)
    elif collides and kind == int(_GEOM.mjGEOM_MESH):
        first, count = model.mesh_vertadr[geom.dataid[0]], model.mesh_vertnum[geom.dataid[0]]
        link.hulls.append(model.mesh_vert[first : first + count] @ pose[:3, :3].T + geom.pos)
