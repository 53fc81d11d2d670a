"""What is drawn: the true robot, each estimate as a ghost, their trails, the ice and the feet that slip."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise

import mujoco
import numpy as np

from estimator.robot import CALF_LENGTH, FOOT_RADIUS, LEGS
from sim.body.legs import JOINT_NAMES
from sim.loop.model import robot_on_ground
from sim.render.look import add_look
from sim.render.meshes import add_meshes
from sim.terrain.floor import Floor

Colour = tuple[float, float, float]
TRUTH: Colour = (1.0, 1.0, 1.0)
ESTIMATE: Colour = (0.1, 0.9, 0.45)
BASELINE: Colour = (1.0, 0.62, 0.1)
SLIP: Colour = (1.0, 0.12, 0.12)
SOURCE: Colour = (1.0, 0.9, 0.2)
FUSED: Colour = (0.9, 0.4, 1.0)
PUSH: Colour = (0.2, 0.45, 1.0)
ICE: Colour = (0.6, 0.8, 0.93)
PATCH_RADIUS = 5.0
TRAIL_STEP = 0.06
TRAIL_POINTS = 400
MAX_GEOMS = 6000
TRUNK_BOX = np.array([0.34, 0.11, 0.095])
"""m, half its size."""
_GEOM = mujoco.mjtGeom


def as_bytes(colour: Colour) -> tuple[int, ...]:
    return tuple(round(255 * channel) for channel in colour)


@dataclass(frozen=True)
class Body:
    position: np.ndarray
    quat_wxyz: np.ndarray
    calf_length: np.ndarray
    """One that is not known is NaN, and drawn unbent."""
    colour: Colour = TRUTH


@dataclass(frozen=True)
class Moment:
    robot: Body
    q: np.ndarray
    slipping: np.ndarray
    ghosts: list[Body] = field(default_factory=list)
    dots: list[tuple[Colour, float, np.ndarray]] = field(default_factory=list)
    """Tracks without a body: a colour, a radius and points."""
    push: np.ndarray | None = None
    """N on the base."""


class Stage:
    """A model that is only posed, never stepped."""

    def __init__(self, floor: Floor | None, size: tuple[int, int] = (640, 480)) -> None:
        self.floor = floor
        spec = robot_on_ground(floor.scenario.hill, floor.scenario) if floor else robot_on_ground(None)
        add_look(spec, size)
        add_meshes(spec)
        self.model = spec.compile()
        if floor and floor.relief is not None:
            self.model.hfield("bumps").data[:] = floor.relief
        self.data, self._ghost = mujoco.MjData(self.model), mujoco.MjData(self.model)
        self._joints = [self.model.joint(name).qposadr[0] for name in JOINT_NAMES]
        self._flex = [self.model.joint(f"{leg}_flex").qposadr[0] for leg in LEGS]
        self.trails: dict[Colour, list[np.ndarray]] = {}

    def pose(self, moment: Moment) -> None:
        self._place(self.data, moment.robot, moment.q)
        mujoco.mj_camlight(self.model, self.data)  # The light follows the robot, so that its shadow is sharp.
        for body in (moment.robot, *moment.ghosts):
            trail = self.trails.setdefault(body.colour, [body.position.copy()])
            if np.linalg.norm(body.position - trail[-1]) > TRAIL_STEP:
                trail[:] = [*trail[-TRAIL_POINTS:], body.position.copy()]

    def posed(self, body: Body, q: np.ndarray) -> mujoco.MjData:
        """Valid until the next call."""
        self._place(self._ghost, body, q)
        return self._ghost

    def decorate(self, scene: mujoco.MjvScene, moment: Moment, stick_figures: bool = True) -> None:
        """Add everything but the solid robot and the ground, which MuJoCo draws from `data`."""
        self._draw_patches(scene, moment.robot.position)
        for leg in np.array(LEGS)[moment.slipping]:
            sole = self.data.site(f"{leg}_foot").xpos - (0, 0, 0.6 * FOOT_RADIUS)
            _add(scene, _GEOM.mjGEOM_ELLIPSOID, [0.05, 0.05, 0.008], sole, (*SLIP, 1.0), glow=1.0)
        if moment.push is not None and (force := float(np.linalg.norm(moment.push))):
            way, length = moment.push / force, 0.2 + 0.3 * min(force / 200, 1.0)
            tip = moment.robot.position - way * (0.12 + 0.2 * abs(way @ self.data.body("base").xmat[::3]))
            if arrow := _add(scene, _GEOM.mjGEOM_ARROW, np.zeros(3), tip, (*PUSH, 1.0), glow=0.6):
                # MuJoCo draws an arrow half as long as it is given.
                mujoco.mjv_connector(arrow, _GEOM.mjGEOM_ARROW, 0.02, tip - length * way, tip + length * way)
        for ghost in moment.ghosts if stick_figures else ():
            self._draw_stick_figure(scene, self.posed(ghost, moment.q), ghost.colour)
        for colour, radius, places in moment.dots:
            for place in places:
                _add(scene, _GEOM.mjGEOM_SPHERE, [radius] * 3, place, (*colour, 1.0), glow=0.5)
        for body in (moment.robot, *moment.ghosts):
            _add_line(scene, [*self.trails[body.colour], body.position], body.colour)

    def _place(self, data: mujoco.MjData, body: Body, q: np.ndarray) -> None:
        data.qpos[:7] = np.r_[body.position, body.quat_wxyz]
        data.qpos[self._joints] = q
        data.qpos[self._flex] = np.nan_to_num(CALF_LENGTH - body.calf_length)
        mujoco.mj_kinematics(self.model, data)

    def _draw_stick_figure(self, scene: mujoco.MjvScene, data: mujoco.MjData, colour: Colour) -> None:
        """The edges of a box around the trunk, and a line down each leg."""
        base = data.body("base")
        ring = TRUNK_BOX * np.array([(1, 1, 1), (-1, 1, 1), (-1, -1, 1), (1, -1, 1), (1, 1, 1)])
        top, bottom = (base.xpos + (ring * (1, 1, z)) @ base.xmat.reshape(3, 3).T for z in (1, -1))
        legs = [[data.body(f"{leg}_{link}").xpos for link in ("thigh", "calf", "foot")] for leg in LEGS]
        for points in (top, bottom, *zip(top, bottom, strict=True), *legs):
            _add_line(scene, points, colour)

    def _draw_patches(self, scene: mujoco.MjvScene, centre: np.ndarray) -> None:
        floor, ice = self.floor, self.model.material("ice")
        if floor is None:
            return
        for patch in floor.patches_near(centre[0], centre[1], PATCH_RADIUS):
            ends = np.array([patch.x - patch.length / 2, patch.x + patch.length / 2])
            cuts = np.union1d(ends, hill.profile[0].clip(*ends)) if (hill := floor.scenario.hill) else ends
            for a, b in pairwise(cuts):  # A piece for each slope that the patch lies on.
                low, high = floor.height(a, below=-1.0), floor.height(b, below=-1.0)  # Under a user's terrain.
                length = np.hypot(b - a, high - low)
                cos, sin = (b - a) / length, (high - low) / length
                tilt = np.array([cos, 0, -sin, 0, 1, 0, sin, 0, cos])
                place = np.array([(a + b) / 2, patch.y, (low + high) / 2])
                size = [length / 2, patch.width / 2, 0.001]
                if geom := _add(scene, _GEOM.mjGEOM_BOX, size, place, (1.0, 1.0, 1.0, 1.0), tilt):
                    geom.matid, geom.specular, geom.shininess = ice.id, ice.specular[0], ice.shininess[0]


def _add_line(scene: mujoco.MjvScene, points: Iterable[np.ndarray], colour: Colour) -> None:
    for start, end in pairwise(points):  # MuJoCo adds a line's colour a second time, in its pass for the shadows.
        if geom := _add(scene, _GEOM.mjGEOM_LINE, np.zeros(3), start, (*np.divide(colour, 2), 1.0)):
            mujoco.mjv_connector(geom, _GEOM.mjGEOM_LINE, 3.0, start, end)


def _add(
    scene: mujoco.MjvScene,
    kind: int,
    size: np.ndarray | list[float],
    place: np.ndarray,
    rgba: tuple[float, ...],
    turn: np.ndarray | None = None,
    glow: float = 0.0,
) -> mujoco.MjvGeom | None:
    if scene.ngeom == scene.maxgeom:
        return None
    geom = scene.geoms[scene.ngeom]
    turn = np.eye(3).ravel() if turn is None else turn
    mujoco.mjv_initGeom(
        geom, int(kind), np.asarray(size, float), np.asarray(place, float), turn, np.array(rgba, np.float32)
    )
    geom.emission, geom.category = glow, mujoco.mjtCatBit.mjCAT_DECOR
    scene.ngeom += 1
    return geom
