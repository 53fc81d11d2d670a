"""What every environment of one robot has: a camera, and the rule that a reset comes first."""

from typing import TYPE_CHECKING, Any

import gymnasium

from estimator.errors import check_choice
from sim.disturbances.payload import Payload
from sim.loop.world import World

if TYPE_CHECKING:
    from sim.render.camera import Camera


class SingleEnv(gymnasium.Env):
    def __init__(self, render_mode: str | None) -> None:
        check_choice("render_mode", render_mode or "rgb_array", self.metadata["render_modes"])
        self.render_mode, self._ready = render_mode, False
        self._camera: Camera | None = None
        self._payload: Payload | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_camera": None}

    def render(self) -> Any:
        if self.render_mode is None or not self._ready:
            return None
        from sim.render.camera import Camera

        self._camera = self._camera or Camera(self._world().floor, 640, 480)
        return self._camera.shoot(self._moment())

    def close(self) -> None:
        if self._camera:
            self._camera.close()
        self._camera = None

    def _mark_reset(self) -> None:
        floor = self._world().floor
        if floor.scenario.payload != self._payload:  # It is a part of the camera's model.
            SingleEnv.close(self)
        if self._camera:
            self._camera.restart(floor)
        self._payload, self._ready = floor.scenario.payload, True

    def _require_reset(self) -> None:
        if not self._ready:
            raise gymnasium.error.ResetNeeded("call reset before step")

    def _world(self) -> World:
        raise NotImplementedError

    def _moment(self) -> Any:
        """What the camera draws now."""
        raise NotImplementedError
