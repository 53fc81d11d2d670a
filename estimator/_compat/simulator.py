"""Retired from the simulator's loop. They run on today's."""

from typing import Any

import numpy as np

from controllers import Trot
from controllers.joints import DAMPING, STIFFNESS
from estimator import Estimator
from estimator.toolkit.jit import compiled
from estimator.toolkit.native import address_of
from estimator.toolkit.records import Array
from sim.body.truth import record_truth
from sim.loop import robot, tick
from sim.loop.tick import Loop as Rig
from sim.loop.world import World
from sim.motors.drives import hold
from sim.sensors.readings import Sensors
from sim.terrain.floor import friction_at


def wire(rig: Rig, world: World, sensors: Sensors, estimator: Estimator) -> None:
    robot.connect(rig, world, sensors, estimator)


def read_back(rig: Any, world: World, sensors: Sensors) -> None:
    """The ticks now change the world and the sensors in place, so nothing is left to do."""


@compiled
def hold_joints(rig: Rig, targets: Array, stiffness: float, damping: float) -> None:
    hold(tick.world_of(rig).drives, targets, stiffness, damping)


@compiled
def move(rig: Rig) -> bool:
    return tick.move(tick.world_of(rig))


@compiled
def sense(rig: Rig) -> None:
    tick.sense(rig)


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
    rigs["state"] = now
    hold_joints(rigs.view(np.recarray)[0], targets, STIFFNESS, DAMPING)
    rigs["trot"] = Trot().law_for(ideal=True)[0], address_of(trot)
    return robot.kernel()(rigs, mode, rows, truths, states, covariance)


@compiled
def observe(
    probe_array: Array,
    earlier_imu: Array,
    t: float,
    truth: Array,
    grid: Array,
    tile_size: float,
    patches: Array,
    feet: Array,
    friction: Array,
) -> None:
    probes = probe_array[0]
    record_truth(probes, t, truth[0])
    tick.average_imu(probes, earlier_imu)
    for leg in range(4):
        truth[0].friction[leg], place = friction[feet[leg], 0], probes.foot_position[3 * leg :]
        friction[feet[leg], 0] = friction_at(grid, tile_size, patches, place[0], place[1])
