"""The robot's sensors: exact values in, a seeded reading out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any

import numpy as np

from estimator import reading as column
from estimator.errors import check_choice
from estimator.toolkit.jit import compiled, load_kernel
from estimator.toolkit.records import Array, dtype_of
from estimator.toolkit.vectors import clip, get, smoothing
from sim.model import PROBES
from sim.wear import NEW, Flaws, Wear, delay, draw_flaws, felt_acc, felt_angle, felt_gyro
from sim.world import DT

Range = tuple[float, float]
NONE = (0.0, 0.0)
UNITY = (1.0, 1.0)
BLOCK = 500
"""Ticks of noise drawn at a time."""
SPIKE_TIME = 0.012
"""s, the decay of a foot sensor's ringing after touchdown."""


@dataclass(frozen=True)
class SensorProfile:
    """A range is drawn from once a run, for each axis, joint or foot. A step of 0 means no rounding."""

    gyro_noise: Range = (0.002, 0.002)
    gyro_bias: Range = NONE
    gyro_gain: Range = UNITY
    gyro_step: float = 0.0
    acc_noise: Range = (0.01, 0.01)
    acc_bias: Range = NONE
    acc_gain: Range = UNITY
    acc_period: float = DT
    """s between refreshes; the reading repeats in between."""
    q_noise: float = 1e-5
    q_step: float = 0.0
    dq_noise: Range = (0.005, 0.005)
    dq_gain: Range = UNITY
    """One draw for all joints."""
    tau_noise: float = 0.01
    tau_gain: Range = UNITY
    tau_step: float = 0.0
    """The knee's gearing makes its step 1.9 times this."""
    force_noise: float = 0.3
    force_offset: Range = NONE
    force_gain: Range = UNITY
    force_lag: Range = NONE
    force_spike: Range = NONE
    """N of ringing added at touchdown."""
    force_tilt: Range = NONE
    """The change of gain per radian of the calf's pitch."""
    force_step: float = 0.0
    force_ceiling: float = math.inf
    weak_foot_offset: float = 0.0
    """If not zero, the offset of one foot, which then clips at 0 through parts of its stance."""
    wear: Wear = NEW


PROFILES = {
    "go2": SensorProfile(
        gyro_noise=(0.006, 0.012),
        gyro_bias=(-0.009, 0.009),
        gyro_step=0.001065,
        acc_noise=(0.02, 0.05),
        acc_bias=(-0.05, 0.05),
        acc_gain=(9.52 / 9.81, 9.56 / 9.81),
        acc_period=0.005,
        q_step=3e-5,
        dq_noise=(0.02, 0.035),
        dq_gain=(1.0, 1.07),
        tau_noise=0.04,
        tau_step=0.025,
        force_offset=(0.0, 20.0),
        force_gain=(0.25, 0.47),
        force_lag=(0.0, 0.01),
        force_spike=(120.0, 240.0),
        force_tilt=(-0.8, 0.8),
        force_step=1.0,
        force_ceiling=210.0,
        weak_foot_offset=-12.0,
    ),
    "ideal": SensorProfile(),
}
PROFILES["worn"] = replace(PROFILES["go2"], wear=Wear())

_FIGURES = [f for f in fields(SensorProfile) if f.name != "wear"]
_DRAWS = {"gyro": 3, "acc": 3, "dq": 12, "tau": 12, "force": 4}
SENSOR_MEMORY = np.dtype(
    [
        *(
            (f.name, "f8", _DRAWS[f.name.split("_")[0]]) if isinstance(f.default, tuple) else (f.name, "f8")
            for f in _FIGURES
        ),
        ("acc_age", "f8"),
        ("acc", "f8", 3),
        ("force", "f8", 4),
        ("ringing", "f8", 4),
        ("air_time", "f8", 4),
        ("flaws", dtype_of(Flaws)),
    ]
)


class Sensors:
    def __init__(self, profile: str | SensorProfile, rng: np.random.Generator) -> None:
        if isinstance(profile, str):
            check_choice("sensors", profile, PROFILES)
            profile = PROFILES[profile]
        self.drawn = np.zeros(1, SENSOR_MEMORY)
        for f in _FIGURES:
            value = getattr(profile, f.name)
            if isinstance(value, tuple):
                value = rng.uniform(value[0], value[1], self.drawn[f.name].shape)
            self.drawn[f.name] = value
        self.drawn["dq_gain"] = self.drawn["dq_gain"][0, 0]
        self.drawn["acc_age"] = profile.acc_period
        self.drawn["acc_bias"][0, 2] = 0.0  # The gain alone sets what it reads at rest.
        if profile.weak_foot_offset:
            self.drawn["force_offset"][0, rng.integers(4)] = profile.weak_foot_offset
        # From a stream of their own, so that a seed gives a new robot and a used one the same noise.
        draw_flaws(self.drawn["flaws"].view(np.recarray)[0], profile.wear, rng.spawn(1)[0])
        self.ahead = self.drawn["flaws"]["ahead"][0] if self.drawn["flaws"]["late"][0] else None
        self._rng = rng
        self.noise = np.zeros((BLOCK, column.WIDTH))
        self.used = BLOCK

    def refill(self) -> int:
        """Draw more noise if all is used. Returns the ticks that it lasts for."""
        if self.used == BLOCK:
            self._rng.standard_normal(out=self.noise)
            self.used = 0
        return BLOCK - self.used

    def read(self, probes: np.ndarray, t: float) -> np.ndarray:
        """One row of the plain log."""
        self.refill()
        row = self.noise[self.used].copy()
        self.used += 1
        _kernel()(self.drawn, probes, t, row)
        return row


@compiled
def rounded(value: float, step: float) -> float:
    """To the sensor's step, then to six decimals, so that a log holds the reading exactly and briefly."""
    if step > 0.0:
        value = step * math.floor(value / step + 0.5)
    return math.floor(value * 1e6 + 0.5) / 1e6


@compiled
def measure_imu(s: Any, probes: Any, row: Array) -> None:
    rate, acc = felt_gyro(s.flaws, get(probes.gyro, 0), row[column.TIME]), felt_acc(s.flaws, get(probes.acc, 0))
    refresh = s.acc_age >= s.acc_period - 1e-9
    s.acc_age += DT - (s.acc_period if refresh else 0.0)
    for k in range(3):
        gyro = s.gyro_gain[k] * rate[k] + s.gyro_bias[k] + s.gyro_noise[k] * row[column.GYRO + k]
        row[column.GYRO + k] = rounded(gyro, s.gyro_step)
        if refresh:
            s.acc[k] = s.acc_gain[k] * acc[k] + s.acc_bias[k] + s.acc_noise[k] * row[column.ACC + k]
        row[column.ACC + k] = rounded(s.acc[k], 0.0)


@compiled
def measure_joints(s: Any, probes: Any, row: Array) -> None:
    for k in range(12):
        q = felt_angle(s.flaws, k, probes.q[k], probes.tau[k])
        row[column.Q + k] = rounded(q + s.q_noise * row[column.Q + k], s.q_step)
        row[column.DQ + k] = rounded(s.dq_gain[k] * probes.dq[k] + s.dq_noise[k] * row[column.DQ + k], 0.0)
        tau = s.tau_gain[k] * probes.tau[k] + s.tau_noise * row[column.TAU + k]
        row[column.TAU + k] = rounded(tau, s.tau_step * (1.9 if k % 3 == 2 else 1.0))
    delay(s.flaws, row[column.Q : column.TAU + 12])


@compiled
def measure_foot(s: Any, probes: Any, leg: int, row: Array) -> None:
    force = probes.foot_force[leg]
    s.ringing[leg] *= math.exp(-DT / SPIKE_TIME)
    if force > 0.0 and s.air_time[leg] > 0.05:
        s.ringing[leg] = s.force_spike[leg]
    s.air_time[leg] = 0.0 if force > 0.0 else s.air_time[leg] + DT
    pitch = probes.q[3 * leg + 1] + probes.q[3 * leg + 2] + 0.9  # From the standing pose.
    felt = force * (1.0 + s.force_tilt[leg] * pitch) + s.ringing[leg]
    s.force[leg] += smoothing(DT, s.force_lag[leg]) * (felt - s.force[leg])
    value = s.force_offset[leg] + s.force_gain[leg] * s.force[leg] + s.force_noise * row[column.FOOT_FORCE + leg]
    row[column.FOOT_FORCE + leg] = rounded(clip(value, 0.0, s.force_ceiling), s.force_step)


@compiled
def measure(memory: Array, probes: Array, t: float, row: Array) -> None:
    """The kernel: `row` comes in as unit noise and leaves as the reading."""
    row[column.TIME] = t
    measure_imu(memory[0], probes[0], row)
    measure_joints(memory[0], probes[0], row)
    for leg in range(4):
        measure_foot(memory[0], probes[0], leg, row)


@cache
def _kernel() -> Callable[..., None]:
    return load_kernel(
        measure, "the sensors", np.zeros(1, SENSOR_MEMORY), np.zeros(1, PROBES), 0.0, np.zeros(column.WIDTH)
    )
