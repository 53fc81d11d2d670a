"""Notice when the robot is at rest, and use it: the gyro then reads its own bias."""

import math

from estimator.core.algebra import add_scaled, dot, get, norm, put, smoothing, sub
from estimator.core.guard import JOINT_TIMEOUT
from estimator.core.jit import compiled
from estimator.core.memory import GYRO_BIAS, VELOCITY, Memory
from estimator.core.update import gated_update, observe_state

MEAN_TIME = 0.1
"""s, of the low-passed IMU."""
STILL_TIME = 0.15
"""s of quiet before the robot counts as still."""
SHAKE_GYRO, SHAKE_ACC = 0.05, 0.25
"""rad/s and m/s² of vibration, a few times the sensors' noise."""
TURN_RATE = 0.006
"""rad/s, beyond what the bias may be."""
JOINT_RATE = 0.03
REST_SPEED = 0.01
"""m/s."""


@compiled
def detect_rest(f: Memory) -> None:
    gyro, acc = sub(get(f.gyro, 0), get(f.mean_gyro, 0)), sub(get(f.acc, 0), get(f.mean_acc, 0))
    put(f.mean_gyro, 0, add_scaled(get(f.mean_gyro, 0), smoothing(f.dt, MEAN_TIME), gyro))
    put(f.mean_acc, 0, add_scaled(get(f.mean_acc, 0), smoothing(f.dt, MEAN_TIME), acc))
    shake = min(dot(gyro, gyro) / SHAKE_GYRO**2 + dot(acc, acc) / SHAKE_ACC**2, 100.0)
    f.shake += smoothing(f.dt, 0.02) * (shake - f.shake)
    quiet = f.shake < 1.0
    for k in range(3):
        bias = GYRO_BIAS + k
        quiet &= abs(f.mean_gyro[k] - f.x[bias]) < TURN_RATE + 3.0 * math.sqrt(f.P[bias, bias])
    if f.joints_seen and f.t - f.joint_t < JOINT_TIMEOUT:
        for i in range(4):
            leg = f.legs[i]
            moved = sub(get(leg.q, 0), get(leg.mean_q, 0))  # From q, because a resting joint's dq is not zero.
            put(leg.mean_q, 0, add_scaled(get(leg.mean_q, 0), smoothing(f.dt, MEAN_TIME), moved))
            quiet &= norm(moved) < JOINT_RATE * MEAN_TIME
    f.still_time = f.still_time + f.dt if quiet else 0.0
    f.still = f.still_time > STILL_TIME
    f.rested |= f.still
    f.moved |= f.rested and not quiet and norm(get(f.x, VELOCITY)) > 0.1


@compiled
def hold_still(f: Memory, supported: bool) -> None:
    """Measure the gyro's bias and, where no foot does, the zero velocity."""
    noise = max(f.settings.gyro_noise, 1e-4) / math.sqrt(f.dt)
    for k in range(3):
        observe_state(f, k, GYRO_BIAS + k, f.gyro[k], noise)
    gated_update(f, 3, math.inf)
    if not supported:
        for k in range(3):
            observe_state(f, k, VELOCITY + k, 0.0, REST_SPEED)
        gated_update(f, 3, math.inf)
