"""A controller in the loop: asked each tick in Python or, where that gives the same numbers, run for many at once."""

import numpy as np

from controllers import Controller, Policy, Trot
from controllers.checked import CheckedController
from controllers.joints import DAMPING, STIFFNESS
from controllers.protocol import MotorCommands
from estimator.toolkit.overrides import OwnMethods
from sim.loop.robot import Robot
from sim.loop.tick import ESTIMATE, TRUE_MOTION

_GAITS = (OwnMethods(Trot, "torques"), OwnMethods(Policy, "torques", "prepare", "advance", "action", "_act"))


class Driver:
    def __init__(self, robot: Robot, controller: Controller | CheckedController, feedback: str) -> None:
        self.robot, self.checked, self.feedback = robot, CheckedController.of(controller), feedback
        self.controller = self.checked.controller
        # Only where no method of a user's would go uncalled, or unchecked.
        self._is_ours = robot.is_compiled and any(gait.in_use(self.controller) for gait in _GAITS)

    @property
    def step_us(self) -> float:
        """The estimator's mean time for a sample."""
        robot = self.robot
        return 1e6 * float(robot.loop["filter_time"]["spent"][0] + robot.checked.spent) / max(robot.world.ticks, 1)

    def run(self, rows: np.ndarray, truth: np.ndarray, states: np.ndarray) -> int:
        """Fill as many of these as one call can, and return how many: none if the physics has blown up."""
        robot, gait, count = self.robot, self.controller, 1
        if self._is_ours and isinstance(gait, Trot):
            return robot.run((rows, truth, states), TRUE_MOTION if self.feedback == "truth" else ESTIMATE, gait.memory)
        if self._is_ours:
            count = min(len(rows), robot.sensors.refill(), gait.prepare(robot.motion(self.feedback), robot.q, robot.dq))
            robot.world.command(MotorCommands(gait.advance(count), kp=STIFFNESS, kd=DAMPING))
        else:
            robot.ask(self.checked, self.feedback)
        return robot.run((rows[:count], truth, states))
