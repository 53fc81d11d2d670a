"""Stand still, under the motors' own PD loops."""

import numpy as np

from controllers.protocol import MotorCommands
from estimator.robot import CALF_LENGTH, GRAVITY, MASS, SIDE, THIGH_LENGTH, THIGH_Y

SETTLE_GAIN, SETTLE_DAMPING = 60.0, 3.0


def stance(height: float, mass: float = MASS) -> MotorCommands:
    """Each foot under its shoulder, and the torques that carry `mass`."""
    bend = np.arccos(height / (THIGH_LENGTH + CALF_LENGTH))
    carrying = np.tile([0, 0, 0.25 * mass * GRAVITY * CALF_LENGTH * np.sin(bend)], 4)
    carrying[::3] = -0.25 * mass * GRAVITY * THIGH_Y * np.array(SIDE)
    return MotorCommands(np.tile([0, bend, -2 * bend], 4), 0.0, SETTLE_GAIN, SETTLE_DAMPING, carrying)
