"""The state propagation model f, and the covariance's P ← F P Fᵀ + Q."""

import math

from estimator.core.paper.belief import (
    ACC_BIAS,
    ACC_GAIN,
    ATTITUDE,
    GYRO_BIAS,
    MOVING,
    POSITION,
    STATES,
    VELOCITY,
    YAW_GAIN,
    Belief,
)
from estimator.core.sensing.imu import Imu
from estimator.robot import GRAVITY
from estimator.settings import Parts, Settings
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, put_quat, quat_exp, quat_multiply, rotation_matrix
from estimator.toolkit.records import Array
from estimator.toolkit.rows import add_rows
from estimator.toolkit.vectors import UP, Mat, Vec, add, add_scaled, apply, clip, cross, get, put, scale, sub

SHORT_STEP, LONG_STEP = 0.02, 0.08
"""s. Between these, one IMU reading goes from describing the whole step to saying nothing about it."""
USUAL_STEP, SLOWEST_STEP = 0.002, 0.03
"""s. A slower logger catches more of the body's vibration by chance, and holds each such error for longer."""
UNSEEN_ACC, UNSEEN_GYRO = 2.0, 0.3
"""m/s² and rad/s: how much a walking robot may do while nobody looks."""
UNSEEN_TILT = 0.05
"""rad: however long the gap, it stays about upright."""


@compiled
def unseen_share(dt: float) -> float:
    return clip((dt - SHORT_STEP) / (LONG_STEP - SHORT_STEP), 0.0, 1.0)


@compiled
def imu_input(imu: Imu, parts: Parts) -> tuple[Vec, Vec]:
    """The gyro and accelerometer over this step: the paper holds the last reading, the refined model averages."""
    k = 0.5 if parts.sensor_model else 0.0
    gyro, acc = get(imu.last_gyro, 0), get(imu.last_acc, 0)
    return add_scaled(gyro, k, sub(get(imu.gyro, 0), gyro)), add_scaled(acc, k, sub(get(imu.acc, 0), acc))


@compiled
def corrected_gyro(x: Array, gyro: Vec) -> Vec:
    """The body's angular velocity, for propagation, the legs' velocity and the output alike."""
    rate = sub(gyro, get(x, GYRO_BIAS))
    return (rate[0], rate[1], rate[2] * (1.0 - x[YAW_GAIN]))


@compiled
def corrected_acc(x: Array, acc: Vec) -> Vec:
    return scale(1.0 - x[ACC_GAIN], sub(acc, get(x, ACC_BIAS)))


@compiled
def move(x: Array, quat: Array, gyro: Vec, acc: Vec, dt: float) -> None:
    """The paper's f. Across a gap the robot is taken to coast on the level, and to keep turning about the vertical."""
    unseen = unseen_share(dt)
    rotation = rotation_matrix(get_quat(quat))
    acceleration = add_scaled(apply(rotation, corrected_acc(x, acc)), -GRAVITY, UP)
    turn = apply(rotation, scale(dt, corrected_gyro(x, gyro)))
    vx, vy, vz = get(x, VELOCITY)
    put(x, POSITION, add_scaled(get(x, POSITION), dt, (vx, vy, (1.0 - unseen) * vz)))
    put(x, VELOCITY, add_scaled(get(x, VELOCITY), (1.0 - unseen) * dt, acceleration))
    turn = ((1.0 - unseen) * turn[0], (1.0 - unseen) * turn[1], turn[2])
    put_quat(quat, quat_multiply(quat_exp(turn), get_quat(quat)))


@compiled
def apply_transition(P: Array, dt: float, kick: Vec, turn: Mat, yaw_rate: float, kept: float) -> None:
    """P ← F P, through F's few blocks off the diagonal:

    δp += dt δv,   δv -= [R a dt]× δθ + κ R dt δb_a + R a dt δk_a / κ,   δθ -= R dt (δb_ω + ω_z δk e_z).
    `kick` is R a dt, `turn` is R dt, and κ = 1 - k_a is `kept`.
    """
    acc_bias = (P[ACC_BIAS], P[ACC_BIAS + 1], P[ACC_BIAS + 2], P[ACC_GAIN])
    gyro_errors = (P[GYRO_BIAS], P[GYRO_BIAS + 1], P[GYRO_BIAS + 2], P[YAW_GAIN])
    for axis in range(3):
        after, before = (axis + 1) % 3, (axis + 2) % 3
        add_rows(P[POSITION + axis], (dt * (1.0 - unseen_share(dt)) if axis == 2 else dt,), (P[VELOCITY + axis],))
        add_rows(P[VELOCITY + axis], (kick[before], -kick[after]), (P[ATTITUDE + after], P[ATTITUDE + before]))
        x, y, z = kept * turn[0][axis], kept * turn[1][axis], kept * turn[2][axis]
        add_rows(P[VELOCITY + axis], (-x, -y, -z, -kick[axis] / kept), acc_bias)
    for axis in range(3):
        x, y, z = turn[0][axis], turn[1][axis], turn[2][axis]
        add_rows(P[ATTITUDE + axis], (-x, -y, -z, -z * yaw_rate), gyro_errors)


@compiled
def propagate_covariance(belief: Belief, gyro: Vec, acc: Vec, dt: float) -> None:
    """P ← F P Fᵀ, as (F P) Fᵀ. Only the leading rows and columns change."""
    rotation, seen_dt = rotation_matrix(get_quat(belief.quat)), (1.0 - unseen_share(dt)) * dt
    turn = (scale(seen_dt, rotation[0]), scale(seen_dt, rotation[1]), scale(seen_dt, rotation[2]))
    kick = apply(turn, corrected_acc(belief.x, acc))
    P, yaw_rate, kept = belief.P, gyro[2] - belief.x[GYRO_BIAS + 2], max(1.0 - belief.x[ACC_GAIN], 0.1)
    apply_transition(P, dt, kick, turn, yaw_rate, kept)
    climb = dt * (1.0 - unseen_share(dt))
    for i in range(MOVING):  # The same blocks, on each row.
        row = P[i]
        speed, tilt, bias = get(row, VELOCITY), get(row, ATTITUDE), get(row, GYRO_BIAS)
        pushed = add_scaled(cross(kick, tilt), kept, apply(turn, get(row, ACC_BIAS)))
        pushed = add_scaled(pushed, row[ACC_GAIN] * (1.0 / kept), kick)
        put(row, POSITION, add(get(row, POSITION), (dt * speed[0], dt * speed[1], climb * speed[2])))
        put(row, VELOCITY, sub(speed, pushed))
        put(row, ATTITUDE, sub(tilt, apply(turn, (bias[0], bias[1], bias[2] + yaw_rate * row[YAW_GAIN]))))
    for j in range(1, MOVING):
        for i in range(j):
            P[j, i] = P[i, j]
    for j in range(MOVING, STATES):
        if P[j, j] != 0.0:
            for i in range(MOVING):
                P[j, i] = P[i, j]


@compiled
def add_process_noise(belief: Belief, imu: Imu, settings: Settings, parts: Parts, dt: float) -> None:
    """P ← P + Q, but for the footholds and the calves, which have their own."""
    s, P = settings, belief.P
    acc_density, gyro_density = s.acc_noise**2, s.gyro_noise**2
    if parts.sensor_model:
        slower = clip(dt, USUAL_STEP, SLOWEST_STEP) / USUAL_STEP
        root = math.sqrt(slower)
        acc_density += (s.acc_change_noise * imu.acc_change) ** 2 * slower * root
        gyro_density += slower * (s.gyro_change_noise * imu.gyro_change) ** 2
    unseen = unseen_share(dt) * dt
    unseen_speed = min(UNSEEN_ACC * unseen, 1.0)
    for k in range(3):
        unseen_turn = UNSEEN_GYRO * unseen if k == 2 else min(2.0 * UNSEEN_GYRO * unseen, UNSEEN_TILT)
        P[POSITION + k, POSITION + k] += (0.5 * unseen_speed * dt) ** 2
        P[VELOCITY + k, VELOCITY + k] += acc_density * dt + unseen_speed**2
        P[ATTITUDE + k, ATTITUDE + k] += gyro_density * dt + unseen_turn**2
        P[GYRO_BIAS + k, GYRO_BIAS + k] += s.gyro_bias_noise**2 * dt
        P[ACC_BIAS + k, ACC_BIAS + k] += s.acc_bias_noise**2 * dt
