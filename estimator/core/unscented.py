"""Sigma points for the UKF-OR baseline: 2n points at ±√3 standard deviations, in the error state."""

import math
from typing import Annotated

from estimator.core.kalman.belief import ATTITUDE, HEADING, MOVING, POSITION, STATES, Belief, Row, Square
from estimator.core.kalman.update import LEG_ROWS, Update, apply_correction, replace_states
from estimator.core.paper.measurement import velocity_residual
from estimator.core.refinements.inertial import ImuStep, move
from estimator.core.refinements.leg_model import Limb, leg_velocity, position_residual, world_foot
from estimator.core.refinements.noise import LegNoise
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, put_quat, quat_difference, quat_exp, quat_multiply, rotation_matrix
from estimator.toolkit.records import Array, Quaternion, Record
from estimator.toolkit.rows import ROW_LENGTH, add_rows, set_row
from estimator.toolkit.vectors import Vec, get, put, scale

SIGMA_POINTS = 2 * STATES
SPREAD = math.sqrt(3.0)
POINT_WEIGHT = 1.0 / (2.0 * SPREAD**2)
"""The centre takes the rest. Covariances are taken about the centre's image, which keeps them positive."""


class SigmaPoints(Record):
    """A workspace."""

    root: Square
    images: Annotated[Array, (SIGMA_POINTS, ROW_LENGTH)]
    point: Row
    point_quat: Quaternion


@compiled
def covariance_root(belief: Belief, sigma: SigmaPoints) -> None:
    """Rows of `root` with rootᵀ root = P. A state known exactly gets a row of zeros."""
    root = sigma.root
    for i in range(STATES):
        set_row(root[i], 1.0, belief.P[i])
        for k in range(i):
            add_rows(root[i], (-root[k, i],), (root[k],))
        factor = 1.0 / math.sqrt(root[i, i]) if root[i, i] > 1e-13 * belief.P[i, i] else 0.0
        set_row(root[i], factor, root[i])
        for j in range(i):
            root[i, j] = 0.0


@compiled
def place_point(belief: Belief, sigma: SigmaPoints, point: int) -> float:
    """Without its turn about the vertical, which f and h must not see. Returns that turn."""
    spread, root = -SPREAD if point % 2 else SPREAD, sigma.root[point // 2]
    set_row(sigma.point, 1.0, belief.x)
    add_rows(sigma.point, (spread, -spread * root[HEADING]), (root, belief.turn))
    put_quat(sigma.point_quat, quat_multiply(quat_exp(get(sigma.point, ATTITUDE)), get_quat(belief.quat)))
    return spread * root[HEADING]


@compiled
def cross_covariance(update: Update, sigma: SigmaPoints, count: int) -> None:
    """From the first `count` columns of `images`: their covariance with the state in HP, their own in HPH."""
    for row in range(count):
        set_row(update.HP[row], 0.0, sigma.point)
        for k in range(STATES):
            slope = POINT_WEIGHT * SPREAD * (sigma.images[2 * k, row] - sigma.images[2 * k + 1, row])
            add_rows(update.HP[row], (slope,), (sigma.root[k],))
        for other in range(row + 1):
            total = 0.0
            for point in range(SIGMA_POINTS):
                total += sigma.images[point, row] * sigma.images[point, other]
            update.HPH[row, other] = POINT_WEIGHT * total
    update.factored_weight = math.nan


@compiled
def mean_image(sigma: SigmaPoints, column: int) -> float:
    total = 0.0
    for point in range(SIGMA_POINTS):
        total += sigma.images[point, column]
    return POINT_WEIGHT * total


@compiled
def unscented_predict(belief: Belief, update: Update, sigma: SigmaPoints, step: ImuStep) -> None:
    """Pass the sigma points through f."""
    covariance_root(belief, sigma)
    set_row(update.correction, 1.0, belief.x)
    put_quat(sigma.point_quat, get_quat(belief.quat))
    move(update.correction, sigma.point_quat, step)
    centre = get_quat(sigma.point_quat)
    for point in range(SIGMA_POINTS):
        turned = place_point(belief, sigma, point)
        move(sigma.point, sigma.point_quat, step)
        for j in range(ATTITUDE):
            sigma.images[point, j] = sigma.point[j] - update.correction[j]
        put(sigma.images[point], ATTITUDE, quat_difference(get_quat(sigma.point_quat), centre))
        add_rows(sigma.images[point], (turned,), (belief.turn,))
    cross_covariance(update, sigma, MOVING)
    put_quat(belief.quat, centre)
    for i in range(ROW_LENGTH):
        belief.x[i] = update.correction[i]
        update.correction[i] = mean_image(sigma, i) if i < MOVING else 0.0
    replace_states(belief, update, POSITION, MOVING)
    turned = belief.turned  # The mean's shift is part of the prediction.
    apply_correction(belief, update)
    belief.turned = turned


@compiled
def unscented_project(
    belief: Belief, update: Update, sigma: SigmaPoints, limb: Limb, i: int, gyro: Vec, unbiased: bool, noise: LegNoise
) -> None:
    """Pass the sigma points through one leg's h. It stands in for `project`, once the rows are filled."""
    velocity_noise = noise.velocity + limb.slip.velocity_noise
    covariance_root(belief, sigma)
    for point in range(SIGMA_POINTS):
        place_point(belief, sigma, point)
        x, rotation, image = sigma.point, rotation_matrix(get_quat(sigma.point_quat)), sigma.images[point]
        foot, velocity = world_foot(x, rotation, limb), leg_velocity(x, rotation, limb.leg, gyro, unbiased)
        put(image, 0, scale(1.0 / noise.position, position_residual(x, foot, limb, i)))
        put(image, 3, scale(1.0 / velocity_noise, velocity_residual(x, velocity, get(limb.footing.velocity, 0))))
        for row in range(LEG_ROWS):
            image[row] -= update.residual[row]
    cross_covariance(update, sigma, LEG_ROWS)
    for row in range(LEG_ROWS):
        update.residual[row] += mean_image(sigma, row)
