"""An estimator and a controller in Python that do next to nothing, so that the loop around them is what is timed."""

import numpy as np

from controllers import Gait
from controllers.stance import stance
from estimator import Sample, State


class AtRest:
    position, velocity, quat_wxyz = np.zeros(3), np.zeros(3), np.array([1.0, 0.0, 0.0, 0.0])

    def reset(self) -> None:
        pass

    def step(self, sample: Sample) -> "AtRest":
        return self


class Standing:
    def __init__(self) -> None:
        self.stance = stance(Gait.height)

    def command(self, velocity: tuple[float, float, float]) -> None:
        pass

    def torques(self, state: State, q: np.ndarray, dq: np.ndarray) -> np.ndarray:
        return self.stance.torques(q, dq)
