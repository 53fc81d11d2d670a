"""One simulated robot: its world, its sensors and its estimator."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from controllers.protocol import MotorCommands
from controllers.trot import BodyMotion
from estimator import Sample, State, StateEstimator, embedded
from estimator.custom.checked import CheckedEstimator
from estimator.sample.reading import FULL_WIDTH, TIME, WIDTH
from estimator.scoring.slip import SLIP_SPEED
from estimator.state import OUTPUT
from estimator.state.poses import Alignment
from estimator.toolkit.jit import load_kernel
from estimator.toolkit.native import address_of
from estimator.toolkit.records import allocate
from estimator.toolkit.stopwatch import clock_gettime
from sim.body.truth import STANCE_FORCE, TRUTH
from sim.loop.tick import TARGETS, Loop, run_ticks
from sim.loop.world import World
from sim.scenario import Scenario
from sim.sensors.profiles import SensorProfile
from sim.sensors.readings import Sensors

FEEDBACK = ("estimate", "truth")
SETTLE_TICKS = 150
"""The robot settles on its feet under joint PD before the sensors are switched on."""
MOTION = ("position", "velocity", "quat_wxyz", "angular_velocity", "calf_length")
Buffers = tuple[np.ndarray, np.ndarray, np.ndarray]
"""For the rows of the log, the truth and the states."""


class Robot:
    """Whoever holds it commands the motors."""

    state: State
    frame: Alignment
    """From the estimator's frame to the world's, for scores and pictures."""
    full_row: np.ndarray
    """The last reading, with the robot's own attitude."""
    row = property(lambda self: self.full_row[:WIDTH])
    t = property(lambda self: float(self.full_row[TIME]))
    q = property(lambda self: self.world.q.copy())
    dq = property(lambda self: self.world.dq.copy())

    def __init__(
        self, scenario: Scenario | World, sensors: str | SensorProfile, estimator: StateEstimator | CheckedEstimator
    ) -> None:
        self.world = scenario if isinstance(scenario, World) else World(scenario, np.random.default_rng(0))
        self.profile, self.sensors = sensors, Sensors(sensors, np.random.default_rng(0))
        self.estimator, self.loop = estimator, allocate(Loop)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _wired=())

    @property
    def estimator(self) -> Any:
        return self.checked.estimator

    @estimator.setter
    def estimator(self, estimator: StateEstimator | CheckedEstimator) -> None:
        self.checked, self._wired = CheckedEstimator.of(estimator), tuple[Any, ...]()
        self.is_compiled = embedded.can_embed(self.estimator)

    def draw(self, rng: np.random.Generator) -> None:
        """A new floor, calves and sensors, and an estimator that has seen nothing."""
        world_rng, sensor_rng = rng.spawn(2)
        self.world.reset(world_rng)
        self.sensors, self.loop[:] = Sensors(self.profile, sensor_rng), 0
        self.checked.reset()

    def reset(self, rng: np.random.Generator) -> None:
        """Draw it, stand it up, and take the first sample."""
        self.draw(rng)
        self.world.settle(SETTLE_TICKS)
        self.begin(TARGETS)

    def begin(self, mode: int) -> None:
        self.hold(1, mode)
        start, state = self.world.truth[0], self.state
        origin = state.position.round(12)  # A user's estimator may start anywhere. Ours starts at 0, but for rounding.
        self.frame = Alignment.between((origin, state.quat_wxyz), (start["position"], start["quat_wxyz"]))

    def motion(self, feedback: str) -> BodyMotion:
        """What the compiled gaits read, in place."""
        return self.state if feedback == "estimate" else self.world.truth.view(np.recarray)[0]

    def in_world(self) -> dict[str, np.ndarray]:
        """The estimate, moved to the world's frame by the pose that the robot starts in."""
        state, frame = self.state, self.frame
        moved = frame.point(state.position), frame.vector(state.velocity), frame.quat(state.quat_wxyz)
        values = zip(MOTION, (*moved, state.angular_velocity.copy(), state.calf_length.copy()), strict=True)
        return {name: value for name, value in values if name != "calf_length" or name not in state.missing}

    @property
    def sample(self) -> Sample:
        return Sample.from_row(self.full_row)

    def tick(self, torque: np.ndarray) -> None:
        self.world.command(MotorCommands(tau=torque), is_torque=True)
        self.hold(1)

    def estimate(self, rows: list[np.ndarray] | np.ndarray) -> None:
        self.state = self.checked.step_rows(np.array(rows))

    def hold(self, ticks: int, mode: int = TARGETS) -> None:
        """Run on under the commands in force."""
        while ticks and not self.world.unstable:
            ticks -= self.run(buffers(ticks), mode)

    def run(self, out: Buffers, mode: int = TARGETS) -> int:
        """Fill as much of `out` as one call can, and return the ticks. An estimator in Python gives only its last."""
        (rows, truth, states), covariance = out, np.empty((embedded.REPORTED,) * 2)
        self.wire()
        if done := kernel()(self.loop, mode, rows[: self.sensors.refill()], truth, states, covariance):
            self.full_row = rows[done - 1].copy()
            if self.is_compiled:
                self.state = State(states[done - 1 : done].copy(), covariance)
            else:
                self.estimate(rows[:done])
                states[done - 1] = self.state.records[0]
        return done

    def attach(self, code: int, memory: np.ndarray) -> None:
        """A law of the trot, for `run`. Whoever gives it keeps its memory alive."""
        self.loop["trot"] = code, address_of(memory)

    def wire(self) -> None:
        """Take the addresses afresh, if a part has been replaced."""
        parts = (self.world, self.sensors, self.is_compiled and self.estimator.memory, self.loop)
        if list(map(id, parts)) != list(map(id, self._wired)):
            connect(self.loop.view(np.recarray)[0], self.world, self.sensors, self.is_compiled and self.estimator)
            self._wired = parts


def connect(loop: Loop, world: World, sensors: Sensors, estimator: Any) -> None:
    loop.world, loop.sensors = address_of(world.physics), address_of(sensors.drawn)
    loop.estimator.code, loop.filter_time.clock_gettime = 0, clock_gettime()
    if estimator:
        embedded.attach(loop.estimator, estimator)


def buffers(ticks: int) -> Buffers:
    return np.empty((ticks, FULL_WIDTH)), np.zeros(ticks, TRUTH), np.zeros(ticks, OUTPUT)


@cache
def kernel() -> Callable[..., int]:
    return load_kernel(run_ticks, "the closed loop", allocate(Loop), 0, *buffers(2), np.zeros((2, 2)))


def true_state(world: World) -> State:
    """A copy of the truth with an estimate's fields, so that one controller runs on either."""
    truth = world.truth[0]
    x, y, z = truth["position"].tolist()
    fields = {name: truth[name] for name in ("t", *MOTION)}
    contact = truth["foot_force"] > STANCE_FORCE
    fields |= {"contact": contact, "weight": contact & (truth["slip_speed"] <= SLIP_SPEED), "status": 0}
    fields |= {"slip_speed": truth["slip_speed"], "friction": truth["friction"].min()}
    return State(**fields, height=z - world.floor.height(x, y, z))
