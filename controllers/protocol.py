"""What a controller must offer, to walk the simulated robot. No base class is needed, and a `reset` is optional."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from estimator.state import State


class MotorCommands(NamedTuple):
    """As in a `LowCmd`, twelve of each. A motor gives tau + kp (q - its angle) + kd (dq - its speed)."""

    q: float | np.ndarray = 0.0
    dq: float | np.ndarray = 0.0
    kp: float | np.ndarray = 0.0
    kd: float | np.ndarray = 0.0
    tau: float | np.ndarray = 0.0

    def torques(self, q: ArrayLike, dq: ArrayLike) -> np.ndarray:
        """What ideal motors make of them, at those angles and speeds."""
        return self.tau + self.kp * np.subtract(self.q, q) + self.kd * np.subtract(self.dq, dq)


class Controller(Protocol):
    """What a controller that gives torques must offer. No base class is needed."""

    def command(self, velocity: tuple[float, float, float], /) -> None:
        """Forward and sideways speed (m/s) and yaw rate (rad/s), whenever the route changes."""

    def torques(self, state: State, q: np.ndarray, dq: np.ndarray, /) -> ArrayLike:
        """Twelve joint torques (N·m) for the next 2 ms. Legs run FR, FL, RR, RL, and joints hip, thigh, calf."""


class MotorController(Protocol):
    """What a controller that leaves its PD loop to the motors must offer."""

    def command(self, velocity: tuple[float, float, float], /) -> None:
        """As a `Controller`'s."""

    def motor_commands(self, state: State, q: np.ndarray, dq: np.ndarray, /) -> Any:
        """Each tick: anything with the fields of `MotorCommands`."""
