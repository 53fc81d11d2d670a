"""The flaws that a robot's sensors get with use, and those that it left the factory with."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from estimator.custom.typed import require, typed
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, quat_exp, quat_rotate
from estimator.toolkit.records import Array, Quaternion, Record, Vector
from estimator.toolkit.vectors import Vec, add_scaled, get
from sim.clock import DT

MOST_LATE = 10
"""Ticks."""
MOST_WEAR = 5.0
"""Times the usual."""
TAKE_UP = 0.5
"""N·m, by which a gearbox has crossed most of its play."""
WARMING_TIME = 200.0
"""s."""


@typed
@dataclass(frozen=True)
class Wear:
    """How large each flaw may be. It is drawn once a run, for each joint or axis.

    Only the zeros and the shaking are measured on GO2s. The gyro's are a usual chip's, and the rest guesses.
    """

    joint_zeros: float = 0.012
    """rad, as a σ."""
    backlash: float = 0.002
    """rad to either side, at the most."""
    joint_delay: float = 0.004
    """s by which the joints' readings are older than the IMU's, at the most. It is a whole number of ticks."""
    imu_mount: float = math.radians(0.5)
    """rad, as a σ."""
    gyro_gain: float = 0.003
    """A share, as a σ."""
    gyro_warming: float = 0.0005
    """rad/s that its bias has moved by once it is warm, as a σ."""
    shaking: float = 1.0
    """How hard a landing shakes the IMU and the foot's sensor, as a share of a real robot's."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require(f"the wear's {name}", value, 0, {"joint_delay": MOST_LATE * DT, "shaking": 5.0}.get(name, 0.5))

    def times(self, share: float) -> "Wear":
        require("the wear, as a share of a used robot's", share, 0.0, MOST_WEAR)
        return Wear(*(share * size for size in vars(self).values()))


NEW = Wear(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class Flaws(Record):
    """One robot's."""

    zeros: Annotated[Array, 12]
    backlash: Annotated[Array, 12]
    mount: Quaternion
    """From the base's frame to the IMU's."""
    gyro_gain: Vector
    warming: Vector
    late: int
    """Ticks."""
    ticks: int
    waiting: Annotated[Array, (MOST_LATE + 1, 36)]
    """The joints' last angles, speeds and torques, as a ring."""
    ahead: Annotated[Array, 36]
    """What the motors' own readings have over the late ones. A joint's PD loop runs there, and gets no delay."""


def draw_flaws(flaws: Flaws, wear: Wear, rng: np.random.Generator) -> None:
    flaws.zeros[:], flaws.backlash[:] = rng.normal(0, wear.joint_zeros, 12), rng.uniform(0, wear.backlash, 12)
    flaws.mount[:] = quat_exp(get(rng.normal(0, wear.imu_mount, 3), 0))
    flaws.gyro_gain[:], flaws.warming[:] = rng.normal(1, wear.gyro_gain, 3), rng.normal(0, wear.gyro_warming, 3)
    flaws.late = int(rng.integers(round(wear.joint_delay / DT) + 1))


@compiled
def felt_acc(flaws: Flaws, acc: Vec) -> Vec:
    return quat_rotate(get_quat(flaws.mount), acc)


@compiled
def felt_gyro(flaws: Flaws, gyro: Vec, t: float) -> Vec:
    (x, y, z), gain = quat_rotate(get_quat(flaws.mount), gyro), flaws.gyro_gain
    return add_scaled((gain[0] * x, gain[1] * y, gain[2] * z), 1.0 - math.exp(-t / WARMING_TIME), get(flaws.warming, 0))


@compiled
def felt_angle(flaws: Flaws, k: int, q: float, torque: float) -> float:
    """The encoder is on the motor, which leads its link by the play, in the direction of the torque."""
    return q + flaws.zeros[k] + flaws.backlash[k] * math.tanh(torque / TAKE_UP)


@compiled
def delay(flaws: Flaws, joints: Array) -> None:
    """Replace the joints' readings by those of some ticks ago, or by the first."""
    if flaws.late:
        now, then = flaws.ticks % (flaws.late + 1), max(flaws.ticks - flaws.late, 0) % (flaws.late + 1)
        for k in range(len(joints)):
            flaws.waiting[now, k] = joints[k]
            flaws.ahead[k], joints[k] = joints[k] - flaws.waiting[then, k], flaws.waiting[then, k]
        flaws.ticks += 1
