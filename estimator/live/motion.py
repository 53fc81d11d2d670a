"""The numbers in the odometry and its transforms, by REP-103 and REP-105. `go2_node` runs this code too."""

import math
from typing import Annotated

import numpy as np

from estimator.core.kalman.belief import ATTITUDE, GYRO_BIAS, POSITION, REPORTED, VELOCITY
from estimator.core.kernels import SNAPSHOT, Snapshot
from estimator.core.output import Output
from estimator.state import State
from estimator.toolkit.c_functions import from_python
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import (
    Quat,
    get_quat,
    put_quat,
    quat_about,
    quat_conjugate,
    quat_multiply,
    quat_rotate,
    roll_pitch_yaw,
    rotation_matrix,
)
from estimator.toolkit.records import Array, Quaternion, Record, Vector, dtype_of
from estimator.toolkit.vectors import UP, Vec, apply_transposed, cross, get, put

UNTRUSTED_VARIANCE = 100.0
"""Added to each variance of a state that is not trusted, so that a filter downstream passes over it."""
GYRO_VARIANCE, ACC_VARIANCE = 0.012**2, 0.1**2
"""Of one reading."""


class Motion(Record):
    """Each covariance is linear, then angular."""

    body_velocity: Vector
    pose_covariance: Annotated[Array, (6, 6)]
    """About the world's axes."""
    odom_covariance: Annotated[Array, (6, 6)]
    """The same about the odometry's."""
    twist_covariance: Annotated[Array, (6, 6)]
    """In the body frame."""
    twist_jacobian: Annotated[Array, (6, REPORTED)]
    footprint_position: Vector
    footprint_quat_wxyz: Quaternion
    """In the base frame: the ground straight below it, level and with its heading."""


@compiled
def write_motion(estimate: Snapshot, out: Motion) -> None:
    state, P, J = estimate.state, estimate.covariance, out.twist_jacobian
    quat, velocity = get_quat(state.quat_wxyz), get(state.velocity, 0)
    rotation = rotation_matrix(quat)
    put(out.body_velocity, 0, apply_transposed(rotation, velocity))
    put(out.footprint_position, 0, apply_transposed(rotation, (0.0, 0.0, -state.height)))
    put_quat(out.footprint_quat_wxyz, quat_multiply(quat_conjugate(quat), quat_about(UP, roll_pitch_yaw(quat)[2])))

    J[:] = 0.0
    for i in range(3):
        put(J[i], VELOCITY, rotation[i])  # The body's axis i, in the world.
        put(J[i], ATTITUDE, cross(rotation[i], velocity))
        J[3 + i, GYRO_BIAS + i] = -1.0
    pose = (POSITION, POSITION + 1, POSITION + 2, ATTITUDE, ATTITUDE + 1, ATTITUDE + 2)
    for i in range(6):
        for j in range(6):
            out.pose_covariance[i, j] = P[pose[i], pose[j]]
            out.twist_covariance[i, j] = _product(J[i], P, J[j])
        extra = UNTRUSTED_VARIANCE if state.status else 0.0
        out.pose_covariance[i, i] += extra
        out.twist_covariance[i, i] += extra + (GYRO_VARIANCE if i >= 3 else 0.0)
    _turn_covariance(out.pose_covariance, in_odom(state)[1], out.odom_covariance)


@compiled
def in_odom(state: Output) -> tuple[Vec, Quat]:
    """The position in the odometry's frame, and the turn from the world's to that. Without one, they are the same."""
    if math.isnan(state.odom_position[0] + state.odom_quat_wxyz[0]):
        return get(state.position, 0), (1.0, 0.0, 0.0, 0.0)
    turn = quat_multiply(get_quat(state.odom_quat_wxyz), quat_conjugate(get_quat(state.quat_wxyz)))
    return get(state.odom_position, 0), turn


@compiled
def _turn_covariance(covariance: Array, turn: Quat, out: Array) -> None:
    for i in range(6):
        for j in (0, 3):
            put(out[i], j, quat_rotate(turn, get(covariance[i], j)))
    for j in range(6):
        for i in (0, 3):
            out[i, j], out[i + 1, j], out[i + 2, j] = quat_rotate(turn, (out[i, j], out[i + 1, j], out[i + 2, j]))


@compiled
def _product(a: Array, P: Array, b: Array) -> float:
    """aᵀ P b."""
    total = 0.0
    for i in range(REPORTED):
        if a[i] != 0.0:
            for j in range(REPORTED):
                total += a[i] * P[i, j] * b[j]
    return total


def snapshot_of(state: State) -> Array:
    snapshot = np.empty(1, SNAPSHOT)
    snapshot["state"] = state.records
    snapshot["covariance"] = math.nan if state.covariance is None else state.covariance
    return snapshot


def motion_of(state: State) -> np.void:
    """A `Motion`, whose fields are read by name."""
    if state.covariance is None:
        raise ValueError("odometry needs a state with its covariance, and this one has none")
    motion = np.empty(1, dtype_of(Motion))
    from_python(write_motion)(snapshot_of(state), motion)
    return motion[0]
