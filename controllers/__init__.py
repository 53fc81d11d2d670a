"""A torque-level trot and a learnt gait. Each sees a state estimate and joint readings, and nothing else."""

from controllers.policy import Policy
from controllers.protocol import Controller
from controllers.trot import MAX_COMMAND, Gait, Trot

__all__ = ["MAX_COMMAND", "Controller", "Gait", "Policy", "Trot"]
