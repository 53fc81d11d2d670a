"""The β loss, minimised as a Kalman update with the noise Σ/w.

The objective is  ½‖δ‖²_P⁻¹ - (k/β) exp(-β d²/2),  with d² the squared residual under Σ. Its gradient vanishes where δ
is the Kalman correction for w = k exp(-β d²/2). Reweighting from the prior descends to the nearest such point.
"""

import math

from estimator.core.jit import compiled
from estimator.core.memory import LEG_ROWS, Memory
from estimator.core.update import remaining_residual

MAX_ITERATIONS = 30
TOLERANCE = 1e-4
MAX_SCALE = 1e8
"""By here the update fits the legs exactly, and a larger k would only drown it in rounding error."""


@compiled
def loss_scale(f: Memory, rows: int) -> float:
    """k. The paper's is (β+1) (2π)^(-βm/2) det(Σ)^(-β/2).

    That depends on the units of Σ and can be huge, so a weight that the covariance uses leaves it out.
    """
    s = f.settings
    if f.parts.weighted_covariance or not f.parts.beta_loss:
        return f.share
    log_determinant = rows / LEG_ROWS * 6.0 * math.log(f.position_noise * f.velocity_noise)
    k = (s.beta + 1.0) * math.exp(-0.5 * s.beta * (rows * math.log(2.0 * math.pi) + log_determinant))
    return f.share * min(k, MAX_SCALE)


@compiled
def beta_weight(f: Memory, rows: int, k: float) -> float:
    """exp(-β d²/2) at the minimiser, from 0 for an outlier to 1."""
    squared = 0.0
    for row in range(rows):
        squared += f.residual[row] ** 2
    weight = math.exp(-0.5 * f.settings.beta * squared)
    for _ in range(MAX_ITERATIONS):
        previous = weight
        weight = math.exp(-0.5 * f.settings.beta * remaining_residual(f, rows, k * weight))
        if abs(weight - previous) <= TOLERANCE * weight:
            break
    return weight
