"""The attitude that a robot's IMU reports: a complementary filter on its own readings, which errs a little."""

import math

from estimator.robot import GRAVITY
from estimator.toolkit.quaternions import Quat, quat_about, quat_exp, quat_multiply, rotation_matrix
from estimator.toolkit.vectors import UP, ZERO, Vec, add_scaled, apply_transposed, cross, norm, scale, sub

TILT_TIME = 3.0
"""s, in which the tilt follows the accelerometer."""
STILL_RATE, STILL_TIME = 0.06, 0.2
"""rad/s and s. A gyro that has read less for that long shows its bias."""


class OnboardAttitude:
    """Its heading starts at zero."""

    def __init__(self) -> None:
        self.quat: Quat = (1.0, 0.0, 0.0, 0.0)
        self._bias: Vec = ZERO
        self._t, self._age, self._still_for, self._still_samples = math.nan, 0.0, 0.0, 0

    def step(self, t: float, gyro: Vec, acc: Vec) -> Quat:
        dt = t - self._t
        if not math.isfinite(sum(gyro) + sum(acc)):
            return self.quat
        self._t = t
        if not dt > 0:  # The first sample.
            roll, pitch = math.atan2(acc[1], acc[2]), math.atan2(-acc[0], math.hypot(acc[1], acc[2]))
            self.quat = quat_multiply(quat_about((0.0, 1.0, 0.0), pitch), quat_about((1.0, 0.0, 0.0), roll))
            return self.quat
        self._age += dt
        self._still_for = self._still_for + dt if norm(gyro) < STILL_RATE else 0.0
        if self._still_for > STILL_TIME:
            self._still_samples += 1
            self._bias = add_scaled(self._bias, 1 / self._still_samples, sub(gyro, self._bias))
        tilt_error = cross(scale(1 / GRAVITY, acc), apply_transposed(rotation_matrix(self.quat), UP))
        rate = add_scaled(sub(gyro, self._bias), 1 / min(self._age + dt, TILT_TIME), tilt_error)
        self.quat = quat_multiply(self.quat, quat_exp(scale(dt, rate)))
        return self.quat
