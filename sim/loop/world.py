"""A GO2 on a scenario's floor: motor commands in, truth and exact sensor values out."""

import ctypes
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import mujoco
import numpy as np

from controllers.protocol import MotorCommands
from controllers.stance import stance
from estimator.robot import FOOT_RADIUS, LEGS
from estimator.toolkit.jit import load_kernel
from estimator.toolkit.native import address_of
from estimator.toolkit.records import allocate, first
from sim.body.legs import JOINT_NAMES, RIGID
from sim.body.truth import PROBES, TRUTH, has_fallen
from sim.clock import DT
from sim.loop.model import build_model
from sim.loop.tick import Physics, run_world
from sim.scenario import Scenario
from sim.terrain.floor import Floor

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
        self.data, self.truth, self.physics = mujoco.MjData(self.model), np.zeros(1, TRUTH), allocate(Physics)
        self.feet = np.array([self.model.geom(f"{leg}_foot").id for leg in LEGS], dtype=np.int64)
        self.reset(rng)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.wire()

    def wire(self) -> None:
        """Take the addresses and the views afresh, after a copy or after an array has been replaced."""
        physics, model, data, floor = first(Physics, self.physics), self.model, self.data, self.floor
        physics.mj_step, physics.mj_model, physics.mj_data = _in_mujoco("mj_step"), model._address, data._address
        physics.blow_ups[:] = [address_of(data.warning.number[int(kind) :]) for kind in BLOW_UPS]
        physics.probes, physics.truth = address_of(data.sensordata), address_of(self.truth)
        physics.substeps, grip, drives, pushes = self.substeps, physics.grip, physics.drives, physics.pushes
        grip.grid, grip.patches = address_of(floor.grid), address_of(floor.patches)
        grip.tile_size, grip.patch_count = floor.tile_size, len(floor.patches)
        grip.feet[:] = [address_of(model.geom_friction[foot]) for foot in self.feet]
        pushes.force, pushes.table = address_of(data.body("base").xfrc_applied), address_of(self.pushes)
        pushes.count, drives.ctrl = len(self.pushes), address_of(data.ctrl)
        self.probes, self.q, self.dq, self._command = data.sensordata.view(PROBES), drives.q, drives.dq, drives.command

    def reset(self, rng: np.random.Generator) -> None:
        """Draw a new floor and new calves, and stand the robot at the origin."""
        self.floor = Floor.draw(self.scenario, rng)
        self.stiffness = self.scenario.calves.draw(rng)
        self.physics[:], self.pushes = 0, np.zeros((0, 6))
        if self.floor.relief is not None:
            self.model.hfield_data[:] = self.floor.relief.ravel()
        mujoco.mj_resetData(self.model, self.data)
        self.model.geom_friction[self.feet, 0] = self.scenario.friction
        for name, angle in zip(JOINT_NAMES, self.standing_pose, strict=True):
            self.data.joint(name).qpos = angle
        for leg, stiffness in zip(LEGS, self.stiffness, strict=True):
            if stiffness != RIGID:
                self.model.joint(f"{leg}_flex").stiffness = stiffness
                self.model.joint(f"{leg}_flex").damping = self.scenario.calves.damping
        self.data.qpos[2] = self.scenario.gait.height + FOOT_RADIUS
        self.wire()

    def command(self, commands: MotorCommands) -> None:
        """They hold until the next."""
        for row, values in zip(self._command, commands, strict=True):
            row[:] = values

    def step(self, torque: np.ndarray | float) -> None:
        """Hold twelve torques (N·m) for a tick."""
        self.command(MotorCommands(tau=torque))
        _kernel()(self.physics, 1)

    def settle(self, ticks: int, commands: MotorCommands | None = None) -> np.ndarray:
        """Let the calves take the weight, in the ticks before the clock starts. Returns the next torque."""
        commands, self.ticks = commands or stance(self.scenario.gait.height), -ticks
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
        return self.unstable or has_fallen(self.data.qpos[3:7], z - self.floor.height(x, y))


@cache
def _in_mujoco(function: str) -> int:
    """Its address, in the library that the Python bindings have loaded."""
    folder = Path(mujoco.__file__).parent
    library = next(path for name in ("libmujoco.so*", "libmujoco.*dylib", "mujoco.dll") for path in folder.glob(name))
    return ctypes.cast(ctypes.CDLL(str(library))[function], ctypes.c_void_p).value or 0


@cache
def _kernel() -> Callable[..., None]:
    return load_kernel(run_world, "the world", allocate(Physics), 0)
