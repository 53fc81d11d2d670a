"""The state as users get it: the base's, not the IMU's."""

import math
from typing import Any

import numpy as np

from estimator.core import status
from estimator.core.algebra import Array, apply, cross, get, get_quat, put, put_quat, rotation_matrix, sub
from estimator.core.jit import compiled
from estimator.core.measurement import calf_length
from estimator.core.memory import ACC_BIAS, ATTITUDE, FOOTHOLDS, GYRO_BIAS, POSITION, REPORTED, VELOCITY, Memory
from estimator.robot import IMU_POSITION

OUTPUT = np.dtype(
    [
        ("t", "f8"),
        ("position", "f8", 3),
        ("velocity", "f8", 3),
        ("quat_wxyz", "f8", 4),
        ("angular_velocity", "f8", 3),
        ("calf_length", "f8", 4),
        ("weight", "f8", 4),
        # Single precision is ample for these, and an hour of them must fit in memory.
        ("gyro_bias", "f4", 3),
        ("acc_bias", "f4", 3),
        ("footholds", "f4", (4, 3)),
        ("position_std", "f4", 3),
        ("velocity_std", "f4", 3),
        ("attitude_std", "f4", 3),
        ("contact", "u1", 4),
        ("status", "u1"),
    ],
    align=True,
)

UNCERTAIN_SPEED = 0.15
"""m/s."""
LINGER = 0.3
"""s for which a gap or a lock-out is still reported."""
LASTING = status.GAP | status.LOCKED_OUT


@compiled
def assess(f: Memory) -> None:
    """Add the reasons for distrust that outlast one sample."""
    if not f.started or (f.forced_time > 0.0 and not f.still and f.unsure_time <= 0.0):
        f.status |= status.STARTING
    for k in range(3):
        if f.P[VELOCITY + k, VELOCITY + k] > UNCERTAIN_SPEED**2:
            f.status |= status.UNCERTAIN
    if f.status & LASTING:
        f.unsure_time, f.lasting = LINGER, f.status & LASTING
    elif f.unsure_time > 0.0:
        f.unsure_time -= f.dt
        f.status |= f.lasting


@compiled
def write_state(f: Memory, out: Any) -> None:
    rotation = rotation_matrix(get_quat(f.quat))
    rate = sub(get(f.gyro, 0), get(f.x, GYRO_BIAS))
    position = sub(get(f.x, POSITION), apply(rotation, IMU_POSITION))
    out.t = f.reading[0] if math.isfinite(f.reading[0]) else f.t
    put(out.position, 0, position if f.started else (0.0, 0.0, 0.0))
    put(out.velocity, 0, sub(get(f.x, VELOCITY), apply(rotation, cross(rate, IMU_POSITION))))
    put_quat(out.quat_wxyz, get_quat(f.quat))
    put(out.angular_velocity, 0, rate)
    for k in range(3):
        out.gyro_bias[k] = f.x[GYRO_BIAS + k]
        out.acc_bias[k] = f.x[ACC_BIAS + k]
        out.position_std[k] = math.sqrt(max(f.P[POSITION + k, POSITION + k], 0.0))
        out.velocity_std[k] = math.sqrt(max(f.P[VELOCITY + k, VELOCITY + k], 0.0))
        out.attitude_std[k] = math.sqrt(max(f.P[ATTITUDE + k, ATTITUDE + k], 0.0))
    for i in range(4):
        out.calf_length[i] = calf_length(f, f.x, i)
        out.weight[i] = f.legs[i].weight
        out.contact[i] = f.legs[i].contact
        for k in range(3):
            out.footholds[i, k] = f.x[FOOTHOLDS + 3 * i + k]
    out.status = f.status


@compiled
def write_covariance(f: Memory, covariance: Array) -> None:
    for i in range(REPORTED):
        for j in range(REPORTED):
            covariance[i, j] = f.P[i, j]
