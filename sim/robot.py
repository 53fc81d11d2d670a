"""One simulated robot: its world, its sensors and its estimator."""

import time
from typing import Any

import numpy as np

from controllers.checked import CheckedController
from controllers.trot import BodyMotion
from estimator import Sample, State, StateEstimator
from estimator.custom.checked import CheckedEstimator
from estimator.fields import MOTION
from estimator.poses import Alignment
from estimator.reading import CHANNELS, TIME
from sim.scenario import Scenario
from sim.sensors import SensorProfile, Sensors
from sim.truth import SLIP_SPEED, STANCE_FORCE
from sim.world import RATE, World

FEEDBACK = ("estimate", "truth")
SETTLE_TICKS = 150
"""The robot settles on its feet under joint PD before the sensors are switched on."""


class Robot:
    """The world, its sensors and the estimator, a tick at a time. Whoever holds it supplies the torques."""

    state: State
    frame: Alignment
    """From the estimator's frame to the world's, for scores and pictures."""

    def __init__(
        self, scenario: Scenario, sensors: str | SensorProfile, estimator: StateEstimator | CheckedEstimator
    ) -> None:
        self.world = World(scenario, np.random.default_rng(0))
        self.profile = sensors
        self.sensors = Sensors(sensors, np.random.default_rng(0))
        self.estimator = estimator

    @property
    def estimator(self) -> Any:
        return self.checked.estimator

    @estimator.setter
    def estimator(self, estimator: StateEstimator | CheckedEstimator) -> None:
        self.checked = CheckedEstimator.of(estimator)

    def reset(self, rng: np.random.Generator) -> None:
        """Draw a floor, calves and sensors, stand the robot up, and take the first sample."""
        world_rng, sensor_rng = rng.spawn(2)
        self.world.reset(world_rng)
        self.sensors = Sensors(self.profile, sensor_rng)
        self.checked.reset()
        self.tick(self.world.settle(SETTLE_TICKS))
        start, state = self.world.truth[0], self.state
        origin = state.position.round(12)  # A user's estimator may start anywhere. Ours starts at 0, but for rounding.
        self.frame = Alignment.between((origin, state.quat_wxyz), (start["position"], start["quat_wxyz"]))

    def motion(self, feedback: str) -> BodyMotion:
        """What the compiled gaits read, in place."""
        return self.state if feedback == "estimate" else self.world.truth.view(np.recarray)[0]

    @property
    def sample(self) -> Sample:
        return Sample.from_row(self.row)

    def control(self, controller: CheckedController, feedback: str) -> None:
        """One tick of the closed loop. The controller cannot reach the log or the truth through what it is shown."""
        state = self.state if feedback == "estimate" else true_state(self.world)
        self.tick(controller.torques(state, self.q, self.dq, float(self.row[TIME])))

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
        if self.sensors.ahead is not None:
            self.q, self.dq = self.q + self.sensors.ahead[:12], self.dq + self.sensors.ahead[12:24]

    def estimate(self, rows: list[np.ndarray]) -> None:
        began = time.perf_counter()
        self.state = self.checked.step_rows(np.array(rows))
        self.step_time = time.perf_counter() - began


def true_state(world: World) -> State:
    """A copy of the truth with an estimate's fields, so that one controller runs on either."""
    truth = world.truth[0]
    x, y, z = truth["position"].tolist()
    fields = {name: truth[name] for name in ("t", *MOTION, "calf_length")}
    contact = truth["foot_force"] > STANCE_FORCE
    fields |= {"contact": contact, "weight": contact & (truth["slip_speed"] <= SLIP_SPEED), "status": 0}
    fields |= {"slip_speed": truth["slip_speed"], "friction": truth["friction"].min()}
    return State(**fields, height=z - world.floor.height(x, y))
