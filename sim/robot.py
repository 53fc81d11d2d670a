"""One simulated robot: its world, its sensors and its estimator."""

import time

import numpy as np

from controllers.trot import BodyMotion
from estimator import Estimator, Sample, State
from estimator.poses import Alignment, heading
from estimator.reading import CHANNELS
from sim.scenario import Scenario
from sim.sensors import SensorProfile, Sensors
from sim.world import RATE, World

FEEDBACK = ("estimate", "truth")
SETTLE_TICKS = 150
"""The robot settles on its feet under joint PD before the sensors are switched on."""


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
