"""Advance the closed loop: a tick at a time in Python, or many at once where compiled code gives the same numbers."""

import numpy as np

from controllers import Controller
from controllers.checked import CheckedController
from sim.compiled_loop import CompiledLoop, can_compile
from sim.robot import Robot


class Driver:
    """Valid until the robot is reset."""

    def __init__(self, robot: Robot, controller: Controller | CheckedController, feedback: str) -> None:
        self.robot, self.checked, self.feedback = robot, CheckedController.of(controller), feedback
        self.controller, self._first_tick = self.checked.controller, robot.world.ticks
        self._compiled, self._spent_before = None, robot.checked.spent
        if can_compile(robot.estimator, self.controller):
            self._compiled = CompiledLoop(robot, self.controller, feedback)

    @property
    def step_us(self) -> float:
        """The estimator's mean time for a sample."""
        spent = self._compiled.filter_time if self._compiled else self.robot.checked.spent - self._spent_before
        return 1e6 * spent / max(self.robot.world.ticks - self._first_tick, 1)

    def run(self, rows: np.ndarray, truth: np.ndarray, states: np.ndarray) -> int:
        """Fill as many of these as one call can, and return how many: none if the physics has blown up."""
        if self._compiled:
            return self._compiled.run(rows, truth, states)
        robot = self.robot
        robot.control(self.checked, self.feedback)
        rows[0], truth[:1], states[:1] = robot.row, robot.world.truth, robot.state.records
        return 0 if robot.world.unstable else 1
