"""The feet's positions and speeds in the body frame, quickly enough for every `SportModeState`."""

import numpy as np

from controllers.ports import Twelve
from estimator.robot import CALF_LENGTH, GO2
from estimator.robot.kinematics import foot_position, leg_pose, point_jacobian
from estimator.robot.model import LegModel, model_of
from estimator.toolkit.c_functions import from_python
from estimator.toolkit.records import PerLeg, Record, allocate
from estimator.toolkit.vectors import apply, get, put


class Legs(Record):
    models: PerLeg[LegModel]
    q: Twelve
    dq: Twelve
    positions: Twelve
    speeds: Twelve


def locate_feet(legs: Legs) -> None:
    for leg in range(4):
        pose = leg_pose(legs.models[leg], get(legs.q, 3 * leg))
        foot = foot_position(pose, CALF_LENGTH)
        put(legs.positions, 3 * leg, foot)
        put(legs.speeds, 3 * leg, apply(point_jacobian(pose, foot), get(legs.dq, 3 * leg)))


class Feet:
    def __init__(self) -> None:
        self._legs, self._locate = allocate(Legs), from_python(locate_feet)
        self._legs["models"] = model_of(GO2).legs

    def __call__(self, q: np.ndarray, dq: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """They hold until the next call."""
        self._legs["q"], self._legs["dq"] = q, dq
        self._locate(self._legs)
        return self._legs["positions"][0], self._legs["speeds"][0]
