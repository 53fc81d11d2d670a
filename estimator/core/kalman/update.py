"""The Kalman update on whitened rows, with the noise Σ/w.

Fill `residual` and `H`, call `project`, then `correct_mean` and `correct_covariance`.
The measurement is always zero, so the correction drives the residual towards it.
"""

import math
from typing import Annotated

from estimator.core.kalman.belief import ATTITUDE, HEADING, STATES, Belief, Row
from estimator.core.kalman.heading import hide_heading
from estimator.toolkit.jit import compiled, inlined
from estimator.toolkit.quaternions import get_quat, put_quat, quat_exp, quat_multiply
from estimator.toolkit.records import Array, Record
from estimator.toolkit.rows import ROW_LENGTH, add_rows, dot_each, mix_rows, set_row, subtract_squares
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
    solved: Row
    residual: Annotated[Array, ROWS]
    """It and H are divided by the noise's standard deviation."""
    HPH: Annotated[Array, (ROWS, ROWS)]
    factor: Annotated[Array, (ROWS, ROWS)]
    factored_weight: float
    """The w that `factor` holds."""


@inlined
def clear_rows(update: Update, first: int, count: int) -> None:
    for row in range(first, first + count):
        for j in range(ROW_LENGTH):
            update.H[row, j] = 0.0


@inlined
def project(belief: Belief, update: Update, rows: int) -> None:
    """H P and H P Hᵀ, skipping the zeros that make up most of H."""
    H, HP, P = update.H, update.HP, belief.P
    for row in range(rows):
        mix_rows(HP[row], H[row], P, STATES)
    for row in range(rows):
        dot_each(update.HPH[row], H, HP[row], row + 1)
    update.factored_weight = math.nan


@inlined
def replace_states(belief: Belief, update: Update, first: int, count: int) -> None:
    """Some states become those whose covariances are in `HP` and `HPH`."""
    P = belief.P
    for a in range(count):
        set_row(P[first + a], 1.0, update.HP[a])
        for b in range(a + 1):
            P[first + a, first + b] = P[first + b, first + a] = update.HPH[a, b]
    for j in range(STATES):
        if P[j, j] != 0.0 and not first <= j < first + count:
            for a in range(first, first + count):
                P[j, a] = P[a, j]


@inlined
def transform_states(belief: Belief, update: Update, first: int, count: int) -> None:
    """Some states become H x. With F for H, this is P ← F P Fᵀ of the paper's equation (21)."""
    project(belief, update, count)
    replace_states(belief, update, first, count)
    dot_each(update.solved, update.H, belief.turn, count)
    for a in range(count):
        belief.turn[first + a] = update.solved[a]


@inlined
def _eliminate(update: Update, i: int, weight: float) -> float:
    """Row i of the factors, and of L⁻¹ r. Returns its share of the distance."""
    L, remaining, diagonal = update.factor, update.residual[i], 1.0 + weight * update.HPH[i, i]
    for j in range(i):
        value = weight * update.HPH[i, j]
        for k in range(j):
            value -= L[k, i] * L[j, k]
        L[j, i], L[i, j] = value, value * L[j, j]
        diagonal -= value * L[i, j]
        remaining -= L[i, j] * update.solved[j]
    L[i, i], update.solved[i] = 1.0 / max(diagonal, 1.0), remaining
    return remaining * remaining * L[i, i]


@inlined
def _substitute(update: Update, rows: int) -> float:
    L, solved, squared = update.factor, update.solved, 0.0
    for back in range(rows):
        i = rows - 1 - back
        value = solved[i] * L[i, i]
        for k in range(back):
            value -= L[rows - 1 - k, i] * solved[rows - 1 - k]
        solved[i] = value
        squared += value * value
    return squared


@compiled
def solve(update: Update, rows: int, weight: float) -> tuple[float, float]:
    """L D Lᵀ = I + w H P Hᵀ, and `solved` = (L D Lᵀ)⁻¹ r. `factor` holds L, with 1/D on its diagonal and (L D)ᵀ above.

    Returns the innovation's squared Mahalanobis distance over w, and the squared residual that the update leaves.
    """
    update.factored_weight, distance = weight, 0.0
    if rows == LEG_ROWS:  # The usual case is spelt out, so that it compiles without loops.
        distance = _eliminate(update, 0, weight) + _eliminate(update, 1, weight) + _eliminate(update, 2, weight)
        distance += _eliminate(update, 3, weight) + _eliminate(update, 4, weight) + _eliminate(update, 5, weight)
        return distance, _substitute(update, LEG_ROWS)
    for i in range(rows):
        distance += _eliminate(update, i, weight)
    return distance, _substitute(update, rows)


@compiled
def apply_correction(belief: Belief, update: Update) -> None:
    add_rows(belief.x, (1.0,), (update.correction,))
    put_quat(belief.quat, quat_multiply(quat_exp(get(belief.x, ATTITUDE)), get_quat(belief.quat)))
    belief.turned += belief.x[HEADING]
    put(belief.x, ATTITUDE, (0.0, 0.0, 0.0))


@compiled
def correct_mean(belief: Belief, update: Update, rows: int, weight: float) -> None:
    """δ = -P Hᵀ (H P Hᵀ + I/w)⁻¹ r."""
    if weight != update.factored_weight:
        solve(update, rows, weight)
    mix_rows(update.correction, update.solved, update.HP, rows)
    set_row(update.correction, -weight, update.correction)
    apply_correction(belief, update)


@compiled
def correct_covariance(belief: Belief, update: Update, rows: int, weight: float) -> None:
    """P ← P - P Hᵀ (H P Hᵀ + I/w)⁻¹ H P, of the paper's equation (21).

    It is worked as P - Uᵀ U with U = √(w/D) L⁻¹ H P, which keeps P symmetric.
    """
    if weight < NEGLIGIBLE:
        return
    if weight != update.factored_weight:
        solve(update, rows, weight)
    U, P, L = update.HP, belief.P, update.factor
    for row in range(1, rows):
        if row % 2:
            add_rows(U[row], (-L[row, 0],), (U[0],))
        for k in range(row % 2, row, 2):  # Two at a time, to save on loads and stores.
            add_rows(U[row], (-L[row, k], -L[row, k + 1]), (U[k], U[k + 1]))
    for row in range(rows):
        set_row(U[row], math.sqrt(weight * L[row, row]), U[row])
    for row in range(0, rows - rows % LEG_ROWS, LEG_ROWS):
        subtract_squares(P, (U[row], U[row + 1], U[row + 2], U[row + 3], U[row + 4], U[row + 5]), STATES)
    for row in range(rows - rows % LEG_ROWS, rows):
        subtract_squares(P, (U[row],), STATES)


@compiled
def observe_state(belief: Belief, update: Update, row: int, index: int, value: float, noise: float) -> None:
    """Fill a row that measures one state directly."""
    clear_rows(update, row, 1)
    update.H[row, index] = 1.0 / noise
    update.residual[row] = (belief.x[index] - value) / noise


@compiled
def gated_update(belief: Belief, update: Update, rows: int, gate: float) -> bool:
    """A plain Kalman update, unless the innovation's squared Mahalanobis distance exceeds the gate."""
    hide_heading(belief, update.H, rows)
    project(belief, update, rows)
    if solve(update, rows, 1.0)[0] > gate:
        return False
    correct_mean(belief, update, rows, 1.0)
    correct_covariance(belief, update, rows, 1.0)
    return True
