"""Keep the heading unobservable, as it is: turning the whole state about the vertical changes no reading.

An EKF loses that, because the direction of this turn among the errors, N = (z × p, z × v, z, z × s), moves with each
correction, and the next update takes the difference for information. So the filter keeps N beside P. Every H is made
to have H N = 0, and P is carried along as N moves. That is the invariant EKF's remedy, for the one axis that needs it.

In the published filters N stays zero, and then nothing here has any effect.
"""

import math

from estimator.core.kalman.belief import FOOTHOLDS, HEADING, POSITION, STATES, VELOCITY, Belief
from estimator.toolkit.jit import compiled, inlined
from estimator.toolkit.records import Array
from estimator.toolkit.rows import add_rows, dot_rows, set_row


@compiled
def write_turn(belief: Belief, turn: Array) -> None:
    """N at the present state."""
    x = belief.x
    set_row(turn, 0.0, belief.turn)
    turn[HEADING] = 1.0
    for k in (POSITION, VELOCITY, FOOTHOLDS, FOOTHOLDS + 3, FOOTHOLDS + 6, FOOTHOLDS + 9):
        if belief.P[k, k] != 0.0:
            turn[k], turn[k + 1] = -x[k + 1], x[k]


@inlined
def hide_heading(belief: Belief, H: Array, rows: int) -> None:
    for row in range(rows):
        H[row, HEADING] -= dot_rows(H[row], belief.turn)


@compiled
def carry_covariance(belief: Belief, u: Array, w: Array) -> None:
    """P ← T P Tᵀ, where T adds the change of N times the heading's error. The two rows are a workspace."""
    P = belief.P
    if belief.turn[HEADING] == 0.0:
        return
    write_turn(belief, u)
    add_rows(u, (-1.0,), (belief.turn,))
    add_rows(belief.turn, (1.0,), (u,))
    set_row(w, 1.0, P[HEADING])
    add_rows(w, (0.5 * P[HEADING, HEADING],), (u,))
    for k in range(STATES):
        if P[k, k] != 0.0:
            add_rows(P[k], (u[k], w[k]), (w, u))


@compiled
def loosen_heading(belief: Belief, u: Array, variance: float) -> None:
    """Let the robot and its footholds turn about where it is, which no update sees. The row is a workspace."""
    write_turn(belief, u)
    x, y = u[POSITION], u[POSITION + 1]
    for k in (POSITION, FOOTHOLDS, FOOTHOLDS + 3, FOOTHOLDS + 6, FOOTHOLDS + 9):
        if belief.P[k, k] != 0.0:
            u[k], u[k + 1] = u[k] - x, u[k + 1] - y
    for k in range(FOOTHOLDS + 12):
        if u[k] != 0.0:
            add_rows(belief.P[k], (variance * u[k],), (u,))


@compiled
def own_velocity_std(belief: Belief) -> float:
    """Per horizontal axis, less the part that is the heading's. That grows without bound, and moves no stuck foot."""
    P, x, y = belief.P, VELOCITY, VELOCITY + 1
    vx, vy = belief.x[x], belief.x[y]
    turned = 2.0 * (vy * P[x, HEADING] - vx * P[y, HEADING]) + (vx**2 + vy**2) * P[HEADING, HEADING]
    return math.sqrt(0.5 * max(P[x, x] + P[y, y] + turned, 0.0))
