"""A world, its sensors and a filter wired together by address, so that whole ticks run in compiled code."""

import ctypes
import os
import time
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import mujoco
import numpy as np

from estimator import Estimator, embedded, reading
from estimator.embedded import Handle, Output
from estimator.toolkit.jit import compiled
from estimator.toolkit.native import address_of, array_at, call
from estimator.toolkit.records import Array, Record
from sim.floor import GRID
from sim.model import PROBES
from sim.sensors import BLOCK, SENSOR_MEMORY, Sensors, measure
from sim.truth import TRUTH
from sim.world import RATE, World, observe

MONOTONIC = getattr(time, "CLOCK_MONOTONIC", 0)


class Rig(Record):
    estimator: Handle
    # Addresses.
    mj_step: int
    mj_model: int
    mj_data: int
    ctrl: int
    probes: int
    friction: int
    blow_ups: Annotated[Array, 3, "i8"]
    grid: int
    patches: int
    truth: int
    sensors: int
    noise: int
    clock_gettime: int
    # Sizes.
    geoms: int
    patch_count: int
    tile_size: float
    feet: Annotated[Array, 4, "i8"]
    substeps: int
    # What changes.
    ticks: int
    noise_used: int
    unstable: bool
    filter_time: float
    """s spent in the filter."""
    now: Annotated[Array, 2, "i8"]
    earlier_imu: Annotated[Array, 6]
    row: Annotated[Array, reading.WIDTH]
    state: Output


def wire(rig: Rig, world: World, sensors: Sensors, estimator: Estimator) -> None:
    """It holds until any of the three is reset or copied. Refill the sensors' noise before it runs out."""
    embedded.attach(rig.estimator, estimator)
    model, data, floor = world.model, world.data, world.floor
    rig.mj_step, rig.mj_model, rig.mj_data = _mj_step(), model._address, data._address
    rig.ctrl, rig.probes, rig.friction = map(address_of, (data.ctrl, data.sensordata, model.geom_friction))
    rig.blow_ups[:] = [address_of(count) for count in world.blow_ups]
    rig.grid, rig.patches, rig.truth = map(address_of, (floor.grid, floor.patches, world.truth))
    rig.sensors, rig.noise, rig.noise_used = address_of(sensors.drawn), address_of(sensors.noise), sensors.used
    rig.clock_gettime = _clock_gettime()
    rig.geoms, rig.patch_count, rig.tile_size = model.ngeom, len(floor.patches), floor.tile_size
    rig.feet[:], rig.substeps, rig.ticks, rig.unstable = world.feet, world.substeps, world.ticks, world.unstable


def read_back(rig: Any, world: World, sensors: Sensors) -> None:
    """Tell the world and the sensors how far the compiled ticks have taken them."""
    world.ticks, sensors.used, world.unstable = int(rig["ticks"]), int(rig["noise_used"]), bool(rig["unstable"])


@cache
def _clock_gettime() -> int:
    """0 on a system without it."""
    return ctypes.cast(ctypes.CDLL(None).clock_gettime, ctypes.c_void_p).value or 0 if os.name == "posix" else 0


@compiled
def _seconds(rig: Rig) -> float:
    if rig.clock_gettime:
        call(rig.clock_gettime, MONOTONIC, int(rig.now.ctypes.data))
    return rig.now[0] + 1e-9 * rig.now[1]


@cache
def _mj_step() -> int:
    """In the library that the Python bindings have loaded."""
    folder = Path(mujoco.__file__).parent
    library = next(path for name in ("libmujoco.so*", "libmujoco.*dylib", "mujoco.dll") for path in folder.glob(name))
    return ctypes.cast(ctypes.CDLL(str(library)).mj_step, ctypes.c_void_p).value or 0


@compiled
def hold_joints(rig: Rig, targets: Array, stiffness: float, damping: float) -> None:
    """Set the torques of a PD loop on the last readings."""
    ctrl = array_at(rig.ctrl, 12, np.float64)
    for k in range(12):
        ctrl[k] = stiffness * (targets[k] - rig.row[reading.Q + k]) - damping * rig.row[reading.DQ + k]


@compiled
def move(rig: Rig) -> bool:
    """The physics of one tick. False if it has blown up."""
    imu = array_at(rig.probes, 6, np.float64)
    for substep in range(rig.substeps):
        call(rig.mj_step, rig.mj_model, rig.mj_data)
        for k in range(6 if substep == 0 else 0):
            rig.earlier_imu[k] = imu[k]
    for address in rig.blow_ups:
        rig.unstable |= array_at(address, 1, np.int32)[0] != 0
    return not rig.unstable


@compiled
def sense(rig: Rig) -> None:
    """What follows the physics in a tick: the truth, the sensors and the filter."""
    probes, t = array_at(rig.probes, 1, PROBES), rig.ticks / RATE
    grid, patches = (
        array_at(rig.grid, (GRID, GRID), np.float64),
        array_at(rig.patches, (rig.patch_count, 5), np.float64),
    )
    truth, friction = array_at(rig.truth, 1, TRUTH), array_at(rig.friction, (rig.geoms, 3), np.float64)
    observe(probes, rig.earlier_imu, t, truth, grid, rig.tile_size, patches, rig.feet, friction)
    noise = array_at(rig.noise, (BLOCK, reading.WIDTH), np.float64)
    for k in range(reading.WIDTH):
        rig.row[k] = noise[rig.noise_used, k]
    measure(array_at(rig.sensors, 1, SENSOR_MEMORY), probes, t, rig.row)
    began = _seconds(rig)
    embedded.step(rig.estimator, rig.row, rig.state)
    rig.filter_time += _seconds(rig) - began
    rig.ticks += 1
    rig.noise_used += 1
