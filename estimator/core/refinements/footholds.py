"""A foothold's life: planted at touchdown, rolled and loosened through stance, forgotten at lift-off."""

from estimator.core.kalman.belief import FOOTHOLDS, Belief, forget
from estimator.core.kalman.update import Update, transform_states
from estimator.core.refinements.leg_model import Limb, count_way, position_rows
from estimator.core.refinements.noise import LegNoise
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, put_quat, quat_difference, quat_product
from estimator.toolkit.records import PerLeg, Quaternion, Record
from estimator.toolkit.vectors import Vec, add, cross, get, put


class Foothold(Record):
    calf_quat: Quaternion
    """In the world frame, at the last reading."""
    weight: float
    """From the last update."""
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
def plant(belief: Belief, update: Update, foothold: Foothold, limb: Limb, i: int, noise: LegNoise) -> None:
    """s = p + R fk, with the covariance that this sum has."""
    index = FOOTHOLDS + 3 * i
    forget(belief, index, 3)
    count_way(limb, 0.0, 0.0)
    position_rows(belief, update, limb, i, 0, 1.0)
    transform_states(belief, update, index, 3)
    put(belief.x, index, add(get(belief.x, index), get(update.residual, 0)))
    loosen(belief, i, noise.position**2 / noise.share)
    foothold.planted = foothold.known = True


@compiled
def lift(belief: Belief, foothold: Foothold, i: int) -> None:
    if foothold.planted:
        forget(belief, FOOTHOLDS + 3 * i, 3)
    foothold.planted, foothold.weight, foothold.slip = False, 0.0, 0.0


@compiled
def roll(belief: Belief, foothold: Foothold, limb: Limb, i: int, ball: Vec) -> None:
    """A ball's centre moves by θ × r n as it turns through θ. The turn comes from the angles, not from dq."""
    index, calf = FOOTHOLDS + 3 * i, quat_product(get_quat(belief.quat), get_quat(limb.leg.calf_quat))
    if foothold.planted:
        way = cross(quat_difference(calf, get_quat(foothold.calf_quat)), ball)
        put(belief.x, index, add(get(belief.x, index), way))
        put(limb.footing.moved, 0, add(get(limb.footing.moved, 0), way))
    put_quat(foothold.calf_quat, calf)


@compiled
def loosen(belief: Belief, i: int, variance: float) -> None:
    for k in range(FOOTHOLDS + 3 * i, FOOTHOLDS + 3 * i + 3):
        belief.P[k, k] += variance
