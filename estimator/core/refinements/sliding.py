"""What a sliding foot still tells: it stays on the ground, and it moves neither across its shear nor with it."""

import math

from estimator.core.kalman.belief import ATTITUDE, FOOTHOLDS, VELOCITY, Belief
from estimator.core.kalman.update import Update, clear_rows, gated_update
from estimator.core.refinements.slip import Slip, angle_variance, tangential, unit
from estimator.robot import GRAVITY
from estimator.robot.model import RobotModel
from estimator.toolkit.jit import compiled
from estimator.toolkit.vectors import Vec, add, add_scaled, cross, dot, get, norm, put, scale

DOUBT_NOISE, SLIDE_NOISE = 0.15, 2.5
"""What a slide adds to the noise of a foot's velocity: m/s at an even chance, and times its own speed."""
FOOTHOLD_TIME = 0.004
"""s. Times the variance of that velocity, the random walk of its foothold."""
CORRELATION_TIME = 0.025
"""s for which the shear's error lasts."""
BALANCE_NOISE = 0.4
"""m/s. Times a foot's speed and over its share of the weight, the variance by which that speed counts as zero."""


@compiled
def let_slide(slip: Slip, belief: Belief, i: int, velocity: Vec, normal: Vec, size: float, dt: float) -> None:
    """The foothold goes with the foot and is loosened along the ground, as far as the foot is taken to slide."""
    first, chance, speed = FOOTHOLDS + 3 * i, slip.freedom, norm(get(slip.velocity, 0))
    variance = chance / (1.001 - chance) * (DOUBT_NOISE * size) ** 2 + chance * (SLIDE_NOISE * speed) ** 2
    put(belief.x, first, add_scaled(get(belief.x, first), chance * dt, tangential(velocity, normal)))
    for a in range(3):
        for b in range(3):
            plane = (1.0 if a == b else 0.0) - normal[a] * normal[b]
            belief.P[first + a, first + b] += plane * variance * FOOTHOLD_TIME * dt
    slip.velocity_noise = math.sqrt(variance)


@compiled
def slide_row(belief: Belief, update: Update, row: int, direction: Vec, speed: float, information: float) -> None:
    """The foot's speed in a direction, which turns with the estimate. So the row says nothing of the heading."""
    k = math.sqrt(information)
    clear_rows(update, row, 1)
    put(update.H[row], VELOCITY, scale(k, direction))
    put(update.H[row], ATTITUDE, scale(k, cross(direction, get(belief.x, VELOCITY))))
    update.residual[row] = k * speed


@compiled
def slide_update(
    slip: Slip, belief: Belief, update: Update, change: Vec, normal: Vec, robot: RobotModel, dt: float
) -> None:
    """`change` is the correction that the body's velocity has had since the foot's was measured.

    Friction opposes each slide in proportion to the load, and over a stride it adds up to about nothing. So the feet's
    velocities have a median of zero, weighted by load. That needs no shear, and keeps the estimate from running away.
    """
    velocity, force = add(get(slip.velocity, 0), change), get(slip.slow_force, 0)
    shear, squared = tangential(force, normal), dot(velocity, velocity)
    forwards = unit(scale(-1.0, shear) if slip.has_shear else velocity)
    along = dot(velocity, forwards)
    # The direction must not lag the velocity, so it is the latest force's. Only its size is the quieter one's.
    across = dot(normal, cross(velocity, get(slip.force, 0))) / (norm(shear) + 1e-9) if slip.has_shear else 0.0
    by_shear = 1.0 / (slip.variance + angle_variance(slip, shear) * squared)
    load = max(dot(force, normal), 0.0) / (robot.mass * GRAVITY)
    by_balance = load / (BALANCE_NOISE * robot.length_scale * math.sqrt(slip.variance + squared))
    share = slip.freedom * min(dt / CORRELATION_TIME, 1.0)
    slide_row(belief, update, 0, cross(normal, forwards), across, share * (by_shear + by_balance))
    slide_row(belief, update, 1, forwards, along, share * (by_shear + by_balance if along < 0.0 else by_balance))
    gated_update(belief, update, 2, math.inf)
