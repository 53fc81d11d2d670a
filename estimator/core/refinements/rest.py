"""Notice when the robot is at rest, and use it: the gyro then reads its own bias."""

import math

from estimator.core.paper.belief import ACC_BIAS, ATTITUDE, GYRO_BIAS, VELOCITY, Belief
from estimator.core.paper.update import Update, gated_update, observe_state
from estimator.core.sensing.clock import Clock
from estimator.core.sensing.imu import Imu
from estimator.core.sensing.joints import JOINT_TIMEOUT, Joints, PerJoint
from estimator.robot import GRAVITY
from estimator.settings import Parts, Settings
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, quat_rotate
from estimator.toolkit.records import Record, Vector
from estimator.toolkit.vectors import UP, add_scaled, dot, get, norm, put, smoothing, sub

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
REST_ACC = 0.1
"""m/s²."""
STEADIEST_HANDS = 2.0
"""s. After this long a quiet is rest, whatever the estimate says."""


class Rest(Record):
    mean_gyro: Vector
    mean_acc: Vector
    mean_q: PerJoint
    shake: float
    still_time: float
    still: bool
    rested: bool
    moved: bool
    """Since its first rest."""


@compiled
def resting(rest: Rest, parts: Parts) -> bool:
    """Any filter calibrates in its first rest; a refined one in every rest."""
    return rest.still and (parts.standstill or not rest.moved)


@compiled
def restart_joint_means(rest: Rest, joints: Joints) -> None:
    for k in range(12):
        rest.mean_q[k] = joints.q[k]


@compiled
def could_be_still(rest: Rest, belief: Belief) -> bool:
    """A robot that is carried smoothly is as quiet as one that lies, but it accelerates, or has."""
    x, P = belief.x, belief.P
    felt = quat_rotate(get_quat(belief.quat), sub(get(rest.mean_acc, 0), get(x, ACC_BIAS)))
    doubt = GRAVITY**2 * (P[ATTITUDE, ATTITUDE] + P[ATTITUDE + 1, ATTITUDE + 1]) + P[ACC_BIAS + 2, ACC_BIAS + 2]
    still = norm(add_scaled(felt, -GRAVITY, UP)) < REST_ACC + 3.0 * math.sqrt(doubt)
    for k in range(VELOCITY, VELOCITY + 3):
        still &= abs(x[k]) < 5.0 * REST_SPEED + 3.0 * math.sqrt(P[k, k])
    return still


@compiled
def detect_rest(rest: Rest, belief: Belief, clock: Clock, imu: Imu, joints: Joints, supported: bool) -> None:
    share = smoothing(clock.dt, MEAN_TIME)
    gyro, acc = sub(get(imu.gyro, 0), get(rest.mean_gyro, 0)), sub(get(imu.acc, 0), get(rest.mean_acc, 0))
    put(rest.mean_gyro, 0, add_scaled(get(rest.mean_gyro, 0), share, gyro))
    put(rest.mean_acc, 0, add_scaled(get(rest.mean_acc, 0), share, acc))
    shake = min(dot(gyro, gyro) / SHAKE_GYRO**2 + dot(acc, acc) / SHAKE_ACC**2, 100.0)
    rest.shake += smoothing(clock.dt, 0.02) * (shake - rest.shake)
    quiet = rest.shake < 1.0
    for k in range(3):
        bias = GYRO_BIAS + k
        quiet &= abs(rest.mean_gyro[k] - belief.x[bias]) < TURN_RATE + 3.0 * math.sqrt(belief.P[bias, bias])
    if joints.seen and clock.t - joints.t < JOINT_TIMEOUT:
        for k in range(0, 12, 3):
            moved = sub(get(joints.q, k), get(rest.mean_q, k))  # From q, because a resting joint's dq is not zero.
            put(rest.mean_q, k, add_scaled(get(rest.mean_q, k), share, moved))
            quiet &= norm(moved) < JOINT_RATE * MEAN_TIME
    rest.still_time = rest.still_time + clock.dt if quiet else 0.0
    rest.still = rest.still_time > (STILL_TIME if supported or could_be_still(rest, belief) else STEADIEST_HANDS)
    rest.rested |= rest.still
    rest.moved |= rest.rested and not quiet and norm(get(belief.x, VELOCITY)) > 0.1


@compiled
def hold_still(belief: Belief, update: Update, imu: Imu, settings: Settings, supported: bool, dt: float) -> None:
    """Measure the gyro's bias and, where no foot does, the zero velocity."""
    noise = max(settings.gyro_noise, 1e-4) / math.sqrt(dt)
    for k in range(3):
        observe_state(belief, update, k, GYRO_BIAS + k, imu.gyro[k], noise)
    gated_update(belief, update, 3, math.inf)
    if not supported:
        for k in range(3):
            observe_state(belief, update, k, VELOCITY + k, 0.0, REST_SPEED)
        gated_update(belief, update, 3, math.inf)
