"""The Kalman update on whitened rows, with the noise Σ/w.

Fill `residual` and `H`, call `project`, then `correct_mean` and `correct_covariance`.
The measurement is always zero, so the correction drives the residual towards it.
"""

import math

from estimator.core.algebra import get, get_quat, put, put_quat, quat_exp, quat_multiply
from estimator.core.jit import compiled
from estimator.core.memory import ATTITUDE, PADDED, STATES, Memory
from estimator.core.rows import add_rows, dot_rows, set_row

NEGLIGIBLE = 1e-9
"""A weight under this changes nothing."""


@compiled
def clear_rows(f: Memory, first: int, count: int) -> None:
    for row in range(first, first + count):
        for j in range(PADDED):
            f.H[row, j] = 0.0


@compiled
def project(f: Memory, rows: int) -> None:
    """H P and H P Hᵀ, skipping the zeros that make up most of H."""
    H, HP, P = f.H, f.HP, f.P
    for row in range(rows):
        set_row(HP[row], H[row, 0], P[0])
        for k in range(1, STATES):
            if H[row, k] != 0.0:
                add_rows(HP[row], (H[row, k],), (P[k],))
        for other in range(row + 1):
            f.HPH[row, other] = dot_rows(HP[row], H[other])
    f.factored_weight = math.nan


@compiled
def factorise(f: Memory, rows: int, weight: float) -> float:
    """L Lᵀ = I + w H P Hᵀ, with `solved` = L⁻¹ r. Returns the innovation's squared Mahalanobis distance, over w.

    L's diagonal is stored inverted.
    """
    L, distance, f.factored_weight = f.factor, 0.0, weight
    for i in range(rows):
        remaining = f.residual[i]
        diagonal = 1.0 + weight * f.HPH[i, i]
        for j in range(i):
            value = weight * f.HPH[i, j]
            for k in range(j):
                value -= L[i, k] * L[j, k]
            value *= L[j, j]
            L[i, j] = value
            diagonal -= value * value
            remaining -= value * f.solved[j]
        L[i, i] = 1.0 / math.sqrt(max(diagonal, 1.0))
        f.solved[i] = remaining * L[i, i]
        distance += f.solved[i] ** 2
    return distance


@compiled
def remaining_residual(f: Memory, rows: int, weight: float) -> float:
    """The squared residual that an update with this weight leaves: `solved` = (I + w H P Hᵀ)⁻¹ r."""
    factorise(f, rows, weight)
    squared = 0.0
    for i in range(rows - 1, -1, -1):
        value = f.solved[i]
        for k in range(i + 1, rows):
            value -= f.factor[k, i] * f.solved[k]
        f.solved[i] = value * f.factor[i, i]
        squared += f.solved[i] ** 2
    return squared


@compiled
def apply_correction(f: Memory) -> None:
    add_rows(f.x, (1.0,), (f.correction,))
    put_quat(f.quat, quat_multiply(quat_exp(get(f.x, ATTITUDE)), get_quat(f.quat)))
    put(f.x, ATTITUDE, (0.0, 0.0, 0.0))


@compiled
def correct_mean(f: Memory, rows: int, weight: float) -> None:
    """δ = -P Hᵀ (H P Hᵀ + I/w)⁻¹ r."""
    remaining_residual(f, rows, weight)
    set_row(f.correction, -weight * f.solved[0], f.HP[0])
    for row in range(1, rows):
        add_rows(f.correction, (-weight * f.solved[row],), (f.HP[row],))
    apply_correction(f)


@compiled
def correct_covariance(f: Memory, rows: int, weight: float) -> None:
    """P ← P - P Hᵀ (H P Hᵀ + I/w)⁻¹ H P, as P - Uᵀ U with U = √w L⁻¹ H P, which keeps P symmetric."""
    if weight < NEGLIGIBLE:
        return
    if weight != f.factored_weight:
        factorise(f, rows, weight)
    U, P, root = f.HP, f.P, math.sqrt(weight)
    for row in range(rows):
        set_row(U[row], root * f.factor[row, row], U[row])
        for earlier in range(row):
            add_rows(U[row], (-f.factor[row, earlier] * f.factor[row, row],), (U[earlier],))
    for row in range(0, rows - 2, 3):
        a, b, c = U[row], U[row + 1], U[row + 2]
        for i in range(STATES):
            if a[i] != 0.0 or b[i] != 0.0 or c[i] != 0.0:  # Swinging feet and unused states drop out.
                add_rows(P[i], (-a[i], -b[i], -c[i]), (a, b, c))
    for row in range(rows - rows % 3, rows):
        for i in range(STATES):
            add_rows(P[i], (-U[row, i],), (U[row],))


@compiled
def observe_state(f: Memory, row: int, index: int, value: float, noise: float) -> None:
    """Fill a row that measures one state directly."""
    clear_rows(f, row, 1)
    f.H[row, index] = 1.0 / noise
    f.residual[row] = (f.x[index] - value) / noise


@compiled
def gated_update(f: Memory, rows: int, gate: float) -> bool:
    """A plain Kalman update, unless the innovation's squared Mahalanobis distance exceeds the gate."""
    project(f, rows)
    if factorise(f, rows, 1.0) > gate:
        return False
    correct_mean(f, rows, 1.0)
    correct_covariance(f, rows, 1.0)
    return True
