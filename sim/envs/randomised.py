"""The robots behind `Go2Walk-v2`: real motors, a new body and floor for each episode, and a deployer's observation."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from controllers import joints
from controllers.deployed.plan import SIZES
from controllers.deployed.policy import UNKNOWN_FRICTION
from controllers.deployed.rl_lab import TERMS
from estimator.custom.typed import require
from estimator.errors import InputError, check_choice
from estimator.scoring.slip import SLIP_SPEED
from sim.body.truth import STANCE_FORCE
from sim.disturbances.pushes import MOST_FORCE
from sim.envs import task
from sim.envs.arguments import as_scenario
from sim.envs.robot_batch import RobotBatch
from sim.loop.world import World
from sim.motors.kinds import Motors
from sim.scenario import Scenario
from sim.sensors.profiles import SensorProfile, with_wear

RANGES = {
    "latency": (0.0, 0.02),
    "motor_strength": (0.8, 1.1),
    "payload": (0.0, 4.0),
    "push": (0.0, 100.0),
    "friction": (0.4, 1.1),
    "ice_friction": (0.05, 0.3),
    "wear": (0.0, 1.5),
}
CORE = (
    *("base_ang_vel", "projected_gravity", "joint_pos_rel", "joint_vel_rel"),
    *("last_action", "velocity_commands", "gait_phase"),
)
"""`Go2Walk-v1`'s observation after its velocity, by the names of Unitree's deployer."""
EXTRAS = {
    "velocity": "base_lin_vel",
    "contacts": "estimated_contacts",
    "weights": "estimated_weights",
    "slip_speed": "estimated_slip_speed",
    "friction": "estimated_friction",
}


class RandomisedBatch(RobotBatch):
    """Each of `RANGES` may be given, as (low, high) or as one value. The other arguments are `RobotBatch`'s."""

    def __init__(
        self,
        count: int,
        scenario: str | Scenario = "slippery_floor",
        sensors: str | SensorProfile = "go2",
        extras: Sequence[str] = (),
        **arguments: Any,
    ) -> None:
        given = {name: value for name in RANGES if (value := arguments.pop(name, None)) is not None}
        self.ranges = RANGES | {name: _as_range(name, value) for name, value in given.items()}
        self.extras = (extras,) if isinstance(extras, str) else tuple(extras)
        for extra in self.extras:
            check_choice("extra", extra, EXTRAS)
        if len(set(self.extras)) < len(self.extras):
            raise InputError(f"each extra can be observed once, not as in {self.extras}")
        if "motors" in arguments:
            raise InputError("Go2Walk-v2 has a real GO2's motors; set latency= and motor_strength= in place of motors=")
        self.scenario, self.profile = _without_own_body(as_scenario(scenario), given), sensors
        for end in (0, 1):  # Refuse a range that cannot be, before any episode draws from it.
            values = {name: ends[end] for name, ends in self.ranges.items()}
            self._varied(self.scenario, values)
            with_wear(sensors, values["wear"])
            require("a push (N)", values["push"], 0.0, MOST_FORCE)
        self.drawn = np.zeros(max(count, 0), [(name, "f8") for name in RANGES if name != "push"])
        self.core_size = sum(SIZES[TERMS[name]] for name in self.term_names)
        super().__init__(count, self.scenario, sensors=sensors, motors=Motors(), **arguments)
        self.walkers["as_deployed"] = True

    @property
    def term_names(self) -> tuple[str, ...]:
        return (*CORE, *(EXTRAS[extra] for extra in self.extras))

    def start(self, n: int, rng: np.random.Generator, options: Mapping[str, Any]) -> None:
        values = {name: float(rng.uniform(*self.ranges[name])) for name in self.drawn.dtype.names or ()}
        values["ice_friction"] = min(values["ice_friction"], values["friction"])
        self.drawn[n], self.robots[n].profile = tuple(values.values()), with_wear(self.profile, values["wear"])
        self.worlds[n].refit(self._varied(self.scenario, values))
        super().start(n, rng, options)

    def info(self) -> dict[str, Any]:
        return super().info() | {"drawn": {name: self.drawn[name].copy() for name in self.drawn.dtype.names or ()}}

    def _truth(self) -> dict[str, np.ndarray]:
        more = ("friction", "push", "ground_knocks", "self_knocks")
        return super()._truth() | {name: self.truth[name].copy() for name in more}

    def _varied(self, scenario: Scenario, values: Mapping[str, float]) -> Scenario:
        body = {name: values[name] for name in ("latency", "motor_strength")}
        body |= {"payload": values["payload"]} if self.ranges["payload"] != (0, 0) else {}
        return replace(scenario.varied(values["ice_friction"], **body), friction=values["friction"])  # type: ignore[arg-type]

    def _new_world(self, scenario: Scenario) -> World:
        """With room for the heaviest payload. It stands as the robot in the middle of the ranges does."""
        world = super()._new_world(self._varied(scenario, {name: high for name, (_, high) in self.ranges.items()}))
        world.refit(self._varied(scenario, {name: sum(ends) / 2 for name, ends in self.ranges.items()}))
        world.reset(np.random.default_rng(0))
        return world

    def _push_sizes(self, rng: np.random.Generator) -> np.ndarray:
        return rng.uniform(*self.ranges["push"], task.STAGES)

    def _core(self) -> np.ndarray:
        parts = [self.walkers["observation"][:, 3:], *map(self._extra, self.extras)]
        return np.column_stack(parts).clip(-joints.BOUND, joints.BOUND)

    def _extra(self, extra: str) -> np.ndarray:
        field, truth = TERMS[EXTRAS[extra]], self.truth
        if field == "velocity":
            return self.walkers["observation"][:, :3]
        if self.walkers["sees_truth"][0]:
            contact, slip = truth["foot_force"] > STANCE_FORCE, truth["slip_speed"]
            true = {"contact": contact, "weight": contact & (slip <= SLIP_SPEED), "slip_speed": slip}
            return true.get(field, truth["friction"].min(axis=1))
        values = self.walkers["loop"]["state"][field]
        if field in self._missing or (field != "friction" and np.isnan(values).any()):
            raise InputError(f"the extra {extra} needs {field}, which {self.robots[0].checked.title} does not supply")
        return np.nan_to_num(values, nan=UNKNOWN_FRICTION)


def _as_range(name: str, given: Any) -> tuple[float, float]:
    try:
        low, high = np.broadcast_to(np.array(given, float), 2).tolist()
    except (TypeError, ValueError):
        low = high = np.nan
    if not low <= high:
        raise InputError(f"{name} must be a number, or a range as (low, high), not {given!r}")
    return low, high


def _without_own_body(scenario: Scenario, given: Mapping[str, Any]) -> Scenario:
    """What the ranges replace. A payload keeps its place."""
    own = {
        "motors": ("latency= and motor_strength=", scenario.motors != Motors()),
        "payload's mass": ("payload=", scenario.payload and "payload" not in given),
        "friction": ("friction=", scenario.friction != Scenario.friction and "friction" not in given),
    }
    for what, (arguments, is_set) in own.items():
        if is_set:
            warnings.warn(
                f"the scenario's setting of the {what} is not used; give the environment {arguments}", stacklevel=3
            )
    if "ice_friction" in given and not (scenario.tiles or scenario.patches):
        warnings.warn(f"ice_friction is not used: {scenario.name} has no tiles or patches", stacklevel=3)
    is_bare = scenario.payload and _as_range("payload", given.get("payload", 1)) == (0, 0)
    return replace(scenario, motors=Motors(), payload=None if is_bare else scenario.payload)
