"""The motors that a scenario can have: a real GO2's, or ideal ones."""

from dataclasses import dataclass

import mujoco

from estimator.custom.typed import require, typed
from sim.body.legs import JOINT_NAMES

MOST_LATENCY = 0.1
"""s."""
KNEE_GEARING = 1.917
"""Beyond that of the hips and thighs, whose figures follow."""
DRIVING_TORQUE, BRAKING_TORQUE = 20.2, 23.4
"""N·m, as unitree_rl_lab has them."""
FULL_TORQUE_SPEED, TOP_SPEED = 13.5, 30.1
"""rad/s. Between them the driving torque falls to zero."""
ARMATURE, FRICTION = (0.01, 0.01, 0.021), (0.2, 0.2, 0.87)
"""Of the hips, thighs and knees, in kg·m² and N·m. They fit a recording of a hung robot."""


class UsualLatency(float):
    """A latency that nobody asked for. It spares `torques`, whose authors closed their PD loops without one."""

    def __repr__(self) -> str:
        return f"UsualLatency({float(self)})"


USUAL_LATENCY = UsualLatency(0.005)


@typed
@dataclass(frozen=True)
class Motors:
    """A GO2's. The torque falls with speed, and each runs its own PD loop at the physics' rate."""

    latency: float = USUAL_LATENCY
    """s that a command takes to arrive, rounded to the physics' step."""
    strength: float = 1.0
    """The share of every torque that they give."""

    def __post_init__(self) -> None:
        require("the motors' latency (s)", self.latency, 0.0, MOST_LATENCY)
        require("the motors' strength", self.strength, 0.05, 2.0)

    @property
    def is_ideal(self) -> bool:
        return isinstance(self, IdealMotors)


@typed
@dataclass(frozen=True)
class IdealMotors(Motors):
    """With no speed limit and little friction, on a body of which only the trunk, knees and feet meet the ground."""

    latency: float = 0.0


def add_motors(spec: mujoco.MjSpec, motors: Motors) -> None:
    for k, name in enumerate(() if motors.is_ideal else JOINT_NAMES):
        joint = spec.joint(name)
        joint.armature, joint.frictionloss = ARMATURE[k % 3], FRICTION[k % 3]
