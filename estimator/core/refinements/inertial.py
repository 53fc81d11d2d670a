"""The paper's f for a real IMU and logger: gains that are off, impacts between readings, slow rates and gaps."""

import math
from typing import NamedTuple

from estimator.core.kalman.belief import (
    ACC_BIAS,
    ACC_GAIN,
    ATTITUDE,
    GYRO_BIAS,
    MOUNT,
    MOVING,
    POSITION,
    VELOCITY,
    YAW_GAIN,
    Belief,
)
from estimator.core.kalman.update import Update, clear_rows, transform_states
from estimator.core.paper.propagation import rotate, rotation_jacobian, translate, translation_jacobian
from estimator.core.refinements.wear import mounted, mounted_by
from estimator.core.sensing.attitude import Attitude, follows_gyro
from estimator.core.sensing.imu import STRIDE, Imu
from estimator.core.settings import Settings
from estimator.robot import GRAVITY
from estimator.toolkit.jit import compiled, inlined
from estimator.toolkit.quaternions import get_quat, quat_rotate, rotation_matrix
from estimator.toolkit.records import Array
from estimator.toolkit.vectors import (
    ZERO,
    Vec,
    add,
    add_scaled,
    apply,
    apply_transposed,
    clip,
    cross,
    get,
    put,
    scale,
    sub,
)

SHORT_STEP, LONG_STEP = 0.02, 0.08
"""s. Between these, one IMU reading goes from describing the whole step to saying nothing about it."""
USUAL_STEP, SLOWEST_STEP = 0.002, 0.03
"""s. A slower logger catches more of the body's vibration by chance, and holds each such error for longer."""
ATTITUDE_STEP = 0.0125
"""s. Over a longer step, the robot's own attitude knows the turn better than two gyro readings do."""
UNSEEN_ACC, UNSEEN_GYRO, UNSEEN_TILT = 2.0, 0.3, 0.05
"""m/s², rad/s and rad: how much a walking robot may do while nobody looks. However long, it stays about upright."""
BLIND_NOISE = 1.0
"""m/s/√s, in place of an accelerometer. A trot's speed changes by about 0.3 m/s in a tenth of a second."""


class ImuStep(NamedTuple):
    """The input of f, over one step."""

    gyro: Vec
    acc: Vec
    turn_rate: float
    dt: float
    seen: float
    """s of it that the readings describe. For the rest, the robot is taken to coast on the level."""
    from_attitude: bool
    """`gyro` is the rate of the robot's own attitude, which has no bias."""
    midpoint: bool
    """Integrate to second order. The paper holds the reading and the velocity of the step's start."""


@compiled
def imu_step(belief: Belief, imu: Imu, attitude: Attitude, refined: bool, dt: float) -> ImuStep:
    gyro, acc = get(imu.last_gyro, 0), get(imu.last_acc, 0)
    if refined:
        gyro, acc = scale(0.5, add(gyro, get(imu.gyro, 0))), scale(0.5, add(acc, get(imu.acc, 0)))
    seen = 1.0 - clip((dt - SHORT_STEP) / (LONG_STEP - SHORT_STEP), 0.0, 1.0)
    from_attitude = not imu.has_gyro or (refined and follows_gyro(attitude, gyro, dt) and dt > ATTITUDE_STEP)
    if from_attitude:
        gyro = get(attitude.rate, 0)
    elif seen < 1.0:
        roll, pitch, _ = add_scaled(gyro, seen - 1.0, sub(gyro, get(belief.x, GYRO_BIAS)))
        gyro = (roll, pitch, imu.turn_rate if refined and dt > 0.5 * STRIDE else gyro[2])
    return ImuStep(gyro, acc, imu.turn_rate, dt, seen * dt, from_attitude, refined)


@compiled
def corrected_gyro(x: Array, gyro: Vec, turn_rate: float) -> Vec:
    """The gain acts on the steady turn alone. From the wobble of a stride, it would learn the legs' bending."""
    return mounted(x, sub(sub(gyro, get(x, GYRO_BIAS)), (0.0, 0.0, x[YAW_GAIN] * turn_rate)))


@compiled
def corrected_acc(x: Array, acc: Vec) -> Vec:
    return sub(mounted(x, scale(1.0 - x[ACC_GAIN], acc)), get(x, ACC_BIAS))


@compiled
def biased_gyro(x: Array, step: ImuStep) -> Vec:
    return add(step.gyro, get(x, GYRO_BIAS)) if step.from_attitude else step.gyro


@inlined
def move(x: Array, quat: Array, step: ImuStep) -> None:
    """f."""
    before = get(x, VELOCITY)
    translate(x, rotation_matrix(get_quat(quat)), corrected_acc(x, step.acc), step.seen)
    position = add_scaled(get(x, POSITION), step.dt - step.seen, (before[0], before[1], 0.0))
    if step.midpoint:
        position = add_scaled(position, 0.5 * step.seen, sub(get(x, VELOCITY), before))
    put(x, POSITION, position)
    rotate(quat, corrected_gyro(x, biased_gyro(x, step), step.turn_rate), step.dt)


@compiled
def propagate_covariance(belief: Belief, update: Update, step: ImuStep, resting_quat: Array, still: bool) -> None:
    """P ← F P Fᵀ, with the Jacobian of `move`, to first order in the step.

    At rest it is held fixed. Else noise, and the least sway, would seem to tell the tilt from the accelerometer's bias.
    """
    F, rotation = update.H, rotation_matrix(get_quat(resting_quat if still else belief.quat))
    gravity = apply_transposed(rotation, (0.0, 0.0, GRAVITY))
    x = belief.x
    clear_rows(update, POSITION, 6)  # In two parts, since memset is slow to start on a longer stretch.
    translation_jacobian(F, rotation, gravity if still else corrected_acc(x, step.acc), step.seen)
    clear_rows(update, ATTITUDE, 3)
    rotation_jacobian(F, rotation, 0.0 if step.from_attitude else step.dt)
    F[POSITION, VELOCITY] = F[POSITION + 1, VELOCITY + 1] = step.dt
    felt = apply(rotation, gravity if still else mounted(x, step.acc))
    for a in range(3):
        F[VELOCITY + a, ACC_GAIN] = -step.seen * felt[a]
        F[ATTITUDE + a, YAW_GAIN] = -step.dt * step.turn_rate * rotation[2][a]
    acc = scale(1.0 - x[ACC_GAIN], step.acc)
    rate = ZERO if still else corrected_gyro(x, biased_gyro(x, step), step.turn_rate)
    for k in range(2):
        axis = (1.0 - k, 1.0 * k, 0.0)
        pushed = apply(rotation, cross(axis, gravity) if still else mounted_by(x, acc, axis))
        turned = apply(rotation, cross(axis, rate))
        for a in range(3):
            F[VELOCITY + a, MOUNT + k], F[ATTITUDE + a, MOUNT + k] = step.seen * pushed[a], step.dt * turned[a]
    transform_states(belief, update, POSITION, MOVING)


@compiled
def add_sampling_noise(belief: Belief, imu: Imu, step: ImuStep, settings: Settings) -> None:
    """What happens between two readings is less sure, the more they differ.

    A trot rocks far more than it yaws, so tilt and heading each take their own share of the gyro's change.
    """
    P, slower = belief.P, clip(step.dt, USUAL_STEP, SLOWEST_STEP) / USUAL_STEP
    ax, ay, az = sub(get(imu.acc, 0), get(imu.last_acc, 0))
    x, y, z = quat_rotate(get_quat(belief.quat), sub(get(imu.gyro, 0), get(imu.last_gyro, 0)))
    speed = settings.acc_change_noise**2 * (ax * ax + ay * ay + az * az) * slower * math.sqrt(slower)
    turn = 0.0 if step.from_attitude else 3.0 * settings.gyro_change_noise**2 * slower
    for k in range(3):
        P[VELOCITY + k, VELOCITY + k] += speed * step.dt
        P[ATTITUDE + k, ATTITUDE + k] += turn * (z * z if k == 2 else 0.5 * (x * x + y * y)) * step.dt


@compiled
def add_unseen_noise(belief: Belief, step: ImuStep, has_acc: bool) -> None:
    """For the part of a step that no reading describes. Without an accelerometer, no change of speed is ever seen."""
    P, unseen = belief.P, step.dt - step.seen
    speed, turn = min(UNSEEN_ACC * unseen, 1.0), 0.0 if step.from_attitude else UNSEEN_GYRO * unseen
    blind = 0.0 if has_acc else BLIND_NOISE**2 * step.seen
    for k in range(3):
        P[POSITION + k, POSITION + k] += (0.5 * speed * step.dt) ** 2
        P[VELOCITY + k, VELOCITY + k] += speed**2 + blind
        P[ATTITUDE + k, ATTITUDE + k] += (turn if k == 2 else min(2.0 * turn, UNSEEN_TILT)) ** 2
