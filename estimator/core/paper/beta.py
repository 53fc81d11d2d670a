"""The β loss, minimised as a Kalman update with the noise Σ/w.

The objective is  ½‖δ‖²_P⁻¹ - (k/β) exp(-β d²/2),  with d² the squared residual under Σ. Its gradient vanishes where δ
is the Kalman correction for w = k exp(-β d²/2). Reweighting from the prior descends to the nearest such point.
"""

import math

from estimator.core.paper.measurement import LegNoise
from estimator.core.paper.update import LEG_ROWS, Update, solve
from estimator.settings import Parts
from estimator.toolkit.jit import compiled

MAX_ITERATIONS = 30
TOLERANCE = 5e-5
MAX_SCALE = 1e8
"""By here the update fits the legs exactly, and a larger k would only drown it in rounding error."""


@compiled
def loss_scale(noise: LegNoise, parts: Parts, beta: float, rows: int) -> float:
    """k. The paper's is (β+1) (2π)^(-βm/2) det(Σ)^(-β/2).

    That depends on the units of Σ and can be huge, so a weight that the covariance uses leaves it out.
    """
    if parts.weighted_covariance or not parts.beta_loss:
        return noise.share
    log_determinant = rows / LEG_ROWS * 6.0 * math.log(noise.position * noise.velocity)
    k = (beta + 1.0) * math.exp(-0.5 * beta * (rows * math.log(2.0 * math.pi) + log_determinant))
    return noise.share * min(k, MAX_SCALE)


@compiled
def beta_weight(update: Update, beta: float, rows: int, k: float) -> float:
    """exp(-β d²/2) at the minimiser, from 0 for an outlier to 1."""
    squared = 0.0
    for row in range(rows):
        squared += update.residual[row] ** 2
    weight = math.exp(-0.5 * beta * squared)
    for _ in range(MAX_ITERATIONS):
        better = math.exp(-0.5 * beta * solve(update, rows, k * weight)[1])
        if abs(better - weight) <= TOLERANCE * better:
            break  # With the weight that was just solved for, so that the update need not solve again.
        weight = better
    return weight
