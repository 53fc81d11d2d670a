"""One tick of the closed loop, compiled: motors and pushes → physics → truth and grip → sensors → filter."""

from typing import Annotated, Any

import numpy as np

from controllers.ports import Ports
from estimator import embedded
from estimator.embedded import Handle, Output
from estimator.sample import reading
from estimator.toolkit.jit import compiled
from estimator.toolkit.native import array_at, call
from estimator.toolkit.records import Array, Record, dtype_of
from estimator.toolkit.stopwatch import Stopwatch, seconds
from estimator.toolkit.vectors import get, put
from sim.body.probes import PROBES
from sim.body.truth import TRUTH, record_truth
from sim.clock import RATE
from sim.disturbances.pushes import Pushes, push
from sim.motors.drives import Drives, drive, send, set_command
from sim.sensors.readings import SENSOR_MEMORY, read_sensors
from sim.terrain.grip import Grip, set_grip

ESTIMATE, TRUE_MOTION, TARGETS, FROZEN = range(4)
"""What commands the motors: the trot on either feedback, or nothing new. Or the sensors read a robot that is frozen."""


class Physics(Record):
    """A `World`'s. The fields up to `truth` are addresses."""

    mj_step: int
    mj_model: int
    mj_data: int
    blow_ups: Annotated[Array, 3, "i8"]
    probes: int
    truth: int
    substeps: int
    ticks: int
    unstable: bool
    earlier_imu: Annotated[Array, 6]
    grip: Grip
    drives: Drives
    pushes: Pushes


class Loop(Record):
    """A `Robot`'s. Its world and its sensors are addresses, and its filter's code is 0 if that runs in Python."""

    world: int
    sensors: int
    estimator: Handle
    trot: Handle
    filter_time: Stopwatch
    row: Annotated[Array, reading.FULL_WIDTH]
    state: Output


PHYSICS, PORTS = dtype_of(Physics), dtype_of(Ports)


@compiled
def world_of(loop: Loop) -> Physics:
    return array_at(loop.world, 1, PHYSICS)[0]


@compiled
def move(world: Physics) -> bool:
    """False if the physics has blown up."""
    imu = array_at(world.probes, 6, np.float64)
    push(world.pushes, world.ticks)
    send(world.drives)
    for substep in range(world.substeps):
        drive(world.drives, substep, world.substeps)
        call(world.mj_step, world.mj_model, world.mj_data)
        for k in range(6 if substep == 0 else 0):
            world.earlier_imu[k] = imu[k]
    for address in world.blow_ups:
        world.unstable |= array_at(address, 1, np.int32)[0] != 0
    return not world.unstable


@compiled
def average_imu(probes: Any, earlier: Array) -> None:
    for axis in range(3):
        probes.gyro[axis] = 0.5 * (probes.gyro[axis] + earlier[axis])
        probes.acc[axis] = 0.5 * (probes.acc[axis] + earlier[3 + axis])


@compiled
def watch(world: Physics) -> None:
    """Record the truth, average the IMU over the tick, and give each foot its friction for the next."""
    probes, truth = array_at(world.probes, 1, PROBES)[0], array_at(world.truth, 1, TRUTH)[0]
    record_truth(probes, world.ticks / RATE, truth)
    average_imu(probes, world.earlier_imu)
    put(truth.push, 0, get(array_at(world.pushes.force, 3, np.float64), 0))
    set_grip(world.grip, world.mj_model, world.mj_data, probes, truth.friction)
    for k in range(12):  # The encoders are exact until the sensors are switched on.
        world.drives.q[k] = world.drives.exact[0, k] = probes.q[k]
        world.drives.dq[k] = world.drives.exact[1, k] = probes.dq[k]
    world.ticks += 1


@compiled
def sense(loop: Loop) -> None:
    world, sensors = world_of(loop), array_at(loop.sensors, 1, SENSOR_MEMORY)
    t, drives, ahead = world.ticks / RATE, world.drives, sensors[0].flaws.ahead
    watch(world)
    read_sensors(sensors, array_at(world.probes, 1, PROBES), t, loop.row)
    for k in range(12):
        drives.q[k], drives.dq[k] = loop.row[reading.Q + k] + ahead[k], loop.row[reading.DQ + k] + ahead[12 + k]
    if loop.estimator.code:
        began = seconds(loop.filter_time)
        embedded.step(loop.estimator, loop.row, loop.state)
        loop.filter_time.spent += seconds(loop.filter_time) - began


@compiled
def tick(loop: Loop, mode: int) -> bool:
    if sound := mode == FROZEN or move(world_of(loop)):
        sense(loop)
    return sound


@compiled
def run_trot(loop: Loop, motion: Any, friction: float) -> None:
    c, drives = array_at(loop.trot.memory, 1, PORTS)[0], world_of(loop).drives
    for k in range(4):
        c.quat[k], c.slip_speed[k] = motion.quat_wxyz[k], motion.slip_speed[k]
        put(c.q, 3 * k, get(drives.q, 3 * k))
        put(c.dq, 3 * k, get(drives.dq, 3 * k))
    put(c.velocity, 0, get(motion.velocity, 0))
    put(c.angular_velocity, 0, get(motion.angular_velocity, 0))
    c.friction = friction
    call(loop.trot.code, loop.trot.memory)
    for k in range(12):
        set_command(drives, k, c.q[k], c.dq[k], c.kp[k], c.kd[k], c.torque[k])


def run_ticks(loops: Array, mode: int, rows: Array, truths: Array, states: Array, covariance: Array) -> int:
    """The kernel: a tick for each of `rows`. Returns how many were done before the physics blew up."""
    loop: Loop = loops[0]
    world, done = world_of(loop), 0
    truth = array_at(world.truth, 1, TRUTH)[0]
    while done < len(rows):
        if mode == ESTIMATE:
            run_trot(loop, loop.state, loop.state.friction)
        elif mode == TRUE_MOTION:
            run_trot(loop, truth, min(truth.friction[0], truth.friction[1], truth.friction[2], truth.friction[3]))
        if not tick(loop, mode):
            break
        truths[done], states[done] = truth, loop.state
        for k in range(rows.shape[1]):
            rows[done, k] = loop.row[k]
        done += 1
    if loop.estimator.code:
        embedded.read_covariance(loop.estimator, covariance)
    return done


def run_world(worlds: Array, ticks: int) -> None:
    """The same without sensors."""
    for _ in range(ticks):
        if move(worlds[0]):
            watch(worlds[0])
