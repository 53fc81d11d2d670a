"""The β loss, minimised as a Kalman update with the noise Σ/w.

Equation (22) minimises  ½‖δ‖²_P⁻¹ - (k/β) exp(-β d²/2),  with d² the squared residual under Σ. Its gradient vanishes
where δ is the Kalman correction for w = k exp(-β d²/2). Reweighting from the prior descends to the nearest such point.
"""

import math

from estimator.core.kalman.update import Update, solve
from estimator.toolkit.jit import compiled

MAX_ITERATIONS = 30
TOLERANCE = 5e-5
MAX_SCALE = 1e8
"""By here the update fits the legs exactly, and a larger k would only drown it in rounding error."""


@compiled
def normaliser(beta: float, rows: int, position_noise: float, velocity_noise: float) -> float:
    """The factor in equation (19): k = (β+1) (2π)^(-βm/2) det(Σ)^(-β/2), for m rows."""
    log_determinant = rows * math.log(position_noise * velocity_noise)
    return min((beta + 1.0) * math.exp(-0.5 * beta * (rows * math.log(2.0 * math.pi) + log_determinant)), MAX_SCALE)


@compiled
def prior_weight(update: Update, beta: float, rows: int) -> float:
    """exp(-β d²/2) of equation (19), before any correction: from 0 for an outlier to 1."""
    squared = 0.0
    for row in range(rows):
        squared += update.residual[row] ** 2
    return math.exp(-0.5 * beta * squared)


@compiled
def minimise(update: Update, beta: float, rows: int, k: float, weight: float) -> tuple[float, float]:
    """Descend from a first weight to a minimum of equation (22). Returns the weight there, and the objective β/k J."""
    prior_loss = 0.0
    for _ in range(MAX_ITERATIONS):
        innovation, left = solve(update, rows, k * weight)
        better, prior_loss = math.exp(-0.5 * beta * left), 0.5 * weight * (innovation - left)
        if abs(better - weight) <= TOLERANCE * better:
            break  # With the weight that was just solved for, so that the update need not solve again.
        weight = better
    return weight, beta * prior_loss - weight
