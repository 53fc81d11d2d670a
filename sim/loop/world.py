"""A GO2 on a scenario's floor: motor commands in, truth and exact sensor values out."""

import ctypes
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any

import mujoco
import numpy as np

from controllers.protocol import MotorCommands
from controllers.stance import stance
from estimator.robot import FOOT_RADIUS, LEGS, MASS
from estimator.toolkit.jit import load_kernel
from estimator.toolkit.native import address_of
from estimator.toolkit.records import allocate, first
from sim.body.legs import JOINT_NAMES, RIGID
from sim.body.probes import PROBES
from sim.body.truth import TRUTH, has_fallen
from sim.clock import DT
from sim.disturbances.payload import set_payload
from sim.disturbances.pushes import Push, push_table
from sim.loop.model import build_model
from sim.loop.tick import Physics, run_world
from sim.motors.drives import set_motors, wire_drives
from sim.scenario import Scenario
from sim.terrain.floor import Floor
from sim.terrain.grip import lay_floor, wire_grip

BLOW_UPS = (mujoco.mjtWarning.mjWARN_BADQPOS, mujoco.mjtWarning.mjWARN_BADQVEL, mujoco.mjtWarning.mjWARN_BADQACC)
"""After any of these, MuJoCo puts the robot back at the origin and carries on."""


class World:
    """After a tick, `truth` and `probes` describe the same instant. If the physics blows up, the truth stays."""

    ticks = property(lambda self: int(self.physics["ticks"][0]), lambda self, n: self.physics["ticks"].fill(n))
    unstable = property(lambda self: bool(self.physics["unstable"][0]))
    tipped_over = property(lambda self: self.unstable or has_fallen(self.data.qpos[3:7], np.inf))

    def __init__(self, scenario: Scenario, rng: np.random.Generator, step: float = DT / 2) -> None:
        """`step` is the physics' own, in s: a tick or half of one."""
        self.scenario, self.substeps = scenario, round(DT / step)
        self.model = build_model(scenario.hill, np.broadcast_to(scenario.calves.stiffness, 4) == RIGID, scenario)
        self.model.opt.timestep = step
        self.data, self._truth, self.physics = mujoco.MjData(self.model), np.zeros(1, TRUTH), allocate(Physics)
        self.feet = np.array([self.model.geom(f"{leg}_foot").id for leg in LEGS], dtype=np.int64)
        terrain = scenario.own_terrain
        self._own_frictions = terrain.frictions(self.model) if terrain else None
        self._wire()
        self.reset(rng)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._wire()
        self.floor = self._floor
        self.add_pushes(())

    @property
    def truth(self) -> np.ndarray:
        """An array of one record."""
        return self._truth

    @truth.setter
    def truth(self, truth: np.ndarray) -> None:
        self._truth, self.physics["truth"] = truth, address_of(truth)

    @property
    def floor(self) -> Floor:
        return self._floor

    @floor.setter
    def floor(self, floor: Floor) -> None:
        self._floor = floor
        lay_floor(self.physics["grip"][0], floor)

    def _wire(self) -> None:
        """Take the addresses and the views that last from run to run."""
        physics, model, data = first(Physics, self.physics), self.model, self.data
        physics.mj_step, physics.mj_model, physics.mj_data = _in_mujoco("mj_step"), model._address, data._address
        physics.blow_ups[:] = [address_of(data.warning.number[int(kind) :]) for kind in BLOW_UPS]
        physics.probes, physics.truth = address_of(data.sensordata), address_of(self.truth)
        physics.substeps, physics.grip.mj_ray = self.substeps, _in_mujoco("mj_ray")
        physics.pushes.force, drives = address_of(data.body("base").xfrc_applied), physics.drives
        wire_grip(physics.grip, [model.geom_friction[foot] for foot in self.feet], self._own_frictions)
        wire_drives(drives, self.scenario.motors, model, data)
        self.probes, self.q, self.dq, self._command = data.sensordata.view(PROBES), drives.q, drives.dq, drives.command
        self._is_torque = self.physics["drives"]["is_torque"]

    def add_pushes(self, pushes: Iterable[Push]) -> None:
        """To the scenario's, for this run."""
        self._pushes: np.ndarray = np.concatenate([self._pushes, push_table(pushes)])
        self.physics["pushes"]["table"], self.physics["pushes"]["count"] = address_of(self._pushes), len(self._pushes)

    def refit(self, scenario: Scenario) -> None:
        """Before a reset: take its latency, strength, frictions and payload, which is no heavier than the first."""
        self.scenario = scenario
        set_motors(first(Physics, self.physics).drives, scenario.motors, self.model)
        if scenario.payload:
            set_payload(self.model, scenario.payload.mass)
            mujoco.mj_setConst(self.model, self.data)

    def reset(self, rng: np.random.Generator) -> None:
        """Draw a new floor and new calves, and stand the robot at the origin."""
        self.floor, self.stiffness = Floor.draw(self.scenario, rng), self.scenario.calves.draw(rng)
        self._pushes = push_table(())
        self.add_pushes(self.scenario.pushes)
        self.physics["ticks"] = self.physics["unstable"] = 0
        for name in ("sent", "command", "q", "dq", "exact"):
            self.physics["drives"][name] = 0
        if self.floor.relief is not None:
            self.model.hfield("bumps").data[:] = self.floor.relief
        mujoco.mj_resetData(self.model, self.data)
        self.model.geom_friction[self.feet, 0] = self.scenario.friction
        for name, angle in zip(JOINT_NAMES, self.standing_pose, strict=True):
            self.data.joint(name).qpos = angle
        for leg, stiffness in zip(LEGS, self.stiffness, strict=True):
            if stiffness != RIGID:
                self.model.joint(f"{leg}_flex").stiffness = stiffness
                self.model.joint(f"{leg}_flex").damping = self.scenario.calves.damping
        if not self.scenario.hung:
            self.data.qpos[2] = self.scenario.gait.height + FOOT_RADIUS
        if terrain := self.scenario.own_terrain:
            terrain.check_start(self.model, self.data)

    def command(self, commands: MotorCommands, is_torque: bool = False) -> None:
        """They are sent each tick, until the next. `is_torque` says that they stand for a controller's `torques`."""
        self._is_torque[0] = is_torque
        for row, values in zip(self._command, commands, strict=True):
            row[:] = values

    def step(self, torque: np.ndarray | float) -> None:
        """Hold twelve torques (N·m) for a tick."""
        self.command(MotorCommands(tau=torque), is_torque=True)
        _kernel()(self.physics, 1)

    def settle(self, ticks: int, commands: MotorCommands | None = None) -> np.ndarray:
        """Let the calves take the weight, in the ticks before the clock starts. Returns the next torque."""
        scenario = self.scenario
        carried = 0.0 if scenario.hung else MASS + (scenario.payload.mass if scenario.payload else 0.0)
        commands, self.ticks = commands or stance(scenario.gait.height, carried), -ticks
        self.step(np.asarray(commands.tau))  # The encoders have read nothing yet.
        self.command(commands)
        _kernel()(self.physics, ticks - 1)
        return commands.torques(self.q, self.dq)

    @property
    def standing_pose(self) -> np.ndarray:
        """The joint angles that put each foot under its shoulder, at the gait's height."""
        return np.asarray(stance(self.scenario.gait.height).q)

    @property
    def fallen(self) -> bool:
        x, y, z = self.data.qpos[:3].tolist()
        return self.unstable or has_fallen(self.data.qpos[3:7], z - self.floor.height(x, y, z))


def check_start(scenario: Scenario) -> None:
    """Refuse a terrain that buries the robot, before any work."""
    if scenario.terrain:
        World(scenario, np.random.default_rng(0))


@cache
def _in_mujoco(function: str) -> int:
    """Its address, in the library that the Python bindings have loaded."""
    folder = Path(mujoco.__file__).parent
    library = next(path for name in ("libmujoco.so*", "libmujoco.*dylib", "mujoco.dll") for path in folder.glob(name))
    return ctypes.cast(ctypes.CDLL(str(library))[function], ctypes.c_void_p).value or 0


@cache
def _kernel() -> Callable[..., None]:
    return load_kernel(run_world, "the world", allocate(Physics), 0)
