"""What a controller must offer, to walk the simulated robot. No base class is needed."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from estimator.state import State


class Controller(Protocol):
    def command(self, velocity: tuple[float, float, float], /) -> None:
        """Forward and sideways speed (m/s) and yaw rate (rad/s), whenever the route changes."""

    def torques(self, state: State, q: np.ndarray, dq: np.ndarray, /) -> ArrayLike:
        """Twelve joint torques (N·m) for the next 2 ms. Legs run FR, FL, RR, RL, and joints hip, thigh, calf."""
