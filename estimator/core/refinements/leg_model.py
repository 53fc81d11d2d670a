"""The paper's h for a real leg, whose foot moves on the ground, whose springs lag, and whose sensors have errors."""

from typing import Annotated

from estimator.core.kalman.belief import GYRO_BIAS, JOINT_LAG, LEG_STATES, PLUNGE, VEER, Belief
from estimator.core.kalman.update import Update, clear_rows
from estimator.core.paper import measurement
from estimator.core.paper.calves import Calf
from estimator.core.refinements.compliance import Strain
from estimator.core.refinements.ground import Footing
from estimator.core.refinements.motors import Swing
from estimator.core.refinements.slip import Slip
from estimator.core.sensing.legs import Leg
from estimator.toolkit.jit import compiled, inlined
from estimator.toolkit.quaternions import get_quat, rotation_matrix
from estimator.toolkit.records import Array, Record, Vector
from estimator.toolkit.vectors import Mat, Vec, add_scaled, apply, apply_transposed, get, put, scale, skew, sub


class Limb(Record):
    """All that is known of one leg, but for its foothold."""

    leg: Leg
    calf: Calf
    strain: Strain
    footing: Footing
    slip: Slip
    swing: Swing
    read_with: Annotated[Array, LEG_STATES]
    foot_by: Annotated[Array, (LEG_STATES, 3)]
    """The legs' states that the foot was placed with, and its derivatives by them, in the base frame."""
    walked: float
    turned: float
    """By the body since the foot was planted, in metres of a GO2 and in rad."""
    resting_foot: Vector
    resting: bool
    """R fk when the robot came to rest. H is then held at it, for the reason given in `inertial.py`."""


@compiled
def count_way(limb: Limb, walked: float, turned: float) -> None:
    """Since the foot was planted. A veer turns the foot about the base's z, in proportion to both."""
    limb.walked, limb.turned, around = walked, turned, (-limb.leg.foot[1], limb.leg.foot[0], 0.0)
    put(limb.foot_by[VEER - JOINT_LAG], 0, scale(walked, around))
    put(limb.foot_by[VEER + 1 - JOINT_LAG], 0, scale(turned, around))


@compiled
def world_foot(x: Array, rotation: Mat, limb: Limb) -> Vec:
    """R fk, with the legs' states as they are now."""
    foot = get(limb.leg.foot, 0)
    for k in range(LEG_STATES):
        foot = add_scaled(foot, x[JOINT_LAG + k] - limb.read_with[k], get(limb.foot_by[k], 0))
    return apply(rotation, foot)


@compiled
def position_residual(x: Array, foot: Vec, limb: Limb, i: int) -> Vec:
    return add_scaled(measurement.position_residual(x, foot, i), -x[PLUNGE], get(limb.footing.plunge, 0))


@compiled
def leg_velocity(x: Array, rotation: Mat, leg: Leg, gyro: Vec, unbiased: bool) -> Vec:
    """The paper leaves the gyro's bias in."""
    rate = sub(gyro, get(x, GYRO_BIAS)) if unbiased else gyro
    return measurement.leg_velocity(rotation, get(leg.foot, 0), get(leg.foot_velocity, 0), rate)


@inlined
def position_rows(belief: Belief, update: Update, limb: Limb, i: int, first: int, k: float) -> None:
    """Three rows of the residual and of H, times k."""
    rotation = rotation_matrix(get_quat(belief.quat))
    foot = world_foot(belief.x, rotation, limb)
    clear_rows(update, first, 3)
    put(update.residual, first, scale(k, position_residual(belief.x, foot, limb, i)))
    measurement.position_jacobian(update.H, first, get(limb.resting_foot, 0) if limb.resting else foot, i, k)
    for a in range(3):
        update.H[first + a, PLUNGE] = -k * limb.footing.plunge[a]
    for j in range(LEG_STATES):
        moved = apply(rotation, get(limb.foot_by[j], 0))
        for a in range(3):
            update.H[first + a, JOINT_LAG + j] = k * moved[a]


@inlined
def velocity_rows(belief: Belief, update: Update, limb: Limb, gyro: Vec, unbiased: bool, first: int, k: float) -> None:
    x, rotation = belief.x, rotation_matrix(get_quat(belief.quat))
    velocity = leg_velocity(x, rotation, limb.leg, gyro, unbiased)
    clear_rows(update, first, 3)
    put(update.residual, first, scale(k, measurement.velocity_residual(x, velocity, get(limb.footing.velocity, 0))))
    measurement.velocity_jacobian(update.H, first, velocity, k)
    if unbiased:
        foot = skew(scale(-k, apply(rotation, get(limb.leg.foot, 0))))
        for a in range(3):
            put(update.H[first + a], GYRO_BIAS, apply_transposed(rotation, foot[a]))  # R [fk]× = [R fk]× R.
