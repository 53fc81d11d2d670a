"""A gait learnt in `Go2Walk-v1`, run with NumPy alone."""

import os
import zipfile
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from controllers import joints
from controllers.law import ACCELERATION, SETTLE_TIME
from controllers.protocol import MotorCommands
from controllers.trot import BodyMotion, checked_command
from estimator.errors import InputError

WEIGHTS = Path(__file__).with_name("policy.npz")
FORMAT = 1
"""An npz of `format`, and each layer's `weight_K` (inputs, outputs) and `bias_K`, with ELU between layers."""


class Policy:
    """Used as `Trot` is. It acts 50 times a second, and holds a neutral pose while the command is zero."""

    def __init__(self, weights: str | os.PathLike[str] = WEIGHTS, dt: float = 0.002) -> None:
        self._layers, self._ticks = _load(Path(weights)), max(round(joints.STEP / dt), 1)
        Policy.reset(self)

    def reset(self) -> None:
        self._wanted, self._ramped, self._action, self._targets = np.zeros(3), np.zeros(3), np.zeros(12), np.zeros(12)
        self._steps, self._idle_time, self._left = 0, np.inf, 0

    def command(self, velocity: ArrayLike) -> None:
        """Ask for (forward, sideways, yaw rate) in the robot's frame, clipped to `MAX_COMMAND`."""
        self._wanted = checked_command(velocity)

    def torques(self, state: BodyMotion, q: ArrayLike, dq: ArrayLike) -> np.ndarray:
        """The twelve joint torques (N·m) for this tick."""
        return Policy.motor_commands(self, state, q, dq).torques(q, dq)

    def motor_commands(self, state: BodyMotion, q: ArrayLike, dq: ArrayLike) -> MotorCommands:
        self.prepare(state, q, dq)
        return MotorCommands(self.advance(1).copy(), kp=joints.STIFFNESS, kd=joints.DAMPING)

    def prepare(self, state: BodyMotion, q: ArrayLike, dq: ArrayLike) -> int:
        """Act, if it is time to. Returns the ticks until it next is."""
        if not self._left:
            self._action, self._left = self._act(state, np.asarray(q), np.asarray(dq)), self._ticks
            joints.joint_targets(self._action, self._targets)
        return self._left

    def advance(self, ticks: int) -> np.ndarray:
        """The joint targets, which the caller holds for that many ticks."""
        self._left -= ticks
        return self._targets

    def _act(self, state: BodyMotion, q: np.ndarray, dq: np.ndarray) -> np.ndarray:
        limit, half = joints.STEP * np.array(ACCELERATION), round(joints.PERIOD / joints.STEP / 2)
        self._ramped += (self._wanted - self._ramped).clip(-limit, limit)
        busy = np.abs(self._ramped).max() > 1e-4 or np.hypot(*state.velocity[:2]) > 0.2
        self._idle_time = 0.0 if busy else self._idle_time + joints.STEP
        if self._idle_time >= SETTLE_TIME and self._steps % half == 0:  # All four feet are down.
            self._steps = 0
            return 0.9 * self._action * (np.abs(self._action).max() > 1e-3)
        x, phase = np.empty(joints.OBSERVATIONS), self._steps * joints.STEP / joints.PERIOD
        joints.observe(
            x, state.quat_wxyz, state.velocity, state.angular_velocity, q, dq, self._action, self._ramped, phase
        )
        self._steps += 1
        return self.action(x)

    def action(self, observation: np.ndarray) -> np.ndarray:
        """The network alone, on one or more of `Go2Walk-v1`'s observations."""
        x = observation
        for weight, bias in self._layers[:-1]:
            x = x @ weight + bias
            x = np.where(x > 0, x, np.expm1(x.clip(max=0)))
        return (x @ self._layers[-1][0] + self._layers[-1][1]).clip(-1, 1)


def _load(path: Path) -> list[tuple[np.ndarray, np.ndarray]]:
    try:
        with np.load(path) as file:
            if file["format"] != FORMAT:
                raise InputError(f"this release reads policies of format {FORMAT}, not {file['format']}")
            layers = [
                (file[f"weight_{k}"].astype(float), file[f"bias_{k}"].astype(float)) for k in range(len(file) // 2)
            ]
        if (len(layers[0][0]), len(layers[-1][1])) != (joints.OBSERVATIONS, 12):
            raise InputError(f"it must have {joints.OBSERVATIONS} inputs and 12 outputs")
    except (OSError, KeyError, IndexError, ValueError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"cannot use {path} as a policy: {error}") from None
    return layers
