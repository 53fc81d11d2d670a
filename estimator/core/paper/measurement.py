"""The measurement model h: a stance foot's position and velocity, by kinematics and by the state."""

from typing import NamedTuple

from estimator.core.paper.belief import (
    ATTITUDE,
    FOOTHOLDS,
    GYRO_BIAS,
    PLUNGE,
    POSITION,
    VELOCITY,
    YAW_GAIN,
    Belief,
)
from estimator.core.paper.calves import Calf
from estimator.core.paper.propagation import corrected_gyro
from estimator.core.paper.update import Update
from estimator.core.sensing.legs import Leg
from estimator.settings import Parts
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, rotation_matrix
from estimator.toolkit.records import Array, Record, Vector
from estimator.toolkit.vectors import (
    Mat,
    Vec,
    add,
    add_scaled,
    apply,
    apply_transposed,
    cross,
    get,
    put,
    scale,
    skew,
    sub,
)


class LegNoise(Record):
    """The paper's Σ and the footholds' Q, as standard deviations."""

    position: float
    velocity: float
    foothold: float
    dt: float
    """s since the legs last corrected the state."""
    t: float
    """When that was."""
    share: float
    """How much of an independent reading this one is."""


class Give(Record):
    """How a stance foot moves on the ground, besides rolling. World frame."""

    plunge: Vector
    plunging: Vector
    """Its offset from its foothold, and how fast that changes, for a gain of 1."""
    creeping: Vector
    """m/s."""


class FootMotion(NamedTuple):
    """What h takes as known."""

    gyro: Vec
    foot: Vec
    """fk, from the IMU."""
    velocity: Vec
    """J dq, with the calf's own change of length."""
    rolling: Vec
    """The paper's ds/dt, in the world frame: zero for a point foot, and ω_calf × r n for a ball that rolls."""


@compiled
def foot_from_imu(leg: Leg, calf: Calf) -> Vec:
    return add_scaled(get(leg.knee, 0), calf.length, get(leg.calf_axis, 0))


@compiled
def body_rate(x: Array, gyro: Vec, parts: Parts) -> Vec:
    """The paper leaves the gyro's errors in the leg's velocity."""
    return corrected_gyro(x, gyro) if parts.sensor_model else gyro


@compiled
def foot_motion(belief: Belief, leg: Leg, calf: Calf, give: Give, gyro: Vec, ball: Vec, parts: Parts) -> FootMotion:
    """`ball` is r n: from where the foot touches the ground to its centre."""
    axis, spin = get(leg.calf_axis, 0), get(leg.calf_spin, 0)
    velocity = add_scaled(get(leg.knee_velocity, 0), calf.length, cross(spin, axis))
    velocity = add_scaled(velocity, calf.rate, axis)
    spin = apply(rotation_matrix(get_quat(belief.quat)), add(spin, body_rate(belief.x, gyro, parts)))
    giving = add_scaled(get(give.creeping, 0), belief.x[PLUNGE], get(give.plunging, 0))
    return FootMotion(gyro, foot_from_imu(leg, calf), velocity, add(cross(spin, ball), giving))


@compiled
def position_residual(x: Array, rotation: Mat, leg: Leg, calf: Calf, give: Give, i: int) -> Vec:
    """R fk - (s - p)."""
    foot = add_scaled(get(x, FOOTHOLDS + 3 * i), x[PLUNGE], get(give.plunge, 0))
    return sub(apply(rotation, foot_from_imu(leg, calf)), sub(foot, get(x, POSITION)))


@compiled
def leg_velocity(x: Array, rotation: Mat, motion: FootMotion, parts: Parts) -> Vec:
    """R (J dq + ω × fk)."""
    return apply(rotation, add(motion.velocity, cross(body_rate(x, motion.gyro, parts), motion.foot)))


@compiled
def velocity_residual(x: Array, rotation: Mat, motion: FootMotion, parts: Parts) -> Vec:
    """R (J dq + ω × fk) - (ds/dt - v): the speed at which the foot seems to slide."""
    return sub(leg_velocity(x, rotation, motion, parts), sub(motion.rolling, get(x, VELOCITY)))


@compiled
def position_rows(
    belief: Belief, update: Update, leg: Leg, calf: Calf, give: Give, i: int, first: int, k: float
) -> None:
    """Three rows of the residual and of H, times k."""
    x, H, rotation = belief.x, update.H, rotation_matrix(get_quat(belief.quat))
    put(update.residual, first, scale(k, position_residual(x, rotation, leg, calf, give, i)))
    lever = skew(scale(k, apply(rotation, foot_from_imu(leg, calf))))
    for a in range(3):
        row = first + a
        H[row, POSITION + a] = k
        H[row, FOOTHOLDS + 3 * i + a] = -k
        put(H[row], ATTITUDE, lever[a])  # A column of [u]× is a row of -[u]×.
        H[row, PLUNGE] = -k * give.plunge[a]


@compiled
def velocity_rows(belief: Belief, update: Update, motion: FootMotion, parts: Parts, first: int, k: float) -> None:
    x, H, rotation = belief.x, update.H, rotation_matrix(get_quat(belief.quat))
    put(update.residual, first, scale(k, velocity_residual(x, rotation, motion, parts)))
    lever = skew(scale(k, leg_velocity(x, rotation, motion, parts)))
    foot = skew(scale(-k, apply(rotation, motion.foot)))
    for a in range(3):
        row = first + a
        H[row, VELOCITY + a] = k
        put(H[row], ATTITUDE, lever[a])
        if parts.sensor_model:
            by_bias = apply_transposed(rotation, foot[a])  # R [fk]× = [R fk]× R.
            put(H[row], GYRO_BIAS, (by_bias[0], by_bias[1], by_bias[2] * (1.0 - x[YAW_GAIN])))
            H[row, YAW_GAIN] = by_bias[2] * (motion.gyro[2] - x[GYRO_BIAS + 2])
