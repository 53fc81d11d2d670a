"""A torque-level trot, a learnt gait and a crude march. Each sees only a state estimate and joint readings."""

from controllers.march import March
from controllers.policy import Policy
from controllers.protocol import Controller, MotorCommands, MotorController
from controllers.trot import MAX_COMMAND, Gait, Trot

__all__ = ["MAX_COMMAND", "Controller", "Gait", "March", "MotorCommands", "MotorController", "Policy", "Trot"]
