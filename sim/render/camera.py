"""An offscreen camera that follows the robot."""

import mujoco
import numpy as np
from PIL import Image

from estimator.state.poses import heading
from sim.render.backend import new_context
from sim.render.outline import draw_outline
from sim.render.scene import MAX_GEOMS, Moment, Stage
from sim.terrain.floor import Floor

SIDE_ANGLE = 72.0
"""Degrees from straight behind."""
_CATEGORY = mujoco.mjtCatBit


class _Canvas:
    """A scene, and the buffer that it is drawn in."""

    def __init__(self, model: mujoco.MjModel, width: int, height: int, extra_geoms: int) -> None:
        self.context = mujoco.MjrContext(model, mujoco.mjtFontScale.mjFONTSCALE_100)
        self.scene = mujoco.MjvScene(model, model.ngeom + extra_geoms)
        self._viewport = mujoco.MjrRect(0, 0, width, height)
        self._model, self._options = model, mujoco.MjvOption()

    def start(self, data: mujoco.MjData, view: mujoco.MjvCamera) -> None:
        """With the robot alone."""
        mujoco.mjv_updateScene(self._model, data, self._options, None, view, _CATEGORY.mjCAT_DYNAMIC, self.scene)

    def add_ground(self, data: mujoco.MjData) -> None:
        """As a decoration, which casts no shadow: a slope's own would speckle it."""
        first, still = self.scene.ngeom, mujoco.MjvPerturb()
        mujoco.mjv_addGeoms(self._model, data, self._options, still, _CATEGORY.mjCAT_STATIC, self.scene)
        for geom in self.scene.geoms[first : self.scene.ngeom]:
            geom.category = _CATEGORY.mjCAT_DECOR

    def render(self) -> np.ndarray:
        mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, self.context)
        mujoco.mjr_render(self._viewport, self.scene, self.context)
        image = np.empty((self._viewport.height, self._viewport.width, 3), np.uint8)
        mujoco.mjr_readPixels(image, None, self._viewport, self.context)
        return image[::-1]


class Camera:
    """Raises `NoOpenGL` where nothing can be drawn."""

    def __init__(self, floor: Floor | None, width: int, height: int) -> None:
        self._gl = new_context(width, height)
        self.stage, self._view = Stage(floor, (width, height)), mujoco.MjvCamera()
        model = self.stage.model
        self._picture = _Canvas(model, width, height, MAX_GEOMS)
        # A mask needs neither smooth edges nor shadows, and without them takes half the time.
        model.vis.quality.offsamples = model.vis.quality.shadowsize = 0
        self._mask = _Canvas(model, width, height, 0)
        for flag in (mujoco.mjtRndFlag.mjRND_SEGMENT, mujoco.mjtRndFlag.mjRND_IDCOLOR):
            self._mask.scene.flags[flag] = True
        self.restart(floor)

    def restart(self, floor: Floor | None) -> None:
        """A new run on the same kind of ground."""
        self.stage.floor, self._following = floor, False
        self.stage.trails.clear()
        if floor and floor.relief is not None:
            self._gl.make_current()
            self.stage.model.hfield("bumps").data[:] = floor.relief
            mujoco.mjr_uploadHField(self.stage.model, self._picture.context, 0)

    def shoot(self, moment: Moment) -> np.ndarray:
        """An RGB image, (height, width, 3). Each ghost is an outline."""
        self._gl.make_current()
        self._follow(moment)
        stage = self.stage
        stage.pose(moment)
        self._picture.start(stage.data, self._view)
        self._picture.add_ground(stage.data)
        stage.decorate(self._picture.scene, moment, stick_figures=False)
        picture, robot = Image.fromarray(self._picture.render()), self._silhouette(stage.data)
        for ghost in reversed(moment.ghosts):
            draw_outline(picture, self._silhouette(stage.posed(ghost, moment.q)), robot, ghost.colour)
        return np.array(picture)

    def close(self) -> None:
        self._gl.make_current()
        self._picture.context.free()
        self._mask.context.free()
        self._gl.free()

    def _silhouette(self, data: mujoco.MjData) -> np.ndarray:
        """A mask of the robot, through whatever is in front of it."""
        self._mask.start(data, self._view)
        return self._mask.render()[..., 0] > 0

    def _follow(self, moment: Moment) -> None:
        view, robot = self._view, moment.robot
        k, self._following = (0.15 if self._following else 1.0), True
        furthest = max((float(np.linalg.norm(ghost.position - robot.position)) for ghost in moment.ghosts), default=0.0)
        view.lookat += k * (robot.position - (0, 0, 0.1) - view.lookat)
        view.distance += k * (1.1 + 0.9 * min(furthest, 1.5) - view.distance)
        turn = (np.degrees(heading(robot.quat_wxyz)) + SIDE_ANGLE - view.azimuth + 180) % 360 - 180
        view.azimuth += k**2 * turn
        view.elevation = -24.0
