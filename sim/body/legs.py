"""Legs that give: a sliding spring in each calf, and a spring behind each joint's encoder."""

import math
from dataclasses import dataclass

import mujoco
import numpy as np

from estimator.custom.typed import freeze, require, typed
from estimator.errors import InputError
from estimator.robot import JOINT_NAMES

RIGID = math.inf
"""The stiffness of a calf or a joint that does not give."""
MIN_STIFFNESS, MAX_STIFFNESS = 2e3, 1e5
"""N/m. A softer calf folds under the robot, and a stiffer one is not resolved by the physics' step."""
MIN_JOINT_STIFFNESS, MAX_JOINT_STIFFNESS = 100.0, 3000.0
"""N·m/rad, for the same reasons."""


@typed
@dataclass(frozen=True)
class Calves:
    """Each calf's stiffness in N/m, or `RIGID`. The seed varies each by up to the share `spread`."""

    stiffness: float | tuple[float, float, float, float] = 25e3
    damping: float = 100.0
    spread: float = 0.0

    def __post_init__(self) -> None:
        freeze(self, "stiffness")
        if np.shape(self.stiffness) not in ((), (4,)):
            raise InputError(f"stiffness is one value or four (FR, FL, RR, RL), not {self.stiffness}")
        for value in np.atleast_1d(self.stiffness):
            if value != RIGID:
                require("calf stiffness (N/m)", value, MIN_STIFFNESS, MAX_STIFFNESS)
        require("calf damping (N·s/m)", self.damping, 10.0, 1e3)
        require("the spread of stiffness", self.spread, 0.0, 0.5)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(self.stiffness) * (1 + self.spread * rng.uniform(-1, 1, 4))


@typed
@dataclass(frozen=True)
class Joints:
    """A spring in N·m/rad between each joint's encoder and its link: one value, or the hip's, thigh's and knee's."""

    stiffness: float | tuple[float, float, float] = RIGID
    damping: float = 0.5
    """N·m·s/rad."""

    def __post_init__(self) -> None:
        freeze(self, "stiffness")
        if np.shape(self.stiffness) not in ((), (3,)):
            raise InputError(f"joint stiffness is one value or three (hip, thigh, knee), not {self.stiffness}")
        for value in self.each:
            if value != RIGID:
                require("joint stiffness (N·m/rad)", value, MIN_JOINT_STIFFNESS, MAX_JOINT_STIFFNESS)
        require("joint damping (N·m·s/rad)", self.damping, 0.05, 10.0)

    @property
    def each(self) -> np.ndarray:
        return np.broadcast_to(np.asarray(self.stiffness, float), 3)


def add_joint_springs(spec: mujoco.MjSpec, joints: Joints) -> None:
    """A second hinge in series with each motor's. The encoder reads the first alone."""
    for name, stiffness in zip(JOINT_NAMES, np.tile(joints.each, 4), strict=True):
        if stiffness != RIGID:
            motor = spec.joint(name)
            spring = {"stiffness": stiffness, "damping": joints.damping, "armature": 0.0, "frictionloss": 0.0}
            motor.parent.add_joint(name=f"{name}_bend", axis=motor.axis, **spring)
