"""The closed loop: world → sensors → sample → estimator → state → controller → torques."""

import bisect
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from controllers import Policy, Trot
from estimator import Estimator, InputError, Log, Poses, Trajectory
from estimator.errors import check_choice
from estimator.io.progress import progress_bar
from estimator.reading import WIDTH
from estimator.state import OUTPUT
from sim.drive import Driver
from sim.floor import Floor
from sim.robot import FEEDBACK, SETTLE_TICKS, Robot
from sim.scenario import Scenario
from sim.sensors import SensorProfile
from sim.truth import TRUTH
from sim.world import RATE

__all__ = ["FEEDBACK", "SETTLE_TICKS", "Robot", "Walk", "check_run", "simulate"]

CONTROLLERS = ("trot", "policy")
MAX_DURATION = 3600.0
"""s. A run is held in memory."""
WATCH_TICKS = 10


@dataclass(frozen=True)
class Walk:
    """Everything that one run recorded, a row for each sample."""

    floor: Floor
    stiffness: np.ndarray
    log: Log
    truth: np.ndarray
    """Records of `sim.truth.TRUTH`."""
    trajectory: Trajectory
    fell: bool
    realtime_factor: float
    interrupted: bool = False
    unstable: bool = False
    """The physics blew up, which ends a run as a fall does."""
    commands: np.ndarray | None = None
    """The velocity that the route asks for, at each sample."""

    @property
    def poses(self) -> Poses:
        return Poses(self.truth["t"], self.truth["position"], self.truth["quat_wxyz"])


def simulate(
    scenario: Scenario,
    seed: int = 0,
    duration: float | None = None,
    sensors: str | SensorProfile = "go2",
    estimator: Estimator | None = None,
    feedback: str = "estimate",
    progress: bool = False,
    watch: Callable[[Robot], bool] | None = None,
    controller: str | Trot | Policy = "trot",
    tap: Callable[[np.ndarray, np.ndarray], None] | None = None,
) -> Walk:
    """Walk the scenario's route, again and again if `duration` is longer, until the end or a fall.

    `watch` sees the robot 50 times a second, and ends the run by returning False. `tap` is given every row of the
    log and of the truth, a few at a time.
    """
    duration = scenario.duration if duration is None else duration
    check_run(seed, duration, feedback)
    if isinstance(controller, str):
        check_choice("controller", controller, CONTROLLERS)
        controller = Trot(scenario.gait) if controller == "trot" else Policy()
    robot = Robot(scenario, sensors, estimator or Estimator())
    robot.reset(np.random.default_rng(seed))
    ticks, driver = round(duration * RATE), Driver(robot, controller, feedback)
    rows, truth, states = np.empty((ticks, WIDTH)), np.zeros(ticks, TRUTH), np.zeros(ticks, OUTPUT)
    rows[0], truth[0], states[0] = robot.row, robot.world.truth[0], robot.state.records[0]
    commands = _commands(scenario, ticks)
    changes = [*sorted(commands), ticks]
    tapped, done, fell, interrupted, began = 0, 1, False, False, time.perf_counter()
    with progress_bar(scenario.name, ticks, "ticks", progress) as bar:
        while done < ticks and not (fell or interrupted):
            if done - 1 in commands:
                controller.command(commands[done - 1])
            last = min(changes[bisect.bisect(changes, done - 1)], done + -done % WATCH_TICKS, ticks - 1)
            done += driver.run(rows[done : last + 1], truth[done : last + 1], states[done : last + 1])
            if tap:
                tap(rows[tapped:done], truth[tapped:done])
                tapped = done
            if robot.world.unstable or (done - 1) % WATCH_TICKS == 0:
                bar.update(WATCH_TICKS)
                fell, interrupted = robot.world.fallen, watch is not None and not watch(robot)
        bar.update(done - bar.n)
    realtime_factor = done / RATE / (time.perf_counter() - began)
    log, world = Log(rows[:done], source=scenario.name), robot.world
    trajectory = Trajectory(states[:done], driver.step_us)
    asked = np.array([commands[tick] for tick in changes[:-1]])[np.searchsorted(changes, range(done), "right") - 1]
    results = (fell, realtime_factor, interrupted, world.unstable, asked)
    return Walk(world.floor, world.stiffness, log, truth[:done], trajectory, *results)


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
