"""A crude trot by position control, of the kind that an owner writes first. It knows nothing of friction."""

import math

import numpy as np
from numpy.typing import ArrayLike

from controllers.gait import PHASE_OFFSET
from controllers.protocol import MotorCommands
from controllers.trot import BodyMotion, checked_command
from estimator.robot import FORE, HIP_X, HIP_Y, SIDE, THIGH_LENGTH, THIGH_Y
from estimator.toolkit.quaternions import rotation_matrix
from estimator.toolkit.vectors import apply_transposed, smoothing

PERIOD = 0.36
"""s. Each foot is down for half of it."""
HEIGHT, LIFT, BEHIND = 0.285, 0.07, 0.04
"""m: of the hips above the feet, of a swing, and of the middle of a stride behind its hip."""
STIFFNESS, DAMPING = 80.0, 3.0
"""N·m/rad and N·m·s/rad."""
RESPONSE_TIME = 0.3
"""s, in which the stride follows the command."""
CATCH_UP_TIME, MOST_CATCH_UP = 1.0, 0.5
"""s, in which it makes up for the speed that it lacks, by at most so many m/s or rad/s."""


class March:
    """Used as `Trot` is. Its feet follow fixed paths under stiff joints, so on ice they slide in most steps."""

    def __init__(self, dt: float = 0.002) -> None:
        self._dt = dt
        March.reset(self)

    def reset(self) -> None:
        self._phase, self._vigour = 0.0, 0.0
        self._wanted, self._catch_up, self._speed = np.zeros(3), np.zeros(3), np.zeros(3)

    def command(self, velocity: ArrayLike) -> None:
        """Ask for (forward, sideways, yaw rate) in the robot's frame, clipped to `MAX_COMMAND`."""
        self._wanted = checked_command(velocity)

    def torques(self, state: BodyMotion, q: ArrayLike, dq: ArrayLike) -> np.ndarray:
        """The twelve joint torques (N·m) for this tick."""
        return March.motor_commands(self, state, q, dq).torques(q, dq)

    def motor_commands(self, state: BodyMotion, q: ArrayLike, dq: ArrayLike) -> MotorCommands:
        walking, share = self._wanted.any(), smoothing(self._dt, RESPONSE_TIME)
        if walking:
            forward, sideways, _ = apply_transposed(rotation_matrix(state.quat_wxyz.tolist()), state.velocity.tolist())
            lacking = self._wanted - (forward, sideways, state.angular_velocity[2])
            self._catch_up = (self._catch_up + self._dt / CATCH_UP_TIME * lacking).clip(-MOST_CATCH_UP, MOST_CATCH_UP)
        else:
            self._catch_up = np.zeros(3)
        self._speed += share * (self._wanted + self._catch_up - self._speed)
        self._vigour += 2 * share * (float(walking) - self._vigour)
        self._phase = (self._phase + self._dt / PERIOD) % 1
        targets = [angle for leg in range(4) for angle in _joint_angles(*self._foot(leg))]
        return MotorCommands(np.array(targets), kp=STIFFNESS, kd=DAMPING)

    def _foot(self, leg: int) -> tuple[float, float, float]:
        """From its thigh's joint: ahead, to the left and down."""
        forward, sideways, turn = self._speed.tolist()
        phase = (self._phase + PHASE_OFFSET[leg]) % 1
        if phase < 0.5:
            reach, lift = 0.5 - 2 * phase, 0.0
        else:
            reach, lift = 0.5 * math.cos(2 * math.pi * phase), -LIFT * math.sin(2 * math.pi * phase)
        x = reach * PERIOD / 2 * (forward - turn * SIDE[leg] * (HIP_Y + THIGH_Y)) - BEHIND * self._vigour
        y = reach * PERIOD / 2 * (sideways + turn * FORE[leg] * HIP_X)
        return x, y, HEIGHT - lift * self._vigour


def _joint_angles(x: float, y: float, down: float) -> tuple[float, float, float]:
    """Thigh and calf are equally long."""
    bend = math.acos(math.hypot(x, y, down) / (2 * THIGH_LENGTH))
    return math.atan2(y, down), math.atan2(-x, math.hypot(y, down)) + bend, -2 * bend
