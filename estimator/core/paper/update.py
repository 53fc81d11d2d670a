"""The state filter's Kalman update on whitened rows, with the noise Σ/w.

Fill `residual` and `H`, call `project`, then `correct_mean` and `correct_covariance`.
The measurement is always zero, so the correction drives the residual towards it.
"""

import math
from typing import Annotated

from estimator.core.paper.belief import ATTITUDE, STATES, Belief, Row
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, put_quat, quat_exp, quat_multiply
from estimator.toolkit.records import Array, Record
from estimator.toolkit.rows import ROW_LENGTH, add_rows, dot_rows, set_row
from estimator.toolkit.vectors import get, put

LEG_ROWS = 6
"""A leg's residual: position, then velocity."""
ROWS = 4 * LEG_ROWS
NEGLIGIBLE = 1e-9
"""A weight under this changes nothing."""


class Update(Record):
    """The update in progress. Nothing in it outlasts a sample."""

    H: Annotated[Array, (ROWS, ROW_LENGTH)]
    HP: Annotated[Array, (ROWS, ROW_LENGTH)]
    correction: Row
    residual: Annotated[Array, ROWS]
    """It and H are divided by the noise's standard deviation."""
    HPH: Annotated[Array, (ROWS, ROWS)]
    factor: Annotated[Array, (ROWS, ROWS)]
    solved: Annotated[Array, ROWS]
    factored_weight: float
    """The w that `factor` holds."""


@compiled
def clear_rows(update: Update, first: int, count: int) -> None:
    for row in range(first, first + count):
        for j in range(ROW_LENGTH):
            update.H[row, j] = 0.0


@compiled
def project(belief: Belief, update: Update, rows: int) -> None:
    """H P and H P Hᵀ, skipping the zeros that make up most of H."""
    H, HP, P = update.H, update.HP, belief.P
    for row in range(rows):
        set_row(HP[row], H[row, 0], P[0])
        for k in range(1, STATES):
            if H[row, k] != 0.0:
                add_rows(HP[row], (H[row, k],), (P[k],))
        for other in range(row + 1):
            update.HPH[row, other] = dot_rows(HP[row], H[other])
    update.factored_weight = math.nan


@compiled
def factorise(update: Update, rows: int, weight: float) -> float:
    """L Lᵀ = I + w H P Hᵀ, with `solved` = L⁻¹ r. Returns the innovation's squared Mahalanobis distance, over w.

    L's diagonal is stored inverted.
    """
    L, distance, update.factored_weight = update.factor, 0.0, weight
    for i in range(rows):
        remaining = update.residual[i]
        diagonal = 1.0 + weight * update.HPH[i, i]
        for j in range(i):
            value = weight * update.HPH[i, j]
            for k in range(j):
                value -= L[i, k] * L[j, k]
            value *= L[j, j]
            L[i, j] = value
            diagonal -= value * value
            remaining -= value * update.solved[j]
        L[i, i] = 1.0 / math.sqrt(max(diagonal, 1.0))
        update.solved[i] = remaining * L[i, i]
        distance += update.solved[i] ** 2
    return distance


@compiled
def remaining_residual(update: Update, rows: int, weight: float) -> float:
    """The squared residual that an update with this weight leaves: `solved` = (I + w H P Hᵀ)⁻¹ r."""
    factorise(update, rows, weight)
    squared = 0.0
    for i in range(rows - 1, -1, -1):
        value = update.solved[i]
        for k in range(i + 1, rows):
            value -= update.factor[k, i] * update.solved[k]
        update.solved[i] = value * update.factor[i, i]
        squared += update.solved[i] ** 2
    return squared


@compiled
def apply_correction(belief: Belief, update: Update) -> None:
    add_rows(belief.x, (1.0,), (update.correction,))
    put_quat(belief.quat, quat_multiply(quat_exp(get(belief.x, ATTITUDE)), get_quat(belief.quat)))
    put(belief.x, ATTITUDE, (0.0, 0.0, 0.0))


@compiled
def correct_mean(belief: Belief, update: Update, rows: int, weight: float) -> None:
    """δ = -P Hᵀ (H P Hᵀ + I/w)⁻¹ r."""
    remaining_residual(update, rows, weight)
    set_row(update.correction, -weight * update.solved[0], update.HP[0])
    for row in range(1, rows):
        add_rows(update.correction, (-weight * update.solved[row],), (update.HP[row],))
    apply_correction(belief, update)


@compiled
def correct_covariance(belief: Belief, update: Update, rows: int, weight: float) -> None:
    """P ← P - P Hᵀ (H P Hᵀ + I/w)⁻¹ H P, as P - Uᵀ U with U = √w L⁻¹ H P, which keeps P symmetric."""
    if weight < NEGLIGIBLE:
        return
    if weight != update.factored_weight:
        factorise(update, rows, weight)
    U, P, root = update.HP, belief.P, math.sqrt(weight)
    for row in range(rows):
        set_row(U[row], root * update.factor[row, row], U[row])
        for earlier in range(row):
            add_rows(U[row], (-update.factor[row, earlier] * update.factor[row, row],), (U[earlier],))
    for row in range(0, rows - 2, 3):
        a, b, c = U[row], U[row + 1], U[row + 2]
        for i in range(STATES):
            if a[i] != 0.0 or b[i] != 0.0 or c[i] != 0.0:  # Swinging feet and unused states drop out.
                add_rows(P[i], (-a[i], -b[i], -c[i]), (a, b, c))
    for row in range(rows - rows % 3, rows):
        for i in range(STATES):
            add_rows(P[i], (-U[row, i],), (U[row],))


@compiled
def observe_state(belief: Belief, update: Update, row: int, index: int, value: float, noise: float) -> None:
    """Fill a row that measures one state directly."""
    clear_rows(update, row, 1)
    update.H[row, index] = 1.0 / noise
    update.residual[row] = (belief.x[index] - value) / noise


@compiled
def gated_update(belief: Belief, update: Update, rows: int, gate: float) -> bool:
    """A plain Kalman update, unless the innovation's squared Mahalanobis distance exceeds the gate."""
    project(belief, update, rows)
    if factorise(update, rows, 1.0) > gate:
        return False
    correct_mean(belief, update, rows, 1.0)
    correct_covariance(belief, update, rows, 1.0)
    return True
