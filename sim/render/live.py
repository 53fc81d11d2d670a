"""The running loop as pictures: a moment of it, and MuJoCo's viewer."""

import sys
import time
from typing import Any

import numpy as np

from estimator.errors import InputError
from estimator.scoring.slip import SLIP_SPEED
from sim.loop.robot import Robot
from sim.render.backend import has_display
from sim.render.scene import ESTIMATE, Body, Moment, Stage


def moment_of(robot: Robot) -> Moment:
    return moment_from(robot.world.truth[0], robot.in_world())


def moment_from(truth: Any, estimate: Any) -> Moment:
    """From two sets of fields in the world frame."""
    solid = Body(truth["position"], truth["quat_wxyz"], truth["calf_length"])
    ghost = Body(estimate["position"], estimate["quat_wxyz"], estimate.get("calf_length", np.full(4, np.nan)), ESTIMATE)
    return Moment(
        solid,
        truth["q"],
        truth["slip_speed"] > SLIP_SPEED,
        [ghost],
        push=truth["push"] if isinstance(truth, np.void) else None,
    )


class Viewer:
    """A `watch` for `simulate` that shows the run in a window, in real time."""

    def __init__(self) -> None:
        if not has_display():
            raise InputError("--viewer needs a desktop, and there is no display here; use --video")
        if sys.platform == "darwin" and not _under_mjpython():
            raise InputError("on macOS, --viewer needs the command to start with mjpython in place of python")
        self._stage: Stage | None = None

    def __call__(self, robot: Robot) -> bool:
        stage, moment = self._stage or self._open(robot), moment_of(robot)
        with self._window.lock():
            stage.pose(moment)
            self._window.cam.lookat[:] = moment.robot.position
            self._window.user_scn.ngeom = 0
            stage.decorate(self._window.user_scn, moment)
        self._window.sync()
        time.sleep(max(0.0, self._began + robot.sample.t - time.perf_counter()))
        return self._window.is_running()

    def close(self) -> None:
        if self._stage:
            self._window.close()

    def _open(self, robot: Robot) -> Stage:
        import glfw
        import mujoco.viewer

        if not glfw.init():
            raise InputError("--viewer cannot open a window on this display; use --video")
        stage = Stage(robot.world.floor)
        self._window = mujoco.viewer.launch_passive(stage.model, stage.data, show_left_ui=False, show_right_ui=False)
        self._window.cam.distance, self._window.cam.elevation, self._window.cam.azimuth = 1.6, -27.0, 55.0
        self._stage, self._began = stage, time.perf_counter()
        return stage


def _under_mjpython() -> bool:
    import mujoco.viewer

    return getattr(mujoco.viewer, "_MJPYTHON", None) is not None
