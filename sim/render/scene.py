"""What is drawn: the robot, its ghosts, their trails, the patches and the feet that slip."""

from dataclasses import dataclass, field
from itertools import pairwise

import mujoco
import numpy as np

from estimator.robot import CALF_LENGTH, FOOT_RADIUS, LEGS
from sim.floor import Floor
from sim.model import JOINT_NAMES, robot_on_ground

Colour = tuple[float, float, float]
TRUTH: Colour = (1.0, 1.0, 1.0)
ESTIMATE: Colour = (0.1, 0.9, 0.45)
BASELINE: Colour = (1.0, 0.62, 0.1)
SLIP: Colour = (1.0, 0.12, 0.12)
SOURCE: Colour = (1.0, 0.9, 0.2)
FUSED: Colour = (0.9, 0.4, 1.0)
ICE: Colour = (0.42, 0.68, 0.92)
PATCH_RADIUS = 5.0
TRAIL_STEP = 0.06
TRAIL_POINTS = 400
MAX_GEOMS = 6000
_GEOM = mujoco.mjtGeom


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


class Stage:
    """A model that is only posed, never stepped."""

    def __init__(self, floor: Floor | None, size: tuple[int, int] = (640, 480)) -> None:
        self.floor = floor
        self.model = _dressed(
            robot_on_ground(floor.scenario.hill, floor.scenario) if floor else robot_on_ground(None), size
        ).compile()
        if floor and floor.relief is not None:
            self.model.hfield_data[:] = floor.relief.ravel()
        self.data, self._ghost = mujoco.MjData(self.model), mujoco.MjData(self.model)
        mujoco.mj_forward(self.model, self.data)  # Places the light, which never moves.
        self._joints = [self.model.joint(name).qposadr[0] for name in JOINT_NAMES]
        self._flex = [self.model.joint(f"{leg}_flex").qposadr[0] for leg in LEGS]
        self._shapes = np.flatnonzero(self.model.geom_bodyid > 0)
        self.trails: dict[Colour, list[np.ndarray]] = {}

    def pose(self, moment: Moment) -> None:
        self._place(self.data, moment.robot, moment.q)
        for body in (moment.robot, *moment.ghosts):
            trail = self.trails.setdefault(body.colour, [body.position.copy()])
            if np.linalg.norm(body.position - trail[-1]) > TRAIL_STEP:
                trail[:] = [*trail[-TRAIL_POINTS:], body.position.copy()]

    def decorate(self, scene: mujoco.MjvScene, moment: Moment) -> None:
        """Add everything but the solid robot and the ground, which MuJoCo draws from `data`."""
        self._draw_patches(scene, moment.robot.position)
        for leg in LEGS:  # A spot under each foot stands in for shadows, which a software renderer pays dearly for.
            x, y, _ = self.data.site(f"{leg}_foot").xpos
            ground = np.array([x, y, self.floor.height(x, y) if self.floor else 0.0])
            _add(scene, _GEOM.mjGEOM_ELLIPSOID, [0.04, 0.04, 0.007], ground, (0.0, 0.0, 0.0, 0.35))
        for leg in np.array(LEGS)[moment.slipping]:
            _add(
                scene,
                _GEOM.mjGEOM_SPHERE,
                [1.9 * FOOT_RADIUS] * 3,
                self.data.site(f"{leg}_foot").xpos,
                (*SLIP, 0.9),
                glow=1.0,
            )
        for ghost in moment.ghosts:
            self._place(self._ghost, ghost, moment.q)
            for k in self._shapes:
                # A little larger than the robot, so that a perfect estimate shows as a glow around it.
                size, place = self.model.geom_size[k].copy(), self._ghost.geom_xpos[k]
                size[size > 0] += 0.002
                _add(scene, self.model.geom_type[k], size, place, (*ghost.colour, 0.18), self._ghost.geom_xmat[k], 0.4)
        for colour, radius, places in moment.dots:
            for place in places:
                _add(scene, _GEOM.mjGEOM_SPHERE, [radius] * 3, place, (*colour, 1.0), glow=0.5)
        for body in (moment.robot, *moment.ghosts):
            points = [*self.trails[body.colour], body.position]
            for start, end in pairwise(points):
                if geom := _add(scene, _GEOM.mjGEOM_LINE, np.zeros(3), start, (*body.colour, 1.0), glow=0.15):
                    mujoco.mjv_connector(geom, _GEOM.mjGEOM_LINE, 3.0, start, end)

    def _place(self, data: mujoco.MjData, body: Body, q: np.ndarray) -> None:
        data.qpos[:7] = np.r_[body.position, body.quat_wxyz]
        data.qpos[self._joints] = q
        data.qpos[self._flex] = np.nan_to_num(CALF_LENGTH - body.calf_length)
        mujoco.mj_kinematics(self.model, data)

    def _draw_patches(self, scene: mujoco.MjvScene, centre: np.ndarray) -> None:
        floor = self.floor
        if floor is None:
            return
        for patch in floor.patches_near(centre[0], centre[1], PATCH_RADIUS):
            ends = np.array([patch.x - patch.length / 2, patch.x + patch.length / 2])
            edges = floor.scenario.hill.profile[0] if floor.scenario.hill else np.empty(0)
            cuts = np.union1d(ends, edges.clip(*ends))
            for a, b in pairwise(cuts):  # A piece for each slope that the patch lies on.
                low, high = floor.height(a), floor.height(b)
                length = np.hypot(b - a, high - low)
                cos, sin = (b - a) / length, (high - low) / length
                tilt = np.array([cos, 0, -sin, 0, 1, 0, sin, 0, cos])
                place = np.array([(a + b) / 2, patch.y, (low + high) / 2])
                _add(scene, _GEOM.mjGEOM_BOX, [length / 2, patch.width / 2, 0.001], place, (*ICE, 1.0), tilt)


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


def _dressed(spec: mujoco.MjSpec, size: tuple[int, int]) -> mujoco.MjSpec:
    spec.visual.global_.offwidth, spec.visual.global_.offheight = size
    spec.visual.quality.shadowsize, spec.visual.quality.offsamples = 0, 2
    spec.visual.quality.numslices, spec.visual.quality.numstacks, spec.visual.quality.numquads = 12, 6, 1
    spec.visual.headlight.ambient, spec.visual.headlight.diffuse = [0.35] * 3, [0.3] * 3
    spec.stat.extent = 1.0
    checker = {"builtin": mujoco.mjtBuiltin.mjBUILTIN_CHECKER, "rgb1": [0.25, 0.27, 0.3], "rgb2": [0.21, 0.23, 0.26]}
    spec.add_texture(name="ground", type=mujoco.mjtTexture.mjTEXTURE_2D, width=128, height=128, **checker)
    material = spec.add_material(name="ground", texuniform=True, texrepeat=[2, 2], specular=0)
    material.textures[mujoco.mjtTextureRole.mjTEXROLE_RGB] = "ground"
    for geom in spec.worldbody.geoms:
        geom.material = "ground"
        if geom.quat[2]:  # A ramp.
            geom.rgba = (1.0, 0.8, 0.55, 1.0)
        elif geom.name.startswith("step"):  # Alternate shades, since nothing casts a shadow.
            geom.material, geom.rgba = "", (0.42, 0.36, 0.28, 1.0) if int(geom.name[5:]) % 2 else (0.3, 0.26, 0.2, 1.0)
        elif geom.name == "bumps":
            geom.material, geom.rgba = "", (0.42, 0.36, 0.28, 1.0)
    sun = {"type": mujoco.mjtLightType.mjLIGHT_DIRECTIONAL, "castshadow": False}
    spec.worldbody.add_light(dir=[-0.2, 0.3, -1], diffuse=[0.5] * 3, specular=[0.1] * 3, **sun)
    return spec
