"""The closed loop: world → sensors → sample → estimator → state → controller → torques."""

import bisect
import copy
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from controllers import Policy, Trot
from controllers.trot import BodyMotion
from estimator import Estimator, InputError, Log, Poses, Sample, State, Trajectory
from estimator.embedded import can_embed
from estimator.errors import check_choice
from estimator.poses import Alignment, heading
from estimator.progress import progress_bar
from estimator.reading import CHANNELS, WIDTH
from estimator.state import OUTPUT
from sim.drive import Driver
from sim.floor import Floor
from sim.scenario import Scenario
from sim.sensors import SensorProfile, Sensors
from sim.truth import TRUTH
from sim.world import RATE, World

FEEDBACK = ("estimate", "truth")
CONTROLLERS = ("trot", "policy")
SETTLE_TICKS = 150
"""The robot settles on its feet under joint PD before the sensors are switched on."""
MAX_DURATION = 3600.0
"""s. A run is held in memory."""
WATCH_TICKS = 10


class Robot:
    """The world, its sensors and the estimator, a tick at a time. Whoever holds it supplies the torques."""

    state: State
    frame: Alignment
    """From the estimator's frame to the world's, for scores and pictures."""

    def __init__(self, scenario: Scenario, sensors: str | SensorProfile, estimator: Estimator) -> None:
        self.world = World(scenario, np.random.default_rng(0))
        self.profile = sensors
        self.sensors = Sensors(sensors, np.random.default_rng(0))
        self.estimator = estimator

    def reset(self, rng: np.random.Generator) -> None:
        """Draw a floor, calves and sensors, stand the robot up, and take the first sample."""
        world_rng, sensor_rng = rng.spawn(2)
        self.world.reset(world_rng)
        self.sensors = Sensors(self.profile, sensor_rng)
        self.estimator.reset()
        self.tick(self.world.settle(SETTLE_TICKS))
        start = self.world.truth[0]
        self.frame = Alignment(float(heading(start["quat_wxyz"])), start["position"].copy())

    def motion(self, feedback: str) -> BodyMotion:
        """What a controller is shown."""
        return self.state if feedback == "estimate" else self.world.truth.view(np.recarray)[0]

    @property
    def sample(self) -> Sample:
        return Sample.from_row(self.row)

    def tick(self, torque: np.ndarray) -> None:
        self.estimate([self.sense(torque)])

    def sense(self, torque: np.ndarray) -> np.ndarray:
        """Hold the torques for a tick, and read the sensors. Every row must then go to `estimate`."""
        t = self.world.ticks / RATE
        self.world.step(torque)
        if not self.world.unstable:
            self.take(self.sensors.read(self.world.probes, t))
        return self.row

    def take(self, row: np.ndarray) -> None:
        self.row, self.q, self.dq = row, row[CHANNELS["q"]], row[CHANNELS["dq"]]

    def estimate(self, rows: list[np.ndarray]) -> None:
        began = time.perf_counter()
        self.state = self.estimator.step_rows(np.array(rows))
        self.step_time = time.perf_counter() - began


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
    trajectory = Trajectory(states[:done], _step_us(robot, log))
    asked = np.array([commands[tick] for tick in changes[:-1]])[np.searchsorted(changes, range(done), "right") - 1]
    results = (fell, realtime_factor, interrupted, world.unstable, asked)
    return Walk(world.floor, world.stiffness, log, truth[:done], trajectory, *results)


def _step_us(robot: Robot, log: Log) -> float:
    """The compiled loop does not time the filter, so a copy is timed on a stretch of the log."""
    if not can_embed(robot.estimator):
        return 1e6 * robot.step_time
    return copy.copy(robot.estimator).run(log[len(log) // 2 :][:2000]).step_us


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
