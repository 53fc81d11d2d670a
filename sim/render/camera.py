"""An offscreen camera that follows the robot."""

import mujoco
import numpy as np

from estimator.poses import heading
from sim.floor import Floor
from sim.render.backend import new_context
from sim.render.scene import MAX_GEOMS, Moment, Stage

SIDE_ANGLE = 72.0
"""Degrees from straight behind."""


class Camera:
    """Raises `NoOpenGL` where nothing can be drawn."""

    def __init__(self, floor: Floor | None, width: int, height: int) -> None:
        self._gl = new_context(width, height)
        self.stage = Stage(floor, (width, height))
        self._context = mujoco.MjrContext(self.stage.model, mujoco.mjtFontScale.mjFONTSCALE_100)
        mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, self._context)
        self._scene, self._options = mujoco.MjvScene(self.stage.model, MAX_GEOMS), mujoco.MjvOption()
        self._view, self._viewport = mujoco.MjvCamera(), mujoco.MjrRect(0, 0, width, height)
        self.restart(floor)

    def restart(self, floor: Floor | None) -> None:
        """A new run on the same kind of ground."""
        self.stage.floor, self._following = floor, False
        self.stage.trails.clear()
        if floor and floor.relief is not None:
            self._gl.make_current()
            self.stage.model.hfield_data[:] = floor.relief.ravel()
            mujoco.mjr_uploadHField(self.stage.model, self._context, 0)

    def shoot(self, moment: Moment) -> np.ndarray:
        """An RGB image, (height, width, 3)."""
        self._gl.make_current()
        self._follow(moment)
        stage = self.stage
        stage.pose(moment)
        mujoco.mjv_updateScene(
            stage.model, stage.data, self._options, None, self._view, mujoco.mjtCatBit.mjCAT_ALL, self._scene
        )
        stage.decorate(self._scene, moment)
        mujoco.mjr_render(self._viewport, self._scene, self._context)
        image = np.empty((self._viewport.height, self._viewport.width, 3), np.uint8)
        mujoco.mjr_readPixels(image, None, self._viewport, self._context)
        return image[::-1].copy()

    def close(self) -> None:
        self._gl.make_current()
        self._context.free()
        self._gl.free()

    def _follow(self, moment: Moment) -> None:
        view, robot = self._view, moment.robot
        k, self._following = (0.15 if self._following else 1.0), True
        furthest = max((float(np.linalg.norm(ghost.position - robot.position)) for ghost in moment.ghosts), default=0.0)
        view.lookat += k * (robot.position - (0, 0, 0.08) - view.lookat)
        view.distance += k * (1.35 + 0.9 * min(furthest, 1.5) - view.distance)
        turn = (np.degrees(heading(robot.quat_wxyz)) + SIDE_ANGLE - view.azimuth + 180) % 360 - 180
        view.azimuth += k**2 * turn
        view.elevation = -27.0
