"""A torque-level trot that sees a state estimate and joint readings, and nothing else."""

from controllers.trot import MAX_COMMAND, Gait, Trot

__all__ = ["MAX_COMMAND", "Gait", "Trot"]
