"""The physics: torques in, truth and exact sensor values out, every 2 ms."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import mujoco
import numpy as np

from estimator.robot import CALF_LENGTH, FOOT_RADIUS, GRAVITY, LEGS, MASS, SIDE, THIGH_LENGTH, THIGH_Y
from estimator.toolkit.jit import compiled, load_kernel
from estimator.toolkit.records import Array
from sim.floor import Floor, friction_at
from sim.model import JOINT_NAMES, PROBES, build_model
from sim.scenario import RIGID, Scenario
from sim.truth import TRUTH, record_truth

RATE = 500
DT = 1 / RATE
SETTLE_GAIN, SETTLE_DAMPING = 60.0, 3.0
FALLEN_TILT = 1.0
"""rad."""
FALLEN_HEIGHT = 0.12
"""m, of the base above the floor."""
BLOW_UPS = (mujoco.mjtWarning.mjWARN_BADQPOS, mujoco.mjtWarning.mjWARN_BADQVEL, mujoco.mjtWarning.mjWARN_BADQACC)
"""After any of these, MuJoCo puts the robot back at the origin and carries on."""


class Stance:
    """Joint PD that stands the robot at a height, with each foot under its shoulder."""

    def __init__(self, height: float) -> None:
        bend = np.arccos(height / (THIGH_LENGTH + CALF_LENGTH))
        self.pose = np.tile([0, bend, -2 * bend], 4)
        self.carrying = np.tile([0, 0, 0.25 * MASS * GRAVITY * CALF_LENGTH * np.sin(bend)], 4)
        """The torques that carry its weight."""
        self.carrying[::3] = -0.25 * MASS * GRAVITY * THIGH_Y * np.array(SIDE)

    def torques(self, q: np.ndarray, dq: np.ndarray) -> np.ndarray:
        return self.carrying + SETTLE_GAIN * (self.pose - q) - SETTLE_DAMPING * dq


class World:
    """A GO2 on a scenario's floor. After `step`, `truth` and `probes` describe the same instant."""

    def __init__(self, scenario: Scenario, rng: np.random.Generator, step: float = DT / 2) -> None:
        """`step` is the physics' own, in s: a tick or half of one."""
        self.scenario, self.substeps = scenario, round(DT / step)
        self.model = build_model(scenario.hill, np.broadcast_to(scenario.calves.stiffness, 4) == RIGID, scenario)
        self.model.opt.timestep = step
        self.data = mujoco.MjData(self.model)
        self.truth, self._earlier_imu = np.zeros(1, TRUTH), np.zeros(6)
        self.feet = np.array([self.model.geom(f"{leg}_foot").id for leg in LEGS], dtype=np.int64)
        self.__setstate__({})
        self.reset(rng)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Make the views into MuJoCo's arrays, which in a copy would be copies too."""
        vars(self).update(state)
        self.probes, self._imu = self.data.sensordata.view(PROBES), self.data.sensordata[:6]
        self._ctrl, self._friction = self.data.ctrl, self.model.geom_friction
        self.blow_ups = [self.data.warning.number[int(kind) : int(kind) + 1] for kind in BLOW_UPS]

    def reset(self, rng: np.random.Generator) -> None:
        """Draw a new floor and new calves, and stand the robot at the origin."""
        self.floor = Floor.draw(self.scenario, rng)
        self.stiffness = self.scenario.calves.draw(rng)
        self.ticks, self.unstable = 0, False
        if self.floor.relief is not None:
            self.model.hfield_data[:] = self.floor.relief.ravel()
        mujoco.mj_resetData(self.model, self.data)
        self._friction[self.feet, 0] = self.scenario.friction
        for name, angle in zip(JOINT_NAMES, self.standing_pose, strict=True):
            self.data.joint(name).qpos = angle
        for leg, stiffness in zip(LEGS, self.stiffness, strict=True):
            if stiffness != RIGID:
                self.model.joint(f"{leg}_flex").stiffness = stiffness
                self.model.joint(f"{leg}_flex").damping = self.scenario.calves.damping
        self.data.qpos[2] = self.scenario.gait.height + FOOT_RADIUS

    def step(self, torque: np.ndarray | float) -> None:
        """Hold twelve torques (N·m) for a tick. If the physics blows up, `unstable` is set, and the truth stays."""
        self._ctrl[:] = torque
        mujoco.mj_step(self.model, self.data)
        self._earlier_imu[:] = self._imu
        if self.substeps > 1:
            mujoco.mj_step(self.model, self.data)
        position, velocity, acceleration = self.blow_ups
        if self.unstable or position[0] or velocity[0] or acceleration[0]:
            self.unstable = True
            return
        floor = self.floor
        t = self.ticks / RATE
        _kernel()(
            self.probes,
            self._earlier_imu,
            t,
            self.truth,
            floor.grid,
            floor.tile_size,
            floor.patches,
            self.feet,
            self._friction,
        )
        self.ticks += 1

    def settle(self, ticks: int) -> np.ndarray:
        """Let the calves take the weight under joint PD, then restart the clock. Returns the last torque."""
        stance = Stance(self.scenario.gait.height)
        torque = stance.carrying
        for _ in range(ticks):
            self.step(torque)
            torque = stance.torques(self.probes["q"][0], self.probes["dq"][0])
        self.ticks = 0
        return torque

    @property
    def standing_pose(self) -> np.ndarray:
        """The joint angles that put each foot under its shoulder, at the gait's height."""
        return Stance(self.scenario.gait.height).pose

    @property
    def tipped_over(self) -> bool:
        qx, qy = self.data.qpos[4:6].tolist()
        return self.unstable or not 1 - 2 * (qx * qx + qy * qy) > math.cos(FALLEN_TILT)

    @property
    def fallen(self) -> bool:
        """It has tipped over, or lies on its belly."""
        x, y, z = self.data.qpos[:3].tolist()
        return self.tipped_over or not z - self.floor.height(x, y) > FALLEN_HEIGHT


@compiled
def observe(
    probe_array: Array,
    earlier_imu: Array,
    t: float,
    truth: Array,
    grid: Array,
    tile_size: float,
    patches: Array,
    feet: Array,
    friction: Array,
) -> None:
    """The kernel: record the truth, average the IMU over the tick, and give each foot the friction under it."""
    probes = probe_array[0]
    record_truth(probes, t, truth[0])
    for axis in range(3):
        probes.gyro[axis] = 0.5 * (probes.gyro[axis] + earlier_imu[axis])
        probes.acc[axis] = 0.5 * (probes.acc[axis] + earlier_imu[3 + axis])
    for leg in range(4):
        x, y = probes.foot_position[3 * leg], probes.foot_position[3 * leg + 1]
        truth[0].friction[leg] = friction[feet[leg], 0]
        friction[feet[leg], 0] = friction_at(grid, tile_size, patches, x, y)


@cache
def _kernel() -> Callable[..., None]:
    table = np.zeros((2, 2))
    examples = (
        np.zeros(1, PROBES),
        np.zeros(6),
        0.0,
        np.zeros(1, TRUTH),
        table,
        0.0,
        table,
        np.zeros(4, np.int64),
        table,
    )
    return load_kernel(observe, "the world", *examples)
