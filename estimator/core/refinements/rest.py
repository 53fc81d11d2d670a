"""Notice when the robot is at rest, and use it: the gyro then reads its own bias."""

import math

from estimator.core.kalman.belief import ACC_BIAS, ACC_GAIN, ATTITUDE, GYRO_BIAS, VELOCITY, Belief
from estimator.core.kalman.heading import own_velocity_std
from estimator.core.kalman.update import Update, gated_update, observe_state
from estimator.core.refinements.inertial import corrected_acc
from estimator.core.sensing.clock import Clock
from estimator.core.sensing.imu import Imu
from estimator.core.sensing.joints import JOINT_TIMEOUT, Joints, PerJoint
from estimator.core.settings import Parts, Settings
from estimator.robot import GRAVITY
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, put_quat, quat_rotate
from estimator.toolkit.records import Quaternion, Record, Vector
from estimator.toolkit.vectors import UP, add_scaled, clip, dot, get, norm, put, smoothing, sub

MEAN_TIME = 0.1
"""s, of the low-passed IMU."""
STILL_TIME = 0.1
"""s of quiet before the robot counts as still."""
SHAKE_GYRO, SHAKE_ACC = 0.05, 0.25
"""rad/s and m/s² of vibration, a few times the sensors' noise."""
TURN_RATE = 0.006
"""rad/s, beyond what the bias may be."""
MOST_BIAS = 0.005
"""rad/s, that its σ is widened by at a time."""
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
    slow_acc: Vector
    mean_q: PerJoint
    quat: Quaternion
    """The attitude in which it came to rest."""
    gyro_variance: float
    shake: float
    still_time: float
    unexplained_time: float
    """s for which the robot has stood quite still, while the gyro has said that it turns."""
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
    x, P, z = belief.x, belief.P, ACC_BIAS + 2
    felt = quat_rotate(get_quat(belief.quat), corrected_acc(x, get(rest.mean_acc, 0)))
    vertical = P[z, z] + GRAVITY * (2.0 * P[z, ACC_GAIN] + GRAVITY * P[ACC_GAIN, ACC_GAIN])  # Bias and gain cancel.
    variance = vertical + GRAVITY**2 * (P[ATTITUDE, ATTITUDE] + P[ATTITUDE + 1, ATTITUDE + 1])
    still = norm(add_scaled(felt, -GRAVITY, UP)) < REST_ACC + 3.0 * math.sqrt(max(variance, 0.0))
    still &= abs(norm(felt) - GRAVITY) < REST_ACC + 3.0 * math.sqrt(max(vertical, 0.0))  # No tilt explains a lift.
    still &= math.hypot(x[VELOCITY], x[VELOCITY + 1]) < 5.0 * REST_SPEED + 3.0 * own_velocity_std(belief)
    return still and abs(x[VELOCITY + 2]) < 5.0 * REST_SPEED + 3.0 * math.sqrt(P[VELOCITY + 2, VELOCITY + 2])


@compiled
def reopen_bias(rest: Rest, belief: Belief) -> None:
    """The gyro's bias has moved since the last rest, as it does in warming up. The heading has been moving with it."""
    for k in range(3):
        change = rest.mean_gyro[k] - belief.x[GYRO_BIAS + k]
        belief.P[GYRO_BIAS + k, GYRO_BIAS + k] += min(change**2, MOST_BIAS**2)
    rest.unexplained_time = 0.0


@compiled
def sways(rest: Rest, supported: bool, dt: float) -> bool:
    """With no foot down, whether the accelerometer's mean is slowly changing, as in the steadiest hands it does."""
    change = sub(get(rest.mean_acc, 0), get(rest.slow_acc, 0))
    settled = not supported and rest.still_time > 2.0 * MEAN_TIME
    put(rest.slow_acc, 0, add_scaled(get(rest.slow_acc, 0), smoothing(dt, STEADIEST_HANDS) if settled else 1.0, change))
    return settled and norm(change) > REST_ACC


@compiled
def detect_rest(rest: Rest, belief: Belief, clock: Clock, imu: Imu, joints: Joints, supported: bool) -> None:
    share = smoothing(clock.dt, MEAN_TIME)
    gyro, acc = sub(get(imu.gyro, 0), get(rest.mean_gyro, 0)), sub(get(imu.acc, 0), get(rest.mean_acc, 0))
    put(rest.mean_gyro, 0, add_scaled(get(rest.mean_gyro, 0), share, gyro))
    put(rest.mean_acc, 0, add_scaled(get(rest.mean_acc, 0), share, acc))
    shake = min(dot(gyro, gyro) / SHAKE_GYRO**2 + dot(acc, acc) / SHAKE_ACC**2, 100.0)
    rest.shake += smoothing(clock.dt, 0.02) * (shake - rest.shake)
    rest.gyro_variance += share * (min(dot(gyro, gyro), SHAKE_GYRO**2) / 3.0 - rest.gyro_variance)
    quiet, steady = rest.shake < 1.0, True
    for k in range(3):
        bias = GYRO_BIAS + k
        steady &= abs(rest.mean_gyro[k] - belief.x[bias]) < TURN_RATE + 3.0 * math.sqrt(belief.P[bias, bias])
    if joints.seen and clock.t - joints.t < JOINT_TIMEOUT:
        for k in range(0, 12, 3):
            moved = sub(get(joints.q, k), get(rest.mean_q, k))  # From q, because a resting joint's dq is not zero.
            put(rest.mean_q, k, add_scaled(get(rest.mean_q, k), share, moved))
            quiet &= norm(moved) < JOINT_RATE * MEAN_TIME
    rest.unexplained_time = rest.unexplained_time + clock.dt if quiet and supported and not steady else 0.0
    if rest.unexplained_time > STEADIEST_HANDS:
        reopen_bias(rest, belief)
    quiet &= steady and not sways(rest, supported, clock.dt)
    if not rest.still:
        put_quat(rest.quat, get_quat(belief.quat))
    rest.still_time = rest.still_time + clock.dt if quiet else 0.0
    rest.still = rest.still_time > (STILL_TIME if supported or could_be_still(rest, belief) else STEADIEST_HANDS)
    rest.rested |= rest.still
    rest.moved |= rest.rested and not quiet and norm(get(belief.x, VELOCITY)) > 0.1


@compiled
def gyro_noise(rest: Rest, settings: Settings, parts: Parts, dt: float) -> float:
    """rad/√s. At rest a refined filter has measured it, and so knows how well it has learnt the bias."""
    if not (rest.still and parts.standstill):
        return settings.gyro_noise
    return clip(math.sqrt(rest.gyro_variance * dt), 0.1 * settings.gyro_noise, settings.gyro_noise)


@compiled
def hold_still(belief: Belief, update: Update, imu: Imu, noise: float, supported: bool, dt: float) -> None:
    """Measure the gyro's bias and, where no foot does, the zero velocity."""
    for k in range(3):
        observe_state(belief, update, k, GYRO_BIAS + k, imu.gyro[k], max(noise, 1e-4) / math.sqrt(dt))
    gated_update(belief, update, 3, math.inf)
    if not supported:
        for k in range(3):
            observe_state(belief, update, k, VELOCITY + k, 0.0, REST_SPEED)
        gated_update(belief, update, 3, math.inf)
