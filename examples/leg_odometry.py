"""An estimator of your own: the gyro gives the attitude, and the loaded feet give the velocity.

python -m scenarios.slippery_floor --estimator examples/leg_odometry.py:LegOdometry
"""

import numpy as np
from scipy.spatial.transform import Rotation

from estimator import Sample, State

FORE, SIDE = np.array([1, 1, -1, -1]), np.array([-1, 1, -1, 1])
LOADED, LOW = 4.0, 0.02
"""A foot stands if its knee bears that many N·m, and it is within that many metres of the lowest foot."""
FOOT_RADIUS = 0.022
BLEND = 0.2
"""s, in which the velocity follows the legs. Meanwhile the accelerometer bridges a slip."""


def feet(q: np.ndarray) -> np.ndarray:
    """(4, 3) m, in the base frame."""
    hip, thigh, knee = q.reshape(4, 3).T
    x = -0.213 * (np.sin(thigh) + np.sin(thigh + knee))
    y, z = 0.0955 * SIDE, -0.213 * (np.cos(thigh) + np.cos(thigh + knee))
    cos, sin = np.cos(hip), np.sin(hip)
    return np.stack([0.1934 * FORE + x, 0.0465 * SIDE + y * cos - z * sin, y * sin + z * cos], axis=1)


class LegOdometry:
    """It takes the robot to stand level and still for its first half second."""

    def reset(self) -> None:
        self.attitude, self.position, self.velocity = Rotation.identity(), np.zeros(3), np.zeros(3)
        self.gyro_bias, self.gravity, self.count = np.zeros(3), 0.0, 0
        self.start = self.t = np.nan

    def step(self, sample: Sample) -> State:
        gyro, acc, q, dq, tau = map(np.asarray, (sample.gyro, sample.acc, sample.q, sample.dq, sample.tau))
        if self.count == 0:
            self.start = self.t = sample.t
        dt, self.t, self.count = sample.t - self.t, sample.t, self.count + 1
        if sample.t - self.start < 0.5:
            self.gyro_bias += (gyro - self.gyro_bias) / self.count
            self.gravity += (acc[2] - self.gravity) / self.count
        rate, to_world = gyro - self.gyro_bias, self.attitude.as_matrix()
        levelling = 0.3 * np.cross(acc / 9.81, to_world[2])
        self.attitude *= Rotation.from_rotvec((rate + levelling) * dt)

        self.velocity += (to_world @ acc - (0, 0, self.gravity)) * dt
        place = feet(q)  # NaN where the sample has no joints. No foot stands then.
        heights = place @ to_world[2]
        contact = (tau[2::3] > LOADED) & (heights < heights.min() + LOW)
        if contact.any():
            motion = (feet(q + 1e-6 * dq) - place) / 1e-6 + np.cross(rate, place)
            hip, thigh, knee = dq.reshape(4, 3).T  # A foot is a ball, which rolls as its calf turns.
            motion -= FOOT_RADIUS * np.cross(rate + np.stack([hip, thigh + knee, 0 * hip], axis=1), to_world[2])
            self.velocity += min(dt / BLEND, 1.0) * (-to_world @ motion[contact].mean(axis=0) - self.velocity)
        self.position += self.velocity * dt
        x, y, z, w = self.attitude.as_quat()
        return State(position=self.position, velocity=self.velocity, quat_wxyz=(w, x, y, z), contact=contact)
