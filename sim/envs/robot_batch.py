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
from controllers.protocol import MotorCommands
from estimator import InputError
from estimator.errors import check_choice
from estimator.sample.reading import CHANNELS
from estimator.toolkit.jit import load_kernel
from estimator.toolkit.records import allocate, dtype_of
from estimator.toolkit.thread_pool import local_cores, share
from sim.body.truth import TRUTH
from sim.clock import DT
from sim.disturbances.pushes import Push
from sim.envs import task
from sim.envs.arguments import Factory, checked, new_estimator, with_motors
from sim.envs.terms import Step, Term, Terms
from sim.loop.robot import FEEDBACK, MOTION, Robot
from sim.loop.tick import FROZEN
from sim.loop.world import World
from sim.motors.kinds import Motors
from sim.scenario import CONTACTS, Scenario
from sim.sensors.profiles import SensorProfile

IDLE_SHARE = 0.1
"""Of the commands, that are to step in place."""


class RobotBatch:
    """`contact` is "stiff", "soft", or by default "mixed" for either by the seed.

    `push` is the largest shove, in N for 0.1 s. `estimator` makes a `StateEstimator` when called.
    `sim.envs.terms` explains the weights and the terms.
    """

    core_size = joints.OBSERVATIONS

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
        motors: Motors | None = None,
    ) -> None:
        scenario = with_motors(scenario, motors)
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
        self.push, self.workers = push, min(workers or local_cores(), count)
        self.contacts: Sequence[str] = CONTACTS if contact == "mixed" else (contact,)
        self.stands = {kind: self._standing(scenario.varied(contact=kind)) for kind in self.contacts}
        self.worlds = [copy.deepcopy(self.stands[self.contacts[0]]) for _ in range(count)]
        self.robots = [
            Robot(world, sensors, new_estimator(estimator, filter, model, settings)) for world in self.worlds
        ]
        self.estimators = [robot.estimator for robot in self.robots]
        if len(set(map(id, self.estimators))) < count:
            raise InputError("estimator must make a new one at each call, since each environment needs its own")
        self._in_python = {n: robot for n, robot in enumerate(self.robots) if not robot.is_compiled}
        self._missing = frozenset[str]()
        self.walkers, self.truth = allocate(task.Walker, count), np.zeros(count, TRUTH)
        self.walkers["sees_truth"] = observe == "truth"
        self.origins, self._last_actions = np.zeros((count, 3)), np.zeros((count, 12))
        self._own_rewards = np.zeros((count, len(self.terms.rewards)))
        self._own_observations = self._size_observations()
        self.__setstate__({})
        _kernel()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Keep every robot's loop and truth in one array."""
        vars(self).update(state)
        for n, robot in enumerate(self.robots):
            robot.loop = self.walkers["loop"][n : n + 1]
            robot.world.truth = self.truth[n : n + 1]
            robot.wire()

    def start(self, n: int, rng: np.random.Generator, options: Mapping[str, Any]) -> None:
        """Draw robot n's episode. It begins with the next `advance`."""
        commands = rng.uniform(-1, 1, (task.STAGES, 3)) * MAX_COMMAND * (rng.random((task.STAGES, 1)) > IDLE_SHARE)
        commands[:] = checked("command", options["command"], 3) if "command" in options else commands
        when = rng.integers(50, task.STAGE_STEPS - task.PUSH_STEPS, task.STAGES)
        force = self._push_sizes(rng) * np.exp(2j * np.pi * rng.random(task.STAGES))
        world, stand = self.worlds[n], self.stands[self.contacts[int(rng.integers(len(self.contacts)))]]
        self.robots[n].draw(np.random.default_rng(rng.integers(2**63)))
        self.robots[n].wire()
        world.model.geom_solref[:] = stand.model.geom_solref
        for name in ("qpos", "qacc_warmstart", "sensordata"):
            getattr(world.data, name)[:] = getattr(stand.data, name)
        world.physics["earlier_imu"], self.origins[n] = world.data.sensordata[:6], stand.data.qpos[:3]
        steps = task.STAGE_STEPS * np.arange(task.STAGES) + when
        lasting = (task.PUSH_STEPS * joints.STEP, task.STAGES * task.STAGE_STEPS * joints.STEP)
        drawn = zip(task.START_TICKS * DT + steps * joints.STEP, force, strict=True)
        world.add_pushes(Push(t, (f.real, f.imag, 0.0), *lasting) for t, f in drawn)
        walker = self.walkers.view(np.recarray)[n]
        walker.commands[:], walker.action[:], walker.last_action[:], self.walkers["terms"][n] = commands, 0, 0, 0
        walker.order, walker.steps, walker.fell, walker.unstable = task.START, 0, False, False
        self._last_actions[n] = self._own_rewards[n] = 0.0

    def command(self, actions: np.ndarray) -> None:
        """Every robot steps with the next `advance`, unless it is started afresh first."""
        self._last_actions[:] = self.walkers["action"]
        self.walkers["action"], self.walkers["order"] = actions.clip(-1.0, 1.0), task.STEP

    def advance(self) -> None:
        orders, commands = self.walkers["order"].copy(), self.walkers["command"].copy()
        for n, robot in self._in_python.items():
            if orders[n] != task.WAIT:
                self._run_in_python(robot, self.walkers[n])
        for robot in self.robots:
            robot.sensors.refill()
        share(_kernel(), self.workers, self.walkers)
        self.walkers["order"] = task.WAIT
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
        return np.concatenate([self._core(), self._own_observations], axis=1, dtype=np.float32)

    def rewards(self) -> np.ndarray:
        return self._terms().sum(axis=1) + self._own_rewards.sum(axis=1)

    def info(self) -> dict[str, Any]:
        """With a leading axis. What the estimator does not supply is left out."""
        walkers, terms = self.walkers, np.concatenate([self._terms(), self._own_rewards], axis=1)
        info = {
            "estimate": self._estimate(),
            "truth": self._truth(),
            "privileged": walkers["privileged"].astype(np.float32),
            "reward_terms": dict(zip(self.terms.weights, terms.T.copy(), strict=True)),
            "trusted": walkers["loop"]["state"]["status"] == 0,
            "fell": walkers["fell"].copy(),
            "unstable": walkers["unstable"].copy(),
        }
        if "status" in self._missing:
            del info["trusted"]
        return info

    def _core(self) -> np.ndarray:
        return self.walkers["observation"]

    def _push_sizes(self, rng: np.random.Generator) -> np.ndarray:
        return self.push * np.sqrt(rng.random(task.STAGES))

    def _new_world(self, scenario: Scenario) -> World:
        return World(scenario, np.random.default_rng(0), step=DT)

    def _standing(self, scenario: Scenario) -> World:
        """A robot that has settled in the neutral pose, on calves of the middle stiffness."""
        world = self._new_world(replace(scenario, calves=replace(scenario.calves, spread=0.0)))
        world.settle(751, MotorCommands(np.tile(joints.NEUTRAL, 4), kp=joints.STIFFNESS, kd=joints.DAMPING))
        world.data.qvel[:] = 0.0
        mujoco.mj_forward(world.model, world.data)
        world.scenario = scenario
        return world

    def _terms(self) -> np.ndarray:
        return np.stack([self.terms.weights[name] * self.walkers["terms"][name] for name in task.TERMS], axis=1)

    def _estimate(self) -> dict[str, np.ndarray]:
        """In the world frame, moved there by where the robot starts."""
        states = self.walkers["loop"]["state"]
        estimate = {name: states[name].copy() for name in MOTION if name not in self._missing}
        estimate["position"] += self.origins
        for n, robot in self._in_python.items():
            for name, value in robot.in_world().items() if hasattr(robot, "frame") else ():
                estimate[name][n] = value
        return estimate

    def _truth(self) -> dict[str, np.ndarray]:
        return {name: self.truth[name].copy() for name in (*MOTION, "foot_force", "slip_speed")}

    def _run_in_python(self, robot: Robot, walker: Any) -> None:
        if walker["order"] == task.START:
            robot.begin(FROZEN)
            robot.hold(task.START_TICKS - 1, FROZEN)
        else:
            joints.joint_targets(walker["action"], targets := np.empty(12))
            robot.world.command(MotorCommands(targets, kp=joints.STIFFNESS, kd=joints.DAMPING))
            robot.hold(task.TICKS)
        robot.loop["state"], self._missing = robot.state.records, robot.state.missing

    def _step(self, commands: np.ndarray, with_truth: bool) -> Step:
        rows = self.walkers["loop"]["row"].copy()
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
        self.truth["quat_wxyz"] = self.walkers["loop"]["state"]["quat_wxyz"] = (1, 0, 0, 0)
        with np.errstate(all="ignore"):
            return np.zeros_like(self.terms.observe(self._observed, np.zeros(len(self.walkers), bool)))


@cache
def _kernel() -> Callable[..., None]:
    return load_kernel(
        task.step_walkers, "the environment", 0, np.zeros(1, np.int64), np.zeros(1, dtype_of(task.Walker))
    )
