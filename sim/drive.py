"""Run stretches of the closed loop in one call each. The numbers are those of `Robot.tick`."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from controllers import Policy, Trot, law
from controllers.joints import DAMPING, STIFFNESS
from estimator import State, embedded, reading
from estimator.state import OUTPUT
from estimator.toolkit.jit import compiled, load_kernel
from estimator.toolkit.native import array_at
from estimator.toolkit.records import Array, allocate, dtype_of, first
from sim.rig import Rig, hold_joints, move, read_back, sense, wire
from sim.robot import Robot
from sim.truth import TRUTH

ESTIMATE, TRUE_MOTION, TARGETS = range(3)
"""What drives the joints: the trot on either feedback, or a PD loop."""


class Driver:
    """Valid until the robot is reset."""

    def __init__(self, robot: Robot, controller: Trot | Policy, feedback: str) -> None:
        self.robot, self.controller, self.feedback = robot, controller, feedback
        self._rigs, self._wired = allocate(Rig), tuple[Any, ...]()
        self._rig, self._first_tick = first(Rig, self._rigs), robot.world.ticks
        self._counts = {name: self._rigs[name] for name in ("ticks", "noise_used", "row")}
        self._trot = controller.memory if isinstance(controller, Trot) else np.zeros(1, law.MEMORY)
        self._drive = _kernel() if embedded.can_embed(robot.estimator) else None
        self._mode = TARGETS if isinstance(controller, Policy) else TRUE_MOTION if feedback == "truth" else ESTIMATE

    @property
    def step_us(self) -> float:
        """The filter's mean time for a sample."""
        ticks = max(self.robot.world.ticks - self._first_tick, 1)
        return 1e6 * (float(self._rig.filter_time) / ticks if self._drive else self.robot.step_time)

    def run(self, rows: np.ndarray, truth: np.ndarray, states: np.ndarray) -> int:
        """Fill as many of these as one call can, and return how many: none if the physics has blown up."""
        robot, controller, counts = self.robot, self.controller, self._counts
        world, sensors = robot.world, robot.sensors
        if self._drive is None:
            robot.tick(controller.torques(robot.motion(self.feedback), robot.q, robot.dq))
            rows[0], truth[0], states[0] = robot.row, world.truth[0], robot.state.records[0]
            return 0 if world.unstable else 1
        parts: Any = (world.floor, world.data, sensors, robot.estimator.memory)
        if len(self._wired) != len(parts) or any(a is not b for a, b in zip(parts, self._wired, strict=True)):
            wire(self._rig, world, sensors, robot.estimator)
            self._wired = parts
        count, targets = min(len(rows), sensors.refill()), np.empty(12)
        if isinstance(controller, Policy):
            count = min(count, controller.prepare(robot.motion(self.feedback), robot.q, robot.dq))
            targets = controller.advance(count)
        counts["ticks"][0], counts["noise_used"][0], counts["row"][0] = world.ticks, sensors.used, robot.row
        now, covariance = robot.state.records, np.empty((embedded.REPORTED,) * 2)
        done = self._drive(self._rigs, self._mode, self._trot, targets, now, rows[:count], truth, states, covariance)
        read_back(self._rigs[0], world, sensors)
        if done:
            robot.take(rows[done - 1].copy())
            robot.state = State(states[done - 1 : done].copy(), covariance)
        return done


@compiled
def _trot(rig: Rig, trot: Array, quat: Array, velocity: Array, angular_velocity: Array) -> None:
    c, ctrl = trot[0], array_at(rig.ctrl, 12, np.float64)
    for k in range(12):
        c.q[k], c.dq[k] = rig.row[reading.Q + k], rig.row[reading.DQ + k]
    for k in range(3):
        c.quat[k], c.velocity[k], c.angular_velocity[k] = quat[k], velocity[k], angular_velocity[k]
    c.quat[3] = quat[3]
    law.control(trot)
    for k in range(12):
        ctrl[k] = c.torque[k]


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
    """The kernel: a tick for each of `rows`. Returns how many were done before the physics blew up."""
    rig: Rig = rigs[0]
    truth, rig.state = array_at(rig.truth, 1, TRUTH)[0], now[0]
    for n in range(len(rows)):
        if mode == TARGETS:
            hold_joints(rig, targets, STIFFNESS, DAMPING)
        elif mode == ESTIMATE:
            _trot(rig, trot, rig.state.quat_wxyz, rig.state.velocity, rig.state.angular_velocity)
        else:
            _trot(rig, trot, truth.quat_wxyz, truth.velocity, truth.angular_velocity)
        if not move(rig):
            return n
        sense(rig)
        truths[n], states[n] = truth, rig.state
        for k in range(reading.WIDTH):
            rows[n, k] = rig.row[k]
    embedded.read_covariance(rig.estimator, covariance)
    return len(rows)


@cache
def _kernel() -> Callable[..., int]:
    table, states = np.zeros((2, 2)), np.zeros(1, OUTPUT)
    inputs = (np.zeros(1, dtype_of(Rig)), 0, np.zeros(1, law.MEMORY), np.zeros(12), states)
    return load_kernel(drive, "the closed loop", *inputs, table, np.zeros(1, TRUTH), states, table)
