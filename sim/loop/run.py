"""Walk a route, and record it."""

import bisect
import math
import os
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from controllers import Controller, March, MotorController, Policy, Trot
from controllers.checked import CheckedController
from controllers.deployed.folder import PolicyFolder, holds_policy
from estimator import Estimator, InputError, Log, Poses, StateEstimator, Trajectory
from estimator.custom.checked import CheckedEstimator
from estimator.custom.faults import FAILURES, Fault, at_time, fault_of
from estimator.custom.spec import FORM, Spec
from estimator.errors import check_choice
from estimator.io.progress import progress_bar
from estimator.sample.reading import WIDTH
from sim.clock import RATE
from sim.loop.driver import Driver
from sim.loop.robot import FEEDBACK, Robot, buffers
from sim.scenario import CONTROLLERS, Scenario
from sim.sensors.profiles import SensorProfile
from sim.terrain.floor import Floor

MAX_DURATION = 3600.0
"""s. A run is held in memory."""
WATCH_TICKS = 10
SET_OFF = 0.5
"""m from the start."""
Part = str | os.PathLike[str] | Spec | PolicyFolder | Callable[[], object] | CheckedEstimator | CheckedController
"""The other ways to give an estimator or a controller."""


@dataclass(frozen=True)
class Walk:
    """Everything that one run recorded, a row for each sample."""

    floor: Floor
    stiffness: np.ndarray
    log: Log
    """The sensors' readings."""
    truth: np.ndarray
    """Records of `sim.body.truth.TRUTH`."""
    trajectory: Trajectory
    """The estimate."""
    fell: bool
    """Whether a fall ended it."""
    realtime_factor: float
    interrupted: bool = False
    unstable: bool = False
    """The physics blew up, which ends a run as a fall does."""
    commands: np.ndarray | None = None
    """The velocity that the route asks for, at each sample."""

    @property
    def poses(self) -> Poses:
        """The truth, as `estimator.score` takes it."""
        return Poses(self.truth["t"], self.truth["position"], self.truth["quat_wxyz"])


def simulate(
    scenario: Scenario,
    seed: int = 0,
    duration: float | None = None,
    sensors: str | SensorProfile | None = None,
    estimator: StateEstimator | Part | None = None,
    feedback: str = "estimate",
    progress: bool = False,
    watch: Callable[[Robot], bool] | None = None,
    controller: Controller | MotorController | Part | None = None,
    tap: Callable[[np.ndarray, np.ndarray], None] | None = None,
    may_lie_down: bool = False,
) -> Walk:
    """Walk the scenario's route, again and again if `duration` is longer, until the end or a fall.

    `estimator` and `controller` are each an object, its class or a SPEC, and a controller may be a policy's folder;
    by default they are our filter and the scenario's gait. If one fails, or on Ctrl-C, the exception's `fault.so_far`
    is the walk up to then. `sensors` are the scenario's unless given.

    `watch` sees the robot 50 times a second, and ends the run by returning False. `tap` is given a copy of every row
    of the log and of the truth, a few at a time. With `may_lie_down`, lying on its belly is a fall only while the robot
    is under way.
    """
    duration = scenario.duration if duration is None else duration
    check_run(seed, duration, feedback)
    driver = set_up(scenario, seed, sensors, estimator, feedback, controller)
    return run_to_end(_Route(driver, round(duration * RATE), tap, may_lie_down), progress, watch)


def set_up(
    scenario: Scenario,
    seed: int,
    sensors: str | SensorProfile | None,
    estimator: StateEstimator | Part | None,
    feedback: str,
    controller: Controller | MotorController | Part | None,
) -> Driver:
    """The robot stands, and has taken its first sample."""
    checked = _controller(scenario.controller if controller is None else controller, scenario)
    sensors = scenario.sensors if sensors is None else sensors
    robot = Robot(scenario, sensors, CheckedEstimator.of(Estimator() if estimator is None else estimator))
    robot.reset(np.random.default_rng(seed))
    checked.reset()
    return Driver(robot, checked, feedback)


class Run(Protocol):
    """A walk while it is recorded."""

    driver: Driver
    done: int
    is_over: bool
    interrupted: bool

    @property
    def ticks(self) -> float: ...
    def advance(self) -> None: ...
    def check_fall(self) -> None: ...
    def walk(self) -> Walk: ...


def run_to_end(run: Run, progress: bool, watch: Callable[[Robot], bool] | None) -> Walk:
    robot, total = run.driver.robot, run.ticks if math.isfinite(run.ticks) else None
    try:
        with progress_bar(robot.world.scenario.name, total, "ticks", progress) as bar:
            while run.done < run.ticks and not (run.is_over or run.interrupted):
                run.advance()
                if robot.world.unstable or (run.done - 1) % WATCH_TICKS == 0:
                    bar.update(WATCH_TICKS)
                    run.check_fall()
                    run.interrupted = watch is not None and not watch(robot)
            bar.update(run.done - bar.n)
    except FAILURES as error:
        if run.done > 1 and (fault := fault_of(error)):
            fault.so_far = run.walk()
        raise
    except KeyboardInterrupt as stop:
        if run.done > 1:
            run.interrupted = True
            message = f"the step {at_time(run.done / RATE)} was broken off before it ended"
            vars(stop)["fault"] = Fault(message, so_far=run.walk())
        raise
    return run.walk()


class _Route:
    """A `Run` along the scenario's route, in memory. A fall ends it."""

    def __init__(
        self, driver: Driver, ticks: int, tap: Callable[[np.ndarray, np.ndarray], None] | None, may_lie_down: bool
    ) -> None:
        self.driver, self.ticks, self.tap, self.may_lie_down, robot = driver, ticks, tap, may_lie_down, driver.robot
        self.rows, self.truth, self.states = buffers(ticks)
        self.rows[0], self.truth[0], self.states[0] = robot.full_row, robot.world.truth[0], robot.state.records[0]
        self.commands = _commands(robot.world.scenario, ticks)
        self.changes = [*sorted(self.commands), ticks]
        self.done, self.is_over, self.interrupted, self.missing = 1, False, False, robot.state.missing
        self._tap(0)
        self.began = time.perf_counter()

    @property
    def under_way(self) -> bool:
        """It has left its place, and the route asks it to move."""
        command = self.commands[self.changes[bisect.bisect(self.changes, self.done - 1) - 1]]
        return any(command) and math.hypot(*self.truth["position"][self.done - 1, :2]) > SET_OFF

    def advance(self) -> None:
        """By at least a tick, and at most to the next change of command or the next check for a fall."""
        done, changes = self.done, self.changes
        if done - 1 in self.commands:
            self.driver.checked.command(self.commands[done - 1], (done - 1) / RATE)
        end = 1 + min(changes[bisect.bisect(changes, done - 1)], done + -done % WATCH_TICKS, self.ticks - 1)
        self.done += self.driver.run(self.rows[done:end], self.truth[done:end], self.states[done:end])
        self.missing |= self.driver.robot.state.missing
        self._tap(done)

    def check_fall(self) -> None:
        world = self.driver.robot.world
        self.is_over = world.tipped_over if self.may_lie_down and not self.under_way else world.fallen

    def walk(self) -> Walk:
        done, world, changes = self.done, self.driver.robot.world, self.changes
        realtime_factor = done / RATE / (time.perf_counter() - self.began)
        log = Log(self.rows[:done], source=world.scenario.name)
        trajectory = Trajectory(self.states[:done], self.driver.step_us, self.missing)
        moves = np.searchsorted(changes, range(done), "right") - 1
        asked = np.array([self.commands[tick] for tick in changes[:-1]])[moves]
        results = (self.is_over, realtime_factor, self.interrupted, world.unstable, asked)
        return Walk(world.floor, world.stiffness, log, self.truth[:done], trajectory, *results)

    def _tap(self, first: int) -> None:
        if self.tap is not None and self.done > first:
            self.tap(self.rows[first : self.done, :WIDTH].copy(), self.truth[first : self.done].copy())


def _controller(source: Controller | MotorController | Part, scenario: Scenario) -> CheckedController:
    if isinstance(source, str) and is_named(source):
        return CheckedController(
            Trot(scenario.gait) if source == "trot" else {"policy": Policy, "march": March}[source]()
        )
    return CheckedController.of(source)


def is_named(controller: str, names: Sequence[str] = CONTROLLERS) -> bool:
    """Whether it is one of `names`, and not a SPEC or a path. A word that is none of the three is refused."""
    if controller in names and holds_policy(Path(controller)):
        warnings.warn(f"{controller} is our own gait; for the folder of that name, write ./{controller}", stacklevel=2)
    if controller not in names and not set(controller) & set(":/\\") and not os.path.exists(controller):
        check_choice("controller", controller, (*names, "a policy's FOLDER", FORM))
    return controller in names


def check_run(seed: int, duration: float, feedback: str) -> None:
    if not 0.01 <= duration <= MAX_DURATION:
        raise InputError(f"the duration must be from 0.01 to {MAX_DURATION:g} s, not {duration:g}")
    if seed < 0:
        raise InputError(f"the seed must not be negative, not {seed}")
    check_choice("feedback", feedback, FEEDBACK)


def _commands(scenario: Scenario, ticks: int) -> dict[int, tuple[float, float, float]]:
    """The tick at which each move begins."""
    commands, t = {}, 0.0
    while t * RATE < ticks:
        for move in scenario.route:
            commands[round(t * RATE)] = move.command
            t += move.duration
    return commands
