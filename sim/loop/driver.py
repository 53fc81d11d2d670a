"""A controller in the loop: asked each tick in Python or, where that gives the same numbers, run for many at once."""

import numpy as np

from controllers import Controller, DeployedPolicy, MotorController, Policy, Trot
from controllers.checked import CheckedController
from controllers.joints import DAMPING, STIFFNESS
from controllers.protocol import MotorCommands
from estimator.toolkit.overrides import OwnMethods
from sim.loop.robot import Robot, true_state
from sim.loop.tick import ESTIMATE, TRUE_MOTION

_GAITS = (
    OwnMethods(Trot, "torques", "motor_commands"),
    OwnMethods(Policy, "torques", "motor_commands", "prepare", "advance", "action", "_act"),
)
_DEPLOYED = OwnMethods(DeployedPolicy, "motor_commands", "hold")


class Driver:
    def __init__(
        self, robot: Robot, controller: Controller | MotorController | CheckedController, feedback: str
    ) -> None:
        self.robot, self.checked, self.feedback = robot, CheckedController.of(controller), feedback
        self.controller = self.checked.controller
        is_ours = any(gait.in_use(self.controller) for gait in _GAITS)
        # Only where no method of a user's would go uncalled, or unchecked.
        self._is_compiled = is_ours and robot.is_compiled
        self._holds = robot.is_compiled and _DEPLOYED.in_use(self.controller) and not self.checked.gives_torques
        self._by_torques = self.checked.gives_torques
        if is_ours and isinstance(self.controller, Trot):  # It has a law for either kind of motor.
            self._by_torques = robot.world.scenario.motors.is_ideal
            self.controller.law_for(self._by_torques)

    @property
    def step_us(self) -> float:
        """The estimator's mean time for a sample."""
        robot = self.robot
        return 1e6 * float(robot.loop["filter_time"]["spent"][0] + robot.checked.spent) / max(robot.world.ticks, 1)

    def run(self, rows: np.ndarray, truth: np.ndarray, states: np.ndarray) -> int:
        """Fill as many of these as one call can, and return how many: none if the physics has blown up."""
        robot, gait, count = self.robot, self.controller, 1
        if self._is_compiled and isinstance(gait, Trot):
            robot.attach(*gait.law_for(self._by_torques))
            return robot.run((rows, truth, states), TRUE_MOTION if self.feedback == "truth" else ESTIMATE)
        if self._is_compiled:
            count = min(len(rows), robot.sensors.refill(), gait.prepare(robot.motion(self.feedback), robot.q, robot.dq))
            robot.world.command(MotorCommands(gait.advance(count), kp=STIFFNESS, kd=DAMPING))
        else:
            # The controller cannot reach the log or the truth through what it is shown.
            state = robot.state if self.feedback == "estimate" else true_state(robot.world)
            ask = self.checked.torques if self._by_torques else self.checked.motor_commands
            robot.world.command(ask(state, robot.q, robot.dq, robot.t), self._by_torques)
            if self._holds:
                count += gait.hold(min(len(rows), robot.sensors.refill()) - 1)
        return robot.run((rows[:count], truth, states))
