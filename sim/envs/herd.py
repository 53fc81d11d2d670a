"""The robots behind `Go2Walk-v1`, one or many. Each has its own world and seed, and all step in one call."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import mujoco
import numpy as np

from controllers import MAX_COMMAND, joints
from estimator import Estimator, InputError
from estimator.errors import check_choice
from estimator.settings import DEFAULT_FILTER, DEFAULT_MODEL
from estimator.toolkit.crew import local_cores, share
from estimator.toolkit.jit import load_kernel
from estimator.toolkit.native import address_of
from estimator.toolkit.records import allocate, dtype_of
from sim.envs import task
from sim.envs.base import as_scenario, checked
from sim.rig import read_back, wire
from sim.robot import FEEDBACK
from sim.scenario import CONTACTS, Scenario
from sim.sensors import BLOCK, SensorProfile, Sensors
from sim.truth import TRUTH
from sim.world import DT, World

MOTION = ("position", "velocity", "quat_wxyz", "angular_velocity", "calf_length")
IDLE_SHARE = 0.1
"""Of the commands, that are to step in place."""


class Herd:
    """`contact` is "stiff", "soft", or "mixed" for either by the seed. `push` is the largest shove, in N for 0.1 s."""

    def __init__(
        self,
        count: int,
        scenario: str | Scenario = "slippery_floor",
        filter: str = DEFAULT_FILTER,
        model: str = DEFAULT_MODEL,
        sensors: str | SensorProfile = "go2",
        settings: Mapping[str, float] | None = None,
        observe: str = "estimate",
        contact: str = "mixed",
        push: float = 60.0,
        workers: int | None = None,
    ) -> None:
        check_choice("observe", observe, FEEDBACK)
        check_choice("contact", contact, (*CONTACTS, "mixed"))
        if count < 1 or not 0 <= push <= 1000:
            raise InputError(f"num_envs must be at least 1 and push from 0 to 1000 N, not {count} and {push}")
        scenario = as_scenario(scenario)
        self.profile, self.push, self.workers = sensors, push, min(workers or local_cores(), count)
        self.contacts: Sequence[str] = CONTACTS if contact == "mixed" else (contact,)
        self.stands = {kind: _standing(scenario.varied(contact=kind)) for kind in self.contacts}
        self.worlds = [copy.deepcopy(self.stands[self.contacts[0]]) for _ in range(count)]
        self.estimators = [Estimator(filter, model, settings) for _ in range(count)]
        self.sensors = [Sensors(sensors, np.random.default_rng(0))] * count
        self.walkers, self.truth = allocate(task.Walker, count), np.zeros(count, TRUTH)
        self.walkers["sees_truth"] = observe == "truth"
        self.origins = np.zeros((count, 3))
        _kernel()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for n, rig in enumerate(self.walkers["rig"]):
            read_back(rig, self.worlds[n], self.sensors[n])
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
        self.estimators[n].reset()
        walker = self._wire(n)
        walker.rig.earlier_imu[:] = world.data.sensordata[:6]
        walker.commands[:], walker.pushes[:] = commands, np.c_[when, force.real, force.imag]
        walker.action[:] = walker.last_action[:] = walker.terms[:] = 0.0
        walker.order, walker.steps, walker.fell = task.START, 0, False
        self.origins[n] = stand.data.qpos[:3]

    def command(self, actions: np.ndarray) -> None:
        """Every robot steps with the next `advance`, unless it is started afresh first."""
        self.walkers["action"], self.walkers["order"] = actions.clip(-1.0, 1.0), task.STEP

    def advance(self) -> None:
        used = self.walkers["rig"]["noise_used"]
        for n in np.flatnonzero(used == BLOCK):
            self.sensors[n].used, used[n] = BLOCK, 0
            self.sensors[n].refill()
        share(_kernel(), self.workers, self.walkers)
        self.walkers["order"] = task.WAIT

    def observations(self) -> np.ndarray:
        return self.walkers["observation"].astype(np.float32)

    def info(self) -> dict[str, Any]:
        """With a leading axis. The estimate is in the world frame, moved there by where the robot starts."""
        walkers, states = self.walkers, self.walkers["rig"]["state"]
        estimate = {name: states[name].copy() for name in MOTION}
        estimate["position"] += self.origins
        return {
            "estimate": estimate,
            "truth": {name: self.truth[name].copy() for name in (*MOTION, "foot_force", "slip_speed")},
            "privileged": walkers["privileged"].astype(np.float32),
            "reward_terms": dict(zip(task.TERMS, walkers["terms"].T.copy(), strict=True)),
            "trusted": states["status"] == 0,
            "fell": walkers["fell"].copy(),
            "unstable": walkers["rig"]["unstable"].copy(),
        }

    def _wire(self, n: int) -> task.Walker:
        walker, world = self.walkers.view(np.recarray)[n], self.worlds[n]
        world.truth = self.truth[n : n + 1]
        wire(walker.rig, world, self.sensors[n], self.estimators[n])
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
