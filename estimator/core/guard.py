"""Keep a bad sample away from the state: check the clock, the IMU and the joints."""

import math

from estimator.core import reading, status
from estimator.core.algebra import Array, get, norm, put, sub
from estimator.core.jit import compiled
from estimator.core.memory import Memory

MAX_STEP = 1.0
"""s. A longer step, either way, is believed only when the next sample confirms the new clock."""
MAX_GAP = 3.0
"""s. The robot is taken to have walked on through a gap this long. Beyond it, the clock was probably set."""
MAX_GYRO, MAX_ACC = 35.0, 160.0
"""rad/s and m/s²: the IMU's range."""
GYRO_JUMP, ACC_JUMP = 2.5, 70.0
"""Beyond any impact. A jump this large is skipped once, and believed if it lasts."""
MAX_Q, MAX_DQ, MAX_TAU, MAX_FORCE = 6.3, 60.0, 70.0, 5000.0
Q_JUMP = 0.05
"""rad, beyond what the joint's speed explains."""
JOINT_TIMEOUT = 0.1
"""s. After longer without joints, the feet may be anywhere."""


@compiled
def within(row: Array, start: int, count: int, limit: float) -> bool:
    """False also for NaN."""
    good = True
    for k in range(start, start + count):
        good &= abs(row[k]) <= limit
    return good


@compiled
def accept_time(f: Memory) -> bool:
    """Set `dt`. False for a sample that repeats, comes late or has a stray stamp."""
    t = f.reading[reading.TIME]
    dt = t - f.t
    if not abs(dt) <= MAX_STEP:
        confirmed = 0.0 < t - f.stray_t <= MAX_STEP
        dt, f.stray_t = dt if 0.0 < dt <= MAX_GAP else t - f.stray_t, t
        if not confirmed:
            return False
        f.air_time = MAX_STEP  # Whatever the robot did meanwhile, the legs must set the velocity afresh.
        f.joint_t = t - 2.0 * JOINT_TIMEOUT
        f.status |= status.GAP
    elif dt <= 0.0:
        return False
    f.t, f.dt, f.stray_t = t, dt, math.nan
    return True


@compiled
def imu_in_range(f: Memory) -> bool:
    in_range = within(f.reading, reading.GYRO, 3, MAX_GYRO) and within(f.reading, reading.ACC, 3, MAX_ACC)
    return in_range and norm(get(f.reading, reading.ACC)) > 0.0


@compiled
def accept_imu(f: Memory) -> None:
    """Take the new IMU reading, or keep the last one."""
    gyro, acc = get(f.reading, reading.GYRO), get(f.reading, reading.ACC)
    put(f.last_gyro, 0, get(f.gyro, 0))
    put(f.last_acc, 0, get(f.acc, 0))
    gyro_change, acc_change = norm(sub(gyro, get(f.gyro, 0))), norm(sub(acc, get(f.acc, 0)))
    jumped = (gyro_change > GYRO_JUMP or acc_change > ACC_JUMP) and not f.imu_held
    f.imu_held = jumped or not imu_in_range(f)
    if f.imu_held:
        f.status |= status.BAD_SAMPLE
    else:
        put(f.gyro, 0, gyro)
        put(f.acc, 0, acc)
        f.gyro_change, f.acc_change = gyro_change, acc_change


@compiled
def accept_joints(f: Memory) -> bool:
    """True if the sample has new, believable joint angles; then set `joint_dt`."""
    dt = f.t - f.joint_t
    absent, repeated, jumped = True, True, False
    for k in range(12):
        leg, q, dq = f.legs[k // 3], f.reading[reading.Q + k], f.reading[reading.DQ + k]
        absent &= math.isnan(q)
        repeated &= q == leg.q[k % 3] and dq == leg.dq[k % 3]
        jumped |= abs(q - leg.q[k % 3]) > Q_JUMP + 30.0 * dt
    if absent or (repeated and dt < 0.25 * JOINT_TIMEOUT):  # A logger may hold slow joints between readings.
        return False
    f.joints_held = (jumped and f.joints_seen and not f.joints_held) or not within(f.reading, reading.Q, 12, MAX_Q)
    if f.joints_held:
        f.status |= status.BAD_SAMPLE
        return False
    f.joint_dt = dt if f.joints_seen else math.inf
    f.joint_t, f.joints_seen = f.t, True
    return True
