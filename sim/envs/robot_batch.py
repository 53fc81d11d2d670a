"""The robots behind `Go2Walk-v1`, one or many. Each has its own world and seed, and all step in one call."""

import copy
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from types import SimpleNamespace
from typing import Any

import mujoco
import numpy as np

from controllers import MAX_COMMAND, joints
from estimator import InputError, embedded
from estimator.errors import check_choice
from estimator.poses import Alignment
from estimator.reading import CHANNELS, WIDTH
from estimator.toolkit.jit import load_kernel
from estimator.toolkit.native import address_of
from estimator.toolkit.records import allocate, dtype_of
from estimator.toolkit.thread_pool import local_cores, share
from sim.envs import task
from sim.envs.arguments import Factory, as_scenario, checked, new_estimator
from sim.envs.terms import Step, Term, Terms
from sim.handle import read_back, wire
from sim.robot import FEEDBACK
from sim.scenario import CONTACTS, Scenario
from sim.sensors import BLOCK, SensorProfile, Sensors
from sim.truth import TRUTH
from sim.world import DT, World

MOTION = ("position", "velocity", "quat_wxyz", "angular_velocity", "calf_length")
ORIGIN = (np.zeros(3), np.array([1.0, 0.0, 0.0, 0.0]))
IDLE_SHARE = 0.1
"""Of the commands, that are to step in place."""


class RobotBatch:
    """`contact` is "stiff", "soft", or by default "mixed" for either by the seed.

    `push` is the largest shove, in N for 0.1 s. `estimator` makes a `StateEstimator` when called.
    `sim.envs.terms` explains the last three arguments.
    """

    def __init__(
        self,
        count: int,
        scenario: str | Scenario = "slippery_floor",
        filter: str | None = None,
        model: str | None = None,
        sensors: str | SensorProfile = "go2",
        settings: Mapping[str, float] | None = None,
        observe: str = "estimate",
        contact: str | None = None,
        push: float = 60.0,
        workers: int | None = None,
        estimator: Factory | None = None,
        reward_weights: Mapping[str, float] | None = None,
        reward_terms: Mapping[str, Term] | None = None,
        observation_terms: Mapping[str, Term] | None = None,
    ) -> None:
        scenario = as_scenario(scenario)
        if contact is None and scenario.contact == "soft":
            warnings.warn('the scenario\'s contact is not used; pass contact="soft", or either is drawn', stacklevel=2)
        contact = "mixed" if contact is None else contact
        check_choice("observe", observe, FEEDBACK)
        check_choice("contact", contact, (*CONTACTS, "mixed"))
        if count < 1 or not 0 <= push <= 1000:
            raise InputError(f"num_envs must be at least 1 and push from 0 to 1000 N, not {count} and {push}")
        if workers is not None and workers < 1:
            warnings.warn(f"workers is {workers}, which is not used; it must be at least 1", stacklevel=2)
        self.terms = Terms(reward_weights, reward_terms, observation_terms)
        self.profile, self.push, self.workers = sensors, push, min(workers or local_cores(), count)
        self.contacts: Sequence[str] = CONTACTS if contact == "mixed" else (contact,)
        self.stands = {kind: _standing(scenario.varied(contact=kind)) for kind in self.contacts}
        self.worlds = [copy.deepcopy(self.stands[self.contacts[0]]) for _ in range(count)]
        self.checked = [new_estimator(estimator, filter, model, settings) for _ in range(count)]
        self.estimators = [checked.estimator for checked in self.checked]
        if len(set(map(id, self.estimators))) < count:
            raise InputError("estimator must make a new one at each call, since each environment needs its own")
        self._backlogs = {
            n: np.zeros((task.START_TICKS, WIDTH)) for n in range(count) if not embedded.can_embed(self.estimators[n])
        }
        """The rows of a step, for each robot whose estimator runs in Python."""
        self._frames: dict[int, Alignment] = {}
        self._missing = frozenset[str]()
        self.sensors = [Sensors(sensors, np.random.default_rng(0))] * count
        self.walkers, self.truth = allocate(task.Walker, count), np.zeros(count, TRUTH)
        self.walkers["sees_truth"] = observe == "truth"
        self.walkers["weights"] = [self.terms.weights[name] for name in task.TERMS]
        self.origins, self._last_actions = np.zeros((count, 3)), np.zeros((count, 12))
        self._own_rewards = np.zeros((count, len(self.terms.rewards)))
        self._own_observations = self._size_observations()
        _kernel()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for n, handle in enumerate(self.walkers["handle"]):
            read_back(handle, self.worlds[n], self.sensors[n])
            self._wire(n)

    def start(self, n: int, rng: np.random.Generator, options: Mapping[str, Any]) -> None:
        """Draw robot n's episode. It begins with the next `advance`."""
        commands = rng.uniform(-1, 1, (task.STAGES, 3)) * MAX_COMMAND * (rng.random((task.STAGES, 1)) > IDLE_SHARE)
        commands[:] = checked("command", options["command"], 3) if "command" in options else commands
        when = rng.integers(50, task.STAGE_STEPS - task.PUSH_STEPS, task.STAGES)
        force = self.push * np.sqrt(rng.random(task.STAGES)) * np.exp(2j * np.pi * rng.random(task.STAGES))
        world, stand = self.worlds[n], self.stands[self.contacts[int(rng.integers(len(self.contacts)))]]
        world_rng, sensor_rng = np.random.default_rng(rng.integers(2**63)).spawn(2)
        world.reset(world_rng)
        world.model.geom_solref[:] = stand.model.geom_solref
        for name in ("qpos", "qacc_warmstart", "sensordata"):
            getattr(world.data, name)[:] = getattr(stand.data, name)
        self.sensors[n] = Sensors(self.profile, sensor_rng)
        self.sensors[n].refill()
        self.checked[n].reset()
        walker = self._wire(n)
        walker.handle.earlier_imu[:] = world.data.sensordata[:6]
        walker.commands[:], walker.pushes[:] = commands, np.c_[when, force.real, force.imag]
        walker.action[:] = walker.last_action[:] = walker.terms[:] = 0.0
        walker.order, walker.steps, walker.fell = task.START, 0, False
        self._last_actions[n] = self._own_rewards[n] = 0.0
        self.origins[n] = stand.data.qpos[:3]

    def command(self, actions: np.ndarray) -> None:
        """Every robot steps with the next `advance`, unless it is started afresh first."""
        self._last_actions[:] = self.walkers["action"]
        self.walkers["action"], self.walkers["order"] = actions.clip(-1.0, 1.0), task.STEP

    def advance(self) -> None:
        used = self.walkers["handle"]["noise_used"]
        for n in np.flatnonzero(used == BLOCK):
            self.sensors[n].used, used[n] = BLOCK, 0
            self.sensors[n].refill()
        orders, commands = self.walkers["order"].copy(), self.walkers["command"].copy()
        share(_kernel(), self.workers, self.walkers)
        self.walkers["order"] = task.WAIT
        if self._backlogs:
            self._estimate_in_python(orders)
        if self.terms.rewards and (stepped := orders == task.STEP).any():
            self._own_rewards[stepped] = self.terms.reward(partial(self._step, commands, True), stepped)[stepped]
        if self.terms.observations:
            moved = orders != task.WAIT
            self._own_observations[moved] = self.terms.observe(self._observed, moved)[moved]

    @property
    def own_observations(self) -> int:
        """How many numbers the user's terms add."""
        return self._own_observations.shape[1]

    def observations(self) -> np.ndarray:
        return np.concatenate([self.walkers["observation"], self._own_observations], axis=1, dtype=np.float32)

    def rewards(self) -> np.ndarray:
        return self.walkers["terms"].sum(axis=1) + self._own_rewards.sum(axis=1)

    def info(self) -> dict[str, Any]:
        """With a leading axis. What the estimator does not supply is left out."""
        walkers, terms = self.walkers, np.concatenate([self.walkers["terms"], self._own_rewards], axis=1)
        info = {
            "estimate": self._estimate(),
            "truth": self._truth(),
            "privileged": walkers["privileged"].astype(np.float32),
            "reward_terms": dict(zip(self.terms.weights, terms.T.copy(), strict=True)),
            "trusted": walkers["handle"]["state"]["status"] == 0,
            "fell": walkers["fell"].copy(),
            "unstable": walkers["handle"]["unstable"].copy(),
        }
        if "status" in self._missing:
            del info["trusted"]
        return info

    def _estimate(self) -> dict[str, np.ndarray]:
        """In the world frame, moved there by where the robot starts."""
        states = self.walkers["handle"]["state"]
        estimate = {name: states[name].copy() for name in MOTION if name not in self._missing}
        for n, frame in self._frames.items():
            estimate["position"][n] = frame.point(states["position"][n])
            estimate["velocity"][n] = frame.vector(states["velocity"][n])
            estimate["quat_wxyz"][n] = frame.quat(states["quat_wxyz"][n])
        estimate["position"] += self.origins
        return estimate

    def _truth(self) -> dict[str, np.ndarray]:
        return {name: self.truth[name].copy() for name in (*MOTION, "foot_force", "slip_speed")}

    def _estimate_in_python(self, orders: np.ndarray) -> None:
        """The PD loop does not read the estimate, so an estimator can take a step's rows after its physics."""
        handles = self.walkers["handle"]
        counts, handles["backlog_count"] = handles["backlog_count"].copy(), 0
        for n, backlog in self._backlogs.items():
            rows = backlog[: counts[n]]
            if orders[n] == task.START:  # Its frame may start anywhere.
                state, rows = self.checked[n].step_rows(rows[:1]), rows[1:]
                self._frames[n] = Alignment.between((state.position.round(12), state.quat_wxyz), ORIGIN)
            if len(rows):
                state = self.checked[n].step_rows(rows)
                handles["state"][n], self._missing = state.records[0], state.missing
                self.walkers["order"][n] = task.OBSERVE
        share(_kernel(), 1, self.walkers)
        self.walkers["order"] = task.WAIT

    def _step(self, commands: np.ndarray, with_truth: bool) -> Step:
        rows = self.walkers["handle"]["row"].copy()
        return Step(
            t=self.walkers["steps"] * joints.STEP,
            estimate=SimpleNamespace(**self._estimate()),
            **{name: rows[:, columns] for name, columns in CHANNELS.items()},
            action=self.walkers["action"].copy(),
            last_action=self._last_actions.copy(),
            command=commands.copy(),
            _truth=SimpleNamespace(**self._truth()) if with_truth else None,
        )

    def _observed(self) -> Step:
        return self._step(self.walkers["command"], bool(self.walkers["sees_truth"][0]))

    def _size_observations(self) -> np.ndarray:
        """The spaces need the size before any reset, so each term is first called on a robot that is all zeros."""
        self.truth["quat_wxyz"] = self.walkers["handle"]["state"]["quat_wxyz"] = ORIGIN[1]
        with np.errstate(all="ignore"):
            return np.zeros_like(self.terms.observe(self._observed, np.zeros(len(self.walkers), bool)))

    def _wire(self, n: int) -> task.Walker:
        walker, world = self.walkers.view(np.recarray)[n], self.worlds[n]
        world.truth = self.truth[n : n + 1]
        if n in self._backlogs:
            walker.handle.backlog = address_of(self._backlogs[n])
        wire(walker.handle, world, self.sensors[n], None if n in self._backlogs else self.estimators[n])
        walker.push = address_of(world.data.body("base").xfrc_applied)
        return walker


def _standing(scenario: Scenario) -> World:
    """A robot that has settled in the neutral pose, on calves of the middle stiffness."""
    world = World(replace(scenario, calves=replace(scenario.calves, spread=0.0)), np.random.default_rng(0), step=DT)
    neutral, probes = np.tile(joints.NEUTRAL, 4), world.probes
    world.step(0.0)
    for _ in range(750):
        world.step(joints.STIFFNESS * (neutral - probes["q"][0]) - joints.DAMPING * probes["dq"][0])
    world.data.qvel[:] = 0.0
    mujoco.mj_forward(world.model, world.data)
    world.scenario = scenario
    return world


@cache
def _kernel() -> Callable[..., None]:
    return load_kernel(
        task.step_walkers, "the environment", 0, np.zeros(1, np.int64), np.zeros(1, dtype_of(task.Walker))
    )
