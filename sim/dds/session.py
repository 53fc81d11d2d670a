"""A run in sport mode. It has no route, goes on after a fall, and may last for days."""

import math
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from estimator import Log, Trajectory
from estimator.sample.reading import FULL_WIDTH, WIDTH
from estimator.state import OUTPUT
from sim.body.truth import TRUTH
from sim.clock import RATE
from sim.dds.controller import DdsController
from sim.loop.driver import Driver
from sim.loop.robot import Robot, buffers
from sim.loop.run import Walk, run_to_end
from sim.loop.spool import Spool

KEPT = 900.0
"""s. The results are of no more than this, at the run's end."""
BLOCK = 100
"""Ticks that are written to disk at once."""
RECOVERED = 2.0
"""s upright, after which tipping over is another fall."""
TICK = np.dtype([("row", "f8", FULL_WIDTH), ("truth", TRUTH), ("state", OUTPUT), ("command", "f8", 3)], align=True)


def serve(
    driver: Driver, duration: float, folder: Path, progress: bool = False, watch: Callable[[Robot], bool] | None = None
) -> Walk:
    """For a driver of a `DdsController`. `duration` may be infinite, and `folder` takes the recording meanwhile."""
    return run_to_end(_Session(driver, duration, folder), progress, watch)


class _Session:
    def __init__(self, driver: Driver, duration: float, folder: Path) -> None:
        self.driver, self.ticks = driver, round(duration * RATE) if math.isfinite(duration) else math.inf
        self.done, self.is_over, self.interrupted = 0, False, False
        self._dds: DdsController = driver.controller
        self._spool, self._block = Spool(folder, TICK, round(KEPT * RATE)), np.zeros(BLOCK, TICK)
        self._fell_at: float | None = None
        self._tipped_at, robot = -math.inf, driver.robot
        self._now, self._missing = buffers(1), robot.state.missing
        self._now[0][0], self._now[1][0], self._now[2][0] = robot.full_row, robot.world.truth[0], robot.state.records[0]
        self._record()
        self._began = time.perf_counter()

    def advance(self) -> None:
        if self.driver.run(*self._now):
            self._missing |= self.driver.robot.state.missing
            self._record()

    def check_fall(self) -> None:
        world, t = self.driver.robot.world, self.driver.robot.t
        self.is_over = world.unstable
        if world.tipped_over and not world.unstable:
            if t > self._tipped_at + RECOVERED:
                self._dds.complaints.tell("fell", f"the robot fell at {t:.2f} s; RecoveryStand gets it up")
                self._fell_at = self._fell_at or t
            self._tipped_at = t

    def walk(self) -> Walk:
        world, realtime_factor = self.driver.robot.world, self.done / RATE / (time.perf_counter() - self._began)
        self._spool.append(self._block[: self.done % BLOCK])
        ticks = self._spool.read()
        log = Log(np.ascontiguousarray(ticks["row"]), source=world.scenario.name)
        trajectory = Trajectory(ticks["state"], self.driver.step_us, self._missing)
        fell = world.unstable or self._fell_at is not None
        results = (fell, realtime_factor, self.interrupted, world.unstable, ticks["command"])
        return Walk(world.floor, world.stiffness, log, ticks["truth"], trajectory, *results)

    def _record(self) -> None:
        rows, truth, states = self._now
        self._block[self.done % BLOCK] = rows[0], truth[0], states[0], self._dds.onboard.sport.velocity
        if (self.done + 1) % BLOCK == 0:
            self._spool.append(self._block)
        self.done += 1
        self._dds.tap(rows[:, :WIDTH].copy(), truth.copy())
