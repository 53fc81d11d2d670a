"""The closed loop: world → sensors → sample → estimator → state → controller → torques."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from controllers import Trot
from controllers.trot import BodyMotion
from estimator import Estimator, InputError, Log, Poses, Sample, State, Trajectory
from estimator.errors import check_choice
from estimator.poses import Alignment, heading
from estimator.progress import progress_bar
from estimator.reading import CHANNELS, WIDTH
from estimator.state import OUTPUT
from sim.floor import Floor
from sim.scenario import Scenario
from sim.sensors import SensorProfile, Sensors
from sim.truth import TRUTH
from sim.world import RATE, World

FEEDBACK = ("estimate", "truth")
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
        self._true_motion = self.world.truth.view(np.recarray)[0]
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
        return self.state if feedback == "estimate" else self._true_motion

    @property
    def sample(self) -> Sample:
        return Sample.from_row(self.row)

    def tick(self, torque: np.ndarray) -> None:
        self.estimate([self.sense(torque)])

    def sense(self, torque: np.ndarray) -> np.ndarray:
        """Hold the torques for a tick, and read the sensors. Every row must then go to `estimate`."""
        t = self.world.ticks / RATE
        self.world.step(torque)
        row = self.row = self.sensors.read(self.world.probes, t)
        self.q, self.dq = row[CHANNELS["q"]], row[CHANNELS["dq"]]
        return row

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
) -> Walk:
    """Walk the scenario's route, again and again if `duration` is longer, until the end or a fall.

    `watch` sees the robot 50 times a second, and ends the run by returning False.
    """
    duration = scenario.duration if duration is None else duration
    check_run(seed, duration, feedback)
    robot, trot = Robot(scenario, sensors, estimator or Estimator()), Trot(scenario.gait)
    robot.reset(np.random.default_rng(seed))
    ticks = round(duration * RATE)
    rows, truth, states = np.empty((ticks, WIDTH)), np.zeros(ticks, TRUTH), np.zeros(ticks, OUTPUT)
    # Records are copied as bytes, which is many times quicker than field by field.
    truth_bytes, state_bytes = truth.view(f"V{TRUTH.itemsize}"), states.view(f"V{OUTPUT.itemsize}")
    true_now = robot.world.truth.view(truth_bytes.dtype)
    commands = _commands(scenario, ticks)
    done, step_time, fell, interrupted = 0, 0.0, False, False
    began = time.perf_counter()
    with progress_bar(scenario.name, ticks, "ticks", progress) as bar:
        while not (fell or interrupted):
            rows[done], truth_bytes[done] = robot.row, true_now[0]
            state_bytes[done] = robot.state.records.view(state_bytes.dtype)[0]
            step_time += robot.step_time
            if done in commands:
                trot.command(commands[done])
            done += 1
            if done == ticks:
                break
            robot.tick(trot.torques(robot.motion(feedback), robot.q, robot.dq))
            if done % WATCH_TICKS == 0:
                bar.update(WATCH_TICKS)
                fell, interrupted = robot.world.fallen, watch is not None and not watch(robot)
        bar.update(done - bar.n)
    realtime_factor = done / RATE / (time.perf_counter() - began)
    trajectory = Trajectory(states[:done], 1e6 * step_time / done)
    log = Log(rows[:done], source=scenario.name)
    return Walk(
        robot.world.floor, robot.world.stiffness, log, truth[:done], trajectory, fell, realtime_factor, interrupted
    )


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
