"""Go2Command-v0: steer a gait to a goal that is known only through the estimate."""

import math
import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from controllers import MAX_COMMAND, Trot
from controllers.checked import CheckedController, with_folder_read
from estimator.state.poses import heading
from sim.envs.arguments import Factory, checked
from sim.envs.base import Go2Env, Motion, in_body_frame
from sim.loop.driver import Driver
from sim.loop.robot import buffers
from sim.motors.kinds import Motors
from sim.scenario import Scenario
from sim.sensors.profiles import SensorProfile

GOAL_DISTANCE = (2.0, 4.0)
"""m, in any direction."""
GOAL_RADIUS = 0.25
GOAL_REWARD, FALL_PENALTY, STEP_COST = 10.0, 10.0, 0.002


class Go2CommandEnv(Go2Env):
    """Observes the goal ahead and to the left, body velocity, angular velocity, gravity direction and last action."""

    actions = 3
    core_size = 14
    options = ("goal",)

    def __init__(
        self,
        scenario: str | Scenario = "slippery_floor",
        filter: str | None = None,
        model: str | None = None,
        sensors: str | SensorProfile = "go2",
        settings: Mapping[str, float] | None = None,
        extras: Sequence[str] = (),
        observe: str = "estimate",
        render_mode: str | None = None,
        estimator: Factory | None = None,
        controller: Factory | os.PathLike[str] | None = None,
        motors: Motors | None = None,
    ) -> None:
        """`controller` makes the one to steer, anew for each episode, or is a policy's folder. By default, the trot."""
        super().__init__(scenario, filter, model, sensors, settings, extras, observe, render_mode, estimator, motors)
        self._make_controller = (
            partial(Trot, self.scenario.gait) if controller is None else with_folder_read(controller)
        )
        self._controller = CheckedController.new(self._make_controller)

    def _begin(self, options: dict[str, Any]) -> None:
        distance, bearing = self.np_random.uniform(*GOAL_DISTANCE), self.np_random.uniform(-math.pi, math.pi)
        self.goal = checked(
            "goal", options.get("goal", (distance * math.cos(bearing), distance * math.sin(bearing))), 2
        )
        self._controller = CheckedController.new(self._make_controller)
        self._controller.reset()

    def _run(self, ticks: int) -> None:
        robot = self.robot
        self._distance = math.dist(self.goal, robot.world.truth["position"][0, :2])
        forward, sideways, turn = (self.action * MAX_COMMAND).tolist()
        self._controller.command((forward, sideways, turn), robot.sample.t)
        driver = Driver(robot, self._controller, self.observe)
        while ticks and not robot.world.unstable:
            ticks -= driver.run(*buffers(ticks))

    def _info(self) -> dict[str, Any]:
        info = super()._info()
        reached = math.dist(self.goal, info["truth"]["position"][:2]) < GOAL_RADIUS
        return {**info, "goal": self.goal.copy(), "is_success": reached}

    def _core(self, motion: Motion) -> list[Any]:
        goal = complex(*(self.goal - motion["position"][:2])) * np.exp(-1j * heading(motion["quat_wxyz"]))
        velocity, down = in_body_frame(motion, motion["velocity"].tolist()), in_body_frame(motion, (0, 0, -1))
        return [(goal.real, goal.imag), velocity, motion["angular_velocity"], down, self.action]

    def _judge(self, info: dict[str, Any]) -> tuple[float, bool]:
        progress = self._distance - math.dist(self.goal, info["truth"]["position"][:2])
        return progress - STEP_COST + GOAL_REWARD * info["is_success"] - FALL_PENALTY * info["fell"], info["is_success"]
