"""A command's way to the motors, their own PD loops, and the torque that they can give."""

from typing import Annotated

import mujoco
import numpy as np

from estimator.robot import TORQUE_LIMIT
from estimator.toolkit.jit import compiled
from estimator.toolkit.native import address_of, array_at
from estimator.toolkit.records import Array, Record
from estimator.toolkit.vectors import clip
from sim.body.legs import JOINT_NAMES
from sim.clock import DT
from sim.motors.kinds import (
    BRAKING_TORQUE,
    DRIVING_TORQUE,
    FULL_TORQUE_SPEED,
    KNEE_GEARING,
    MOST_LATENCY,
    TOP_SPEED,
    Motors,
    UsualLatency,
)

Q, DQ, KP, KD, TAU = range(5)
KEPT = round(MOST_LATENCY / DT) + 1
"""Commands."""


class Drives(Record):
    ctrl: int
    angles: Annotated[Array, 12, "i8"]
    speeds: Annotated[Array, 12, "i8"]
    """These three are addresses in MuJoCo's data."""
    is_ideal: bool
    strength: float
    delay: int
    torque_delay: int
    """In the physics' steps: of motor commands, and of a controller's `torques`."""
    command: Annotated[Array, (5, 12)]
    """The latest `MotorCommands`."""
    is_torque: bool
    """It came from `torques`."""
    on_the_way: Annotated[Array, (KEPT, 5, 12)]
    """A ring, with one for each tick."""
    sent: int
    q: Annotated[Array, 12]
    dq: Annotated[Array, 12]
    """As the encoders last read them."""
    exact: Annotated[Array, (2, 12)]
    """What they truly were then."""


def wire_drives(drives: Drives, motors: Motors, model: mujoco.MjModel, data: mujoco.MjData) -> None:
    joints = [data.joint(name) for name in JOINT_NAMES]
    drives.angles[:], drives.speeds[:] = [address_of(j.qpos) for j in joints], [address_of(j.qvel) for j in joints]
    drives.ctrl = address_of(data.ctrl)
    set_motors(drives, motors, model)


def set_motors(drives: Drives, motors: Motors, model: mujoco.MjModel) -> None:
    drives.is_ideal, drives.strength = motors.is_ideal, motors.strength
    model.actuator_ctrlrange[:] = np.outer(np.tile(TORQUE_LIMIT, 4), (-1, 1)) * motors.strength
    drives.delay = round(motors.latency / model.opt.timestep)
    drives.torque_delay = 0 if isinstance(motors.latency, UsualLatency) else drives.delay


@compiled
def hold(drives: Drives, targets: Array, stiffness: float, damping: float) -> None:
    for k in range(12):
        set_command(drives, k, targets[k], 0.0, stiffness, damping, 0.0)


@compiled
def set_command(drives: Drives, k: int, q: float, dq: float, kp: float, kd: float, tau: float) -> None:
    command, drives.is_torque = drives.command, False
    command[Q, k], command[DQ, k], command[KP, k], command[KD, k], command[TAU, k] = q, dq, kp, kd, tau


@compiled
def send(drives: Drives) -> None:
    """Once a tick."""
    for field in range(5):
        for k in range(12):
            drives.on_the_way[drives.sent % KEPT, field, k] = drives.command[field, k]
    drives.sent += 1


@compiled
def within_limits(torque: float, speed: float, gearing: float) -> float:
    """The voltage that a turning motor makes leaves less to drive it with, and takes nothing from its braking."""
    if torque * speed < 0.0:
        return clip(torque, -gearing * BRAKING_TORQUE, gearing * BRAKING_TORQUE)
    most = (
        gearing * DRIVING_TORQUE * clip((TOP_SPEED - gearing * abs(speed)) / (TOP_SPEED - FULL_TORQUE_SPEED), 0.0, 1.0)
    )
    return clip(torque, -most, most)


@compiled
def drive(drives: Drives, substep: int, substeps: int) -> None:
    """Set the torques for one step of the physics. Ideal motors read their encoders only once a tick."""
    delay = drives.torque_delay if drives.is_torque else drives.delay
    arrived = max((drives.sent - 1) * substeps + substep - delay, 0) // substeps
    ctrl, c = array_at(drives.ctrl, 12, np.float64), drives.on_the_way[arrived % KEPT]
    for k in range(12):
        q, dq, speed = drives.q[k], drives.dq[k], array_at(drives.speeds[k], 1, np.float64)[0]
        if not drives.is_ideal:
            q += array_at(drives.angles[k], 1, np.float64)[0] - drives.exact[Q, k]
            dq += speed - drives.exact[DQ, k]
        torque = c[TAU, k] + c[KP, k] * (c[Q, k] - q) + c[KD, k] * (c[DQ, k] - dq)
        if not drives.is_ideal:
            torque = within_limits(torque, speed, KNEE_GEARING if k % 3 == 2 else 1.0)
        ctrl[k] = drives.strength * clip(torque, -TORQUE_LIMIT[k % 3], TORQUE_LIMIT[k % 3])
