"""A foothold's life: planted at touchdown, rolled and loosened through stance, forgotten at lift-off."""

from estimator.core.paper.belief import FOOTHOLDS, STATES, Belief, forget
from estimator.core.paper.calves import Calf
from estimator.core.paper.measurement import Give, LegNoise, position_rows
from estimator.core.paper.update import Update, clear_rows, project
from estimator.core.sensing.legs import Leg
from estimator.settings import Parts, Settings
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, put_quat, quat_difference, quat_multiply
from estimator.toolkit.records import PerLeg, Quaternion, Record, Vector
from estimator.toolkit.vectors import ZERO, Vec, add, cross, get, put


class Foothold(Record):
    calf_quat: Quaternion
    """In the world frame, at the last reading."""
    rolled: Vector
    """The way that the foot has rolled since it was planted."""
    # From the last update.
    weight: float
    slip: float
    """1 - weight, but 0 before a foothold's first update."""
    age: float
    """s since touchdown."""
    planted: bool
    """It is in the state."""
    known: bool
    """It is, or has been."""


@compiled
def supported(footholds: PerLeg[Foothold]) -> bool:
    return footholds[0].planted or footholds[1].planted or footholds[2].planted or footholds[3].planted


@compiled
def plant(belief: Belief, update: Update, leg: Leg, calf: Calf, give: Give, i: int, noise: LegNoise) -> None:
    """s = p + R fk, with the covariance that this sum has."""
    P, index = belief.P, FOOTHOLDS + 3 * i
    forget(belief, index, 3)
    clear_rows(update, 0, 3)
    position_rows(belief, update, leg, calf, give, i, 0, 1.0)
    project(belief, update, 3)
    put(belief.x, index, add(get(belief.x, index), get(update.residual, 0)))
    for a in range(3):
        for j in range(STATES):
            P[index + a, j] = P[j, index + a] = update.HP[a, j]
    for a in range(3):
        for b in range(a + 1):
            P[index + a, index + b] = P[index + b, index + a] = update.HPH[a, b]
        P[index + a, index + a] += noise.position**2 / noise.share


@compiled
def lift(belief: Belief, foothold: Foothold, i: int) -> None:
    if foothold.planted:
        forget(belief, FOOTHOLDS + 3 * i, 3)
    foothold.planted, foothold.weight, foothold.slip = False, 0.0, 0.0


@compiled
def roll(belief: Belief, foothold: Foothold, leg: Leg, i: int, ball: Vec) -> None:
    """A ball's centre moves by θ × r n as it turns through θ. The turn comes from the angles, not from dq."""
    index, calf = FOOTHOLDS + 3 * i, quat_multiply(get_quat(belief.quat), get_quat(leg.calf_quat))
    if foothold.planted:
        way = cross(quat_difference(calf, get_quat(foothold.calf_quat)), ball)
        put(belief.x, index, add(get(belief.x, index), way))
        put(foothold.rolled, 0, add(get(foothold.rolled, 0), way))
    else:
        put(foothold.rolled, 0, ZERO)
    put_quat(foothold.calf_quat, calf)


@compiled
def loosen(
    belief: Belief,
    foothold: Foothold,
    i: int,
    noise: LegNoise,
    settings: Settings,
    parts: Parts,
    still: bool,
    dt: float,
) -> None:
    """The foothold's random walk: none at rest, and more for a foot whose weight says that it slides."""
    density = 0.0 if still and parts.standstill else noise.foothold**2
    slip = (settings.slip_noise * foothold.slip**2) ** 2 if parts.weighted_covariance else 0.0
    for k in range(FOOTHOLDS + 3 * i, FOOTHOLDS + 3 * i + 3):
        belief.P[k, k] += (density + slip) * dt
