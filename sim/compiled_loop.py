"""Many ticks of the closed loop in one call, for our own filter and gaits. The numbers are those of `Robot.control`."""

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
from estimator.toolkit.overrides import OwnMethods
from estimator.toolkit.records import Array, allocate, dtype_of, first
from sim.handle import RobotHandle, hold_joints, motor_reading, move, read_back, sense, wire
from sim.robot import Robot
from sim.truth import TRUTH

ESTIMATE, TRUE_MOTION, TARGETS = range(3)
"""What drives the joints: the trot on either feedback, or a PD loop."""
_GAITS = (OwnMethods(Trot, "torques"), OwnMethods(Policy, "torques", "prepare", "advance", "action", "_act"))


def can_compile(estimator: object, controller: object) -> bool:
    """Only where no method of a user's would go uncalled, or unchecked."""
    return embedded.can_embed(estimator) and any(gait.in_use(controller) for gait in _GAITS)


class CompiledLoop:
    """Valid until the robot is reset."""

    def __init__(self, robot: Robot, controller: Trot | Policy, feedback: str) -> None:
        self.robot, self.controller, self.feedback = robot, controller, feedback
        self._handles, self._wired = allocate(RobotHandle), tuple[Any, ...]()
        self._handle = first(RobotHandle, self._handles)
        self._counts = {name: self._handles[name] for name in ("ticks", "noise_used", "row")}
        self._trot = controller.memory if isinstance(controller, Trot) else np.zeros(1, law.MEMORY)
        self._mode = TARGETS if isinstance(controller, Policy) else TRUE_MOTION if feedback == "truth" else ESTIMATE
        self._kernel = kernel()

    @property
    def filter_time(self) -> float:
        """s."""
        return float(self._handle.filter_time)

    def run(self, rows: np.ndarray, truth: np.ndarray, states: np.ndarray) -> int:
        """As `Driver.run`."""
        robot, controller, counts = self.robot, self.controller, self._counts
        world, sensors = robot.world, robot.sensors
        parts: Any = (world.floor, world.data, sensors, robot.estimator.memory)
        if len(self._wired) != len(parts) or any(a is not b for a, b in zip(parts, self._wired, strict=True)):
            wire(self._handle, world, sensors, robot.estimator)
            self._wired = parts
        count, targets = min(len(rows), sensors.refill()), np.empty(12)
        if isinstance(controller, Policy):
            count = min(count, controller.prepare(robot.motion(self.feedback), robot.q, robot.dq))
            targets = controller.advance(count)
        counts["ticks"][0], counts["noise_used"][0], counts["row"][0] = world.ticks, sensors.used, robot.row
        now, covariance = robot.state.records, np.empty((embedded.REPORTED,) * 2)
        done = self._kernel(
            self._handles, self._mode, self._trot, targets, now, rows[:count], truth, states, covariance
        )
        read_back(self._handles[0], world, sensors)
        if done:
            robot.take(rows[done - 1].copy())
            robot.state = State(states[done - 1 : done].copy(), covariance)
        return done


@compiled
def _trot(handle: RobotHandle, trot: Array, quat: Array, velocity: Array, angular_velocity: Array) -> None:
    c, ctrl = trot[0], array_at(handle.ctrl, 12, np.float64)
    for k in range(12):
        c.q[k], c.dq[k] = motor_reading(handle, k)
    for k in range(3):
        c.quat[k], c.velocity[k], c.angular_velocity[k] = quat[k], velocity[k], angular_velocity[k]
    c.quat[3] = quat[3]
    law.control(trot)
    for k in range(12):
        ctrl[k] = c.torque[k]


def run_ticks(
    handles: Array,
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
    handle: RobotHandle = handles[0]
    truth, handle.state = array_at(handle.truth, 1, TRUTH)[0], now[0]
    for n in range(len(rows)):
        if mode == TARGETS:
            hold_joints(handle, targets, STIFFNESS, DAMPING)
        elif mode == ESTIMATE:
            _trot(handle, trot, handle.state.quat_wxyz, handle.state.velocity, handle.state.angular_velocity)
        else:
            _trot(handle, trot, truth.quat_wxyz, truth.velocity, truth.angular_velocity)
        if not move(handle):
            return n
        sense(handle)
        truths[n], states[n] = truth, handle.state
        for k in range(reading.WIDTH):
            rows[n, k] = handle.row[k]
    embedded.read_covariance(handle.estimator, covariance)
    return len(rows)


@cache
def kernel() -> Callable[..., int]:
    table, states = np.zeros((2, 2)), np.zeros(1, OUTPUT)
    inputs = (np.zeros(1, dtype_of(RobotHandle)), 0, np.zeros(1, law.MEMORY), np.zeros(12), states)
    return load_kernel(run_ticks, "the closed loop", *inputs, table, np.zeros(1, TRUTH), states, table)
