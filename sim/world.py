"""The physics: torques in, truth and exact sensor values out, every 2 ms."""

import math
from collections.abc import Callable
from functools import cache

import mujoco
import numpy as np

from estimator.robot import CALF_LENGTH, FOOT_RADIUS, GRAVITY, LEGS, MASS, SIDE, THIGH_LENGTH, THIGH_Y
from estimator.toolkit.jit import load_kernel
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


class World:
    """A GO2 on a scenario's floor. After `step`, `truth` and `probes` describe the same instant."""

    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self.scenario = scenario
        self.model = build_model(scenario.hill, np.broadcast_to(scenario.calves.stiffness, 4) == RIGID, scenario)
        self.data = mujoco.MjData(self.model)
        self.probes = self.data.sensordata.view(PROBES)
        self.truth = np.zeros(1, TRUTH)
        self._imu = self.data.sensordata[:6]
        self._earlier_imu = np.zeros(6)
        self._ctrl = self.data.ctrl
        self._friction = self.model.geom_friction
        self._feet = np.array([self.model.geom(f"{leg}_foot").id for leg in LEGS], dtype=np.int64)
        self._observe = _kernel()
        self.reset(rng)

    def reset(self, rng: np.random.Generator) -> None:
        """Draw a new floor and new calves, and stand the robot at the origin."""
        self.floor = Floor.draw(self.scenario, rng)
        self.stiffness = self.scenario.calves.draw(rng)
        self.ticks = 0
        if self.floor.relief is not None:
            self.model.hfield_data[:] = self.floor.relief.ravel()
        mujoco.mj_resetData(self.model, self.data)
        self._friction[self._feet, 0] = self.scenario.friction
        for name, angle in zip(JOINT_NAMES, self.standing_pose, strict=True):
            self.data.joint(name).qpos = angle
        for leg, stiffness in zip(LEGS, self.stiffness, strict=True):
            if stiffness != RIGID:
                self.model.joint(f"{leg}_flex").stiffness = stiffness
                self.model.joint(f"{leg}_flex").damping = self.scenario.calves.damping
        self.data.qpos[2] = self.scenario.gait.height + FOOT_RADIUS

    def step(self, torque: np.ndarray | float) -> None:
        """Hold twelve torques (N·m) for two physics steps."""
        self._ctrl[:] = torque
        mujoco.mj_step(self.model, self.data)
        self._earlier_imu[:] = self._imu
        mujoco.mj_step(self.model, self.data)
        floor = self.floor
        t = self.ticks / RATE
        self._observe(
            self.probes,
            self._earlier_imu,
            t,
            self.truth,
            floor.grid,
            floor.tile_size,
            floor.patches,
            self._feet,
            self._friction,
        )
        self.ticks += 1

    def settle(self, ticks: int) -> np.ndarray:
        """Let the calves take the weight under joint PD, then restart the clock. Returns the last torque."""
        pose = self.standing_pose
        knee = 0.25 * MASS * GRAVITY * CALF_LENGTH * np.sin(pose[1])
        torque = carrying = np.outer(np.ones(4), [0, 0, knee]).ravel()
        carrying[::3] = -0.25 * MASS * GRAVITY * THIGH_Y * np.array(SIDE)
        for _ in range(ticks):
            self.step(torque)
            torque = carrying + SETTLE_GAIN * (pose - self.probes["q"][0]) - SETTLE_DAMPING * self.probes["dq"][0]
        self.ticks = 0
        return torque

    @property
    def standing_pose(self) -> np.ndarray:
        """The joint angles that put each foot under its shoulder, at the gait's height."""
        bend = np.arccos(self.scenario.gait.height / (THIGH_LENGTH + CALF_LENGTH))
        return np.tile([0, bend, -2 * bend], 4)

    @property
    def fallen(self) -> bool:
        x, y, z, _, qx, qy, _ = self.data.qpos[:7].tolist()
        upright = 1 - 2 * (qx * qx + qy * qy) > math.cos(FALLEN_TILT)
        return not (upright and z - self.floor.height(x, y) > FALLEN_HEIGHT)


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
