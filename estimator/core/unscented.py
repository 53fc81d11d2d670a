"""Sigma points for UKF-OR's state filter: 2n points at ±√3 standard deviations, in the error state."""

import math

from estimator.core.algebra import (
    Vec,
    get,
    get_quat,
    put,
    put_quat,
    quat_difference,
    quat_exp,
    quat_multiply,
    rotation_matrix,
    scale,
)
from estimator.core.jit import compiled
from estimator.core.measurement import position_residual, velocity_residual
from estimator.core.memory import ATTITUDE, LEG_ROWS, MOVING, PADDED, RIGID_STATES, SIGMA_POINTS, Memory
from estimator.core.propagation import move
from estimator.core.rows import add_rows, set_row
from estimator.core.update import apply_correction

SPREAD = math.sqrt(3.0)
POINT_WEIGHT = 1.0 / (2.0 * SPREAD**2)
"""The centre takes the rest. Covariances are taken about the centre's image, which keeps them positive."""


@compiled
def covariance_root(f: Memory) -> None:
    """Rows of `root` with rootᵀ root = P. A state known exactly gets a row of zeros."""
    root = f.root
    for i in range(RIGID_STATES):
        set_row(root[i], 1.0, f.P[i])
        for k in range(i):
            add_rows(root[i], (-root[k, i],), (root[k],))
        factor = 1.0 / math.sqrt(root[i, i]) if root[i, i] > 1e-13 * f.P[i, i] else 0.0
        set_row(root[i], factor, root[i])
        for j in range(i):
            root[i, j] = 0.0


@compiled
def place_point(f: Memory, point: int) -> None:
    set_row(f.point, 1.0, f.x)
    add_rows(f.point, (-SPREAD if point % 2 else SPREAD,), (f.root[point // 2],))
    put_quat(f.point_quat, quat_multiply(quat_exp(get(f.point, ATTITUDE)), get_quat(f.quat)))


@compiled
def cross_covariance(f: Memory, count: int) -> None:
    """From the first `count` columns of `images`: their covariance with the state in HP, their own in HPH."""
    for row in range(count):
        set_row(f.HP[row], 0.0, f.x)
        for k in range(RIGID_STATES):
            slope = POINT_WEIGHT * SPREAD * (f.images[2 * k, row] - f.images[2 * k + 1, row])
            add_rows(f.HP[row], (slope,), (f.root[k],))
        for other in range(row + 1):
            total = 0.0
            for point in range(SIGMA_POINTS):
                total += f.images[point, row] * f.images[point, other]
            f.HPH[row, other] = POINT_WEIGHT * total
    f.factored_weight = math.nan


@compiled
def mean_image(f: Memory, column: int) -> float:
    total = 0.0
    for point in range(SIGMA_POINTS):
        total += f.images[point, column]
    return POINT_WEIGHT * total


@compiled
def unscented_predict(f: Memory, gyro: Vec, acc: Vec) -> None:
    """Pass the sigma points through f."""
    covariance_root(f)
    set_row(f.correction, 1.0, f.x)
    put_quat(f.point_quat, get_quat(f.quat))
    move(f.correction, f.point_quat, gyro, acc, f.dt)
    centre = get_quat(f.point_quat)
    for point in range(SIGMA_POINTS):
        place_point(f, point)
        move(f.point, f.point_quat, gyro, acc, f.dt)
        for j in range(ATTITUDE):
            f.images[point, j] = f.point[j] - f.correction[j]
        put(f.images[point], ATTITUDE, quat_difference(get_quat(f.point_quat), centre))
    cross_covariance(f, MOVING)
    put_quat(f.quat, centre)
    for i in range(PADDED):
        f.x[i] = f.correction[i]
        f.correction[i] = mean_image(f, i) if i < MOVING else 0.0
    for i in range(MOVING):
        for j in range(RIGID_STATES):
            f.P[i, j] = f.P[j, i] = f.HP[i, j] if j >= MOVING else f.HPH[max(i, j), min(i, j)]
    apply_correction(f)


@compiled
def unscented_project(f: Memory, i: int) -> None:
    """Pass the sigma points through one leg's h. It stands in for `project`, after `stack_legs`."""
    covariance_root(f)
    for point in range(SIGMA_POINTS):
        place_point(f, point)
        rotation, image = rotation_matrix(get_quat(f.point_quat)), f.images[point]
        put(image, 0, scale(1.0 / f.position_noise, position_residual(f, f.point, rotation, i)))
        put(image, 3, scale(1.0 / f.velocity_noise, velocity_residual(f, f.point, rotation, i)))
        for row in range(LEG_ROWS):
            image[row] -= f.residual[row]
    cross_covariance(f, LEG_ROWS)
    for row in range(LEG_ROWS):
        f.residual[row] += mean_image(f, row)
