"""Go2Command-v0: steer the built-in trot to a goal that is known only through the estimate."""

import math
from typing import Any

import numpy as np

from controllers import MAX_COMMAND, Trot
from estimator.poses import heading
from sim.envs.base import Go2Env, Motion, checked, in_body_frame

GOAL_DISTANCE = (2.0, 4.0)
"""m, in any direction."""
GOAL_RADIUS = 0.25
GOAL_REWARD, FALL_PENALTY, STEP_COST = 10.0, 10.0, 0.002


class Go2CommandEnv(Go2Env):
    """Observes the goal ahead and to the left, body velocity, angular velocity, gravity direction and last action."""

    actions = 3
    core_size = 14

    def _begin(self, options: dict[str, Any]) -> None:
        distance, bearing = self.np_random.uniform(*GOAL_DISTANCE), self.np_random.uniform(-math.pi, math.pi)
        self.goal = checked(
            "goal", options.get("goal", (distance * math.cos(bearing), distance * math.sin(bearing))), 2
        )
        self._trot = Trot(self.scenario.gait)

    def _run(self, ticks: int) -> None:
        robot = self.robot
        self._distance = math.dist(self.goal, robot.world.truth["position"][0, :2])
        self._trot.command(self.action * MAX_COMMAND)
        for _ in range(ticks):
            robot.tick(self._trot.torques(robot.motion(self.observe), robot.q, robot.dq))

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
