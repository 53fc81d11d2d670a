"""One robot's sensors, and the row of the log that they give each tick."""

import math
from collections.abc import Callable
from dataclasses import fields
from functools import cache
from typing import Any

import numpy as np

from estimator.sample import reading as column
from estimator.toolkit.jit import compiled, load_kernel
from estimator.toolkit.records import Array, dtype_of
from estimator.toolkit.vectors import clip, dot, get, put, smoothing
from sim.body.probes import PROBES
from sim.clock import DT
from sim.sensors.attitude import Attitude, follow
from sim.sensors.profiles import SensorProfile, as_profile
from sim.sensors.shaking import Shaking, draw_shaking, shaken
from sim.sensors.wear import Flaws, delay, draw_flaws, felt_acc, felt_angle, felt_gyro

BLOCK = 500
"""Ticks of noise drawn at a time."""
SPIKE_TIME = 0.012
"""s, the decay of a foot sensor's ringing after touchdown."""
SPIKE_SPEED, HARDEST_SPIKE = 0.25, 0.8
"""m/s. On a robot that shakes, the ringing grows with the landing's speed: from the profile's size at the first of
these, up to the second, where it is as large as any in the real logs."""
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
        ("noise", "f8", (BLOCK, column.WIDTH)),
        ("used", "i8"),
        ("shaking", dtype_of(Shaking)),
        ("spike_per_speed", "f8"),
        ("foot_velocity", "f8", 12),
        ("attitude", dtype_of(Attitude)),
    ]
)


class Sensors:
    def __init__(self, profile: str | SensorProfile, rng: np.random.Generator) -> None:
        profile = as_profile(profile)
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
        drawn, wear_rng = self.drawn.view(np.recarray)[0], rng.spawn(1)[0]
        draw_flaws(drawn.flaws, profile.wear, wear_rng)
        draw_shaking(drawn.shaking, profile.wear.shaking, wear_rng)
        drawn.spike_per_speed = profile.wear.shaking / SPIKE_SPEED
        self._rng, self.drawn["used"] = rng, BLOCK

    def refill(self) -> int:
        """Draw more noise if all is used. Returns the ticks that it lasts for."""
        if (used := self.drawn["used"])[0] == BLOCK:
            self._rng.standard_normal(out=self.drawn["noise"][0])
            used[0] = 0
        return BLOCK - int(used[0])

    def read(self, probes: np.ndarray, t: float) -> np.ndarray:
        """One row of the plain log."""
        self.refill()
        _kernel()(self.drawn, probes, t, row := np.empty(column.WIDTH))
        return row


@compiled
def rounded(value: float, step: float) -> float:
    """To the sensor's step, then to six decimals, so that a log holds the reading exactly and briefly."""
    if step > 0.0:
        value = step * math.floor(value / step + 0.5)
    return math.floor(value * 1e6 + 0.5) / 1e6


@compiled
def measure_imu(s: Any, probes: Any, row: Array) -> None:
    rate, acc = get(probes.gyro, 0), get(probes.acc, 0)
    if s.shaking.is_on:
        rate, acc = shaken(s.shaking, rate, acc)
    rate, acc = felt_gyro(s.flaws, rate, row[column.TIME]), felt_acc(s.flaws, acc)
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
        landing = max(-dot(get(s.foot_velocity, 3 * leg), get(probes.contact_normal, 3 * leg)), 0.0)
        s.ringing[leg] = s.force_spike[leg] * (
            min(landing, HARDEST_SPIKE) * s.spike_per_speed if s.shaking.is_on else 1.0
        )
        s.shaking.blow[leg] += landing
    put(s.foot_velocity, 3 * leg, get(probes.foot_velocity, 3 * leg))
    s.air_time[leg] = 0.0 if force > 0.0 else s.air_time[leg] + DT
    pitch = probes.q[3 * leg + 1] + probes.q[3 * leg + 2] + 0.9  # From the standing pose.
    felt = force * (1.0 + s.force_tilt[leg] * pitch) + s.ringing[leg]
    s.force[leg] += smoothing(DT, s.force_lag[leg]) * (felt - s.force[leg])
    value = s.force_offset[leg] + s.force_gain[leg] * s.force[leg] + s.force_noise * row[column.FOOT_FORCE + leg]
    row[column.FOOT_FORCE + leg] = rounded(clip(value, 0.0, s.force_ceiling), s.force_step)


@compiled
def measure(memory: Array, probes: Array, t: float, row: Array) -> None:
    """`row` comes in as unit noise and leaves as the reading."""
    row[column.TIME] = t
    measure_imu(memory[0], probes[0], row)
    measure_joints(memory[0], probes[0], row)
    for leg in range(4):
        measure_foot(memory[0], probes[0], leg, row)


@compiled
def read_sensors(memory: Array, probes: Array, t: float, row: Array) -> None:
    s = memory[0]
    for k in range(column.WIDTH):
        row[k] = s.noise[s.used, k]
    s.used += 1
    measure(memory, probes, t, row)
    follow(s.attitude, t, get(row, column.GYRO), get(row, column.ACC))
    for k in range(len(row) - column.QUAT):
        row[column.QUAT + k] = rounded(s.attitude.quat[k], 0.0)


@cache
def _kernel() -> Callable[..., None]:
    memory, row = np.zeros(1, SENSOR_MEMORY), np.zeros(column.WIDTH)
    return load_kernel(read_sensors, "the sensors", memory, np.zeros(1, PROBES), 0.0, row)
