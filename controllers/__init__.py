"""A trot, a learnt gait, a crude march and anyone's policy. Each sees only a state estimate and joint readings."""

from controllers.deployed.policy import DeployedPolicy
from controllers.march import March
from controllers.policy import Policy
from controllers.protocol import Controller, MotorCommands, MotorController
from controllers.trot import MAX_COMMAND, TOP_COMMAND, Gait, Trot

__all__ = [
    "MAX_COMMAND",
    "TOP_COMMAND",
    "Controller",
    "DeployedPolicy",
    "Gait",
    "March",
    "MotorCommands",
    "MotorController",
    "Policy",
    "Trot",
]
