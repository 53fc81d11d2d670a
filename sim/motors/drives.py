"""The motors' own PD loops."""

from typing import Annotated

import numpy as np

from estimator.toolkit.jit import compiled
from estimator.toolkit.native import array_at
from estimator.toolkit.records import Array, Record

Q, DQ, KP, KD, TAU = range(5)


class Drives(Record):
    ctrl: int
    """The address of MuJoCo's torques."""
    command: Annotated[Array, (5, 12)]
    """The `MotorCommands` in force."""
    q: Annotated[Array, 12]
    dq: Annotated[Array, 12]
    """As the encoders last read them."""


@compiled
def hold(drives: Drives, targets: Array, stiffness: float, damping: float) -> None:
    for k in range(12):
        set_command(drives, k, targets[k], 0.0, stiffness, damping, 0.0)


@compiled
def set_command(drives: Drives, k: int, q: float, dq: float, kp: float, kd: float, tau: float) -> None:
    command = drives.command
    command[Q, k], command[DQ, k], command[KP, k], command[KD, k], command[TAU, k] = q, dq, kp, kd, tau


@compiled
def drive(drives: Drives) -> None:
    ctrl, c = array_at(drives.ctrl, 12, np.float64), drives.command
    for k in range(12):
        ctrl[k] = c[TAU, k] + c[KP, k] * (c[Q, k] - drives.q[k]) + c[KD, k] * (c[DQ, k] - drives.dq[k])
