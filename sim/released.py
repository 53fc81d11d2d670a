"""What earlier releases offered as `sim.rig` and `sim.drive`, under the old names. Nothing here uses it."""

from typing import Any

from estimator import Estimator
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array
from sim import compiled_loop, handle
from sim.compiled_loop import ESTIMATE, TARGETS, TRUE_MOTION
from sim.driver import Driver
from sim.handle import MONOTONIC
from sim.handle import RobotHandle as Rig
from sim.sensors import Sensors
from sim.world import World

__all__ = ["ESTIMATE", "MONOTONIC", "TARGETS", "TRUE_MOTION", "Driver", "Rig"]


def wire(rig: Rig, world: World, sensors: Sensors, estimator: Estimator) -> None:
    handle.wire(rig, world, sensors, estimator)


def read_back(rig: Any, world: World, sensors: Sensors) -> None:
    handle.read_back(rig, world, sensors)


@compiled
def hold_joints(rig: Rig, targets: Array, stiffness: float, damping: float) -> None:
    handle.hold_joints(rig, targets, stiffness, damping)


@compiled
def move(rig: Rig) -> bool:
    return handle.move(rig)


@compiled
def sense(rig: Rig) -> None:
    handle.sense(rig)


def drive(
    rigs: Array,
    mode: int,
    trot: Array,
    targets: Array,
    now: Array,
    rows: Array,
    truths: Array,
    states: Array,
    covariance: Array,
) -> int:
    return compiled_loop.kernel()(rigs, mode, trot, targets, now, rows, truths, states, covariance)
