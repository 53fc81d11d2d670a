"""The attitude that a robot's IMU reports: a complementary filter on its own readings, which errs a little."""

import math
from collections.abc import Callable
from functools import cache

from estimator.robot import GRAVITY
from estimator.toolkit.jit import compiled, load_kernel
from estimator.toolkit.quaternions import Quat, get_quat, put_quat, quat_about, quat_exp, quat_multiply, rotation_matrix
from estimator.toolkit.records import Array, Quaternion, Record, Vector, allocate
from estimator.toolkit.vectors import UP, ZERO, Vec, add_scaled, apply_transposed, cross, get, norm, put, scale, sub

TILT_TIME = 3.0
"""s, in which the tilt follows the accelerometer."""
STILL_RATE, STILL_TIME = 0.06, 0.2
"""rad/s and s. A gyro that has read less for that long shows its bias."""


class Attitude(Record):
    quat: Quaternion
    """Its heading starts at zero."""
    bias: Vector
    t: float
    age: float
    still_for: float
    still_samples: int


@compiled
def follow(a: Attitude, t: float, gyro: Vec, acc: Vec) -> None:
    dt, a.t, quat = t - a.t, t, get_quat(a.quat)
    if not dt > 0.0 or quat == (0.0, 0.0, 0.0, 0.0):  # The first sample.
        roll, pitch = math.atan2(acc[1], acc[2]), math.atan2(-acc[0], math.hypot(acc[1], acc[2]))
        put_quat(a.quat, quat_multiply(quat_about((0.0, 1.0, 0.0), pitch), quat_about((1.0, 0.0, 0.0), roll)))
        return
    a.age += dt
    a.still_for = a.still_for + dt if norm(gyro) < STILL_RATE else 0.0
    if a.still_for > STILL_TIME:
        a.still_samples += 1
        put(a.bias, 0, add_scaled(get(a.bias, 0), 1 / a.still_samples, sub(gyro, get(a.bias, 0))))
    tilt_error = cross(scale(1 / GRAVITY, acc), apply_transposed(rotation_matrix(quat), UP))
    rate = add_scaled(sub(gyro, get(a.bias, 0)), 1 / min(a.age + dt, TILT_TIME), tilt_error)
    put_quat(a.quat, quat_multiply(quat, quat_exp(scale(dt, rate))))


def _follow_first(records: Array, t: float, gyro: Vec, acc: Vec) -> None:
    follow(records[0], t, gyro, acc)


class OnboardAttitude:
    """The same from Python, for rows that have no attitude."""

    def __init__(self) -> None:
        self.quat: Quat = (1.0, 0.0, 0.0, 0.0)
        self._records = allocate(Attitude)
        _kernel()

    def step(self, t: float, gyro: Vec, acc: Vec) -> Quat:
        if math.isfinite(sum(gyro) + sum(acc)):
            _kernel()(self._records, t, tuple(gyro), tuple(acc))
            self.quat = tuple(self._records["quat"][0].tolist())
        return self.quat


@cache
def _kernel() -> Callable[..., None]:
    return load_kernel(_follow_first, "the IMU's attitude", allocate(Attitude), 0.0, ZERO, ZERO)
