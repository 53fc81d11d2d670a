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


class RobotHandle(Record):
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
    backlog: int
    """Without an embedded filter, rows wait here for one in Python."""
    # Sizes.
    geoms: int
    patch_count: int
    tile_size: float
    feet: Annotated[Array, 4, "i8"]
    substeps: int
    # What changes.
    ticks: int
    noise_used: int
    backlog_count: int
    unstable: bool
    filter_time: float
    """s spent in the filter."""
    now: Annotated[Array, 2, "i8"]
    earlier_imu: Annotated[Array, 6]
    row: Annotated[Array, reading.WIDTH]
    state: Output


def wire(handle: RobotHandle, world: World, sensors: Sensors, estimator: Estimator | None) -> None:
    """It holds until any of the three is reset or copied. Refill the sensors' noise before it runs out."""
    handle.estimator.code = 0
    if estimator is not None:
        embedded.attach(handle.estimator, estimator)
    model, data, floor = world.model, world.data, world.floor
    handle.mj_step, handle.mj_model, handle.mj_data = _mj_step(), model._address, data._address
    handle.ctrl, handle.probes, handle.friction = map(address_of, (data.ctrl, data.sensordata, model.geom_friction))
    handle.blow_ups[:] = [address_of(count) for count in world.blow_ups]
    handle.grid, handle.patches, handle.truth = map(address_of, (floor.grid, floor.patches, world.truth))
    handle.sensors, handle.noise, handle.noise_used = address_of(sensors.drawn), address_of(sensors.noise), sensors.used
    handle.clock_gettime = _clock_gettime()
    handle.geoms, handle.patch_count, handle.tile_size = model.ngeom, len(floor.patches), floor.tile_size
    handle.feet[:], handle.substeps, handle.ticks, handle.unstable = (
        world.feet,
        world.substeps,
        world.ticks,
        world.unstable,
    )


def read_back(handle: Any, world: World, sensors: Sensors) -> None:
    """Tell the world and the sensors how far the compiled ticks have taken them."""
    world.ticks, sensors.used, world.unstable = (
        int(handle["ticks"]),
        int(handle["noise_used"]),
        bool(handle["unstable"]),
    )


@cache
def _clock_gettime() -> int:
    """0 on a system without it."""
    return ctypes.cast(ctypes.CDLL(None).clock_gettime, ctypes.c_void_p).value or 0 if os.name == "posix" else 0


@compiled
def _seconds(handle: RobotHandle) -> float:
    if handle.clock_gettime:
        call(handle.clock_gettime, MONOTONIC, int(handle.now.ctypes.data))
    return handle.now[0] + 1e-9 * handle.now[1]


@cache
def _mj_step() -> int:
    """In the library that the Python bindings have loaded."""
    folder = Path(mujoco.__file__).parent
    library = next(path for name in ("libmujoco.so*", "libmujoco.*dylib", "mujoco.dll") for path in folder.glob(name))
    return ctypes.cast(ctypes.CDLL(str(library)).mj_step, ctypes.c_void_p).value or 0


@compiled
def motor_reading(handle: RobotHandle, k: int) -> tuple[float, float]:
    """A joint's angle and speed as its own PD loop has them, which is before any delay."""
    ahead = array_at(handle.sensors, 1, SENSOR_MEMORY)[0].flaws.ahead
    return handle.row[reading.Q + k] + ahead[k], handle.row[reading.DQ + k] + ahead[12 + k]


@compiled
def hold_joints(handle: RobotHandle, targets: Array, stiffness: float, damping: float) -> None:
    """Set the torques of a PD loop on the last readings."""
    ctrl = array_at(handle.ctrl, 12, np.float64)
    for k in range(12):
        q, dq = motor_reading(handle, k)
        ctrl[k] = stiffness * (targets[k] - q) - damping * dq


@compiled
def move(handle: RobotHandle) -> bool:
    """The physics of one tick. False if it has blown up."""
    imu = array_at(handle.probes, 6, np.float64)
    for substep in range(handle.substeps):
        call(handle.mj_step, handle.mj_model, handle.mj_data)
        for k in range(6 if substep == 0 else 0):
            handle.earlier_imu[k] = imu[k]
    for address in handle.blow_ups:
        handle.unstable |= array_at(address, 1, np.int32)[0] != 0
    return not handle.unstable


@compiled
def sense(handle: RobotHandle) -> None:
    """What follows the physics in a tick: the truth, the sensors and the filter."""
    probes, t = array_at(handle.probes, 1, PROBES), handle.ticks / RATE
    grid, patches = (
        array_at(handle.grid, (GRID, GRID), np.float64),
        array_at(handle.patches, (handle.patch_count, 5), np.float64),
    )
    truth, friction = array_at(handle.truth, 1, TRUTH), array_at(handle.friction, (handle.geoms, 3), np.float64)
    observe(probes, handle.earlier_imu, t, truth, grid, handle.tile_size, patches, handle.feet, friction)
    noise = array_at(handle.noise, (BLOCK, reading.WIDTH), np.float64)
    for k in range(reading.WIDTH):
        handle.row[k] = noise[handle.noise_used, k]
    measure(array_at(handle.sensors, 1, SENSOR_MEMORY), probes, t, handle.row)
    if handle.estimator.code:
        began = _seconds(handle)
        embedded.step(handle.estimator, handle.row, handle.state)
        handle.filter_time += _seconds(handle) - began
    else:
        handle.backlog_count += 1
        backlog = array_at(handle.backlog, (handle.backlog_count, reading.WIDTH), np.float64)
        for k in range(reading.WIDTH):
            backlog[handle.backlog_count - 1, k] = handle.row[k]
    handle.ticks += 1
    handle.noise_used += 1
