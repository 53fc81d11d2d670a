"""The estimator's corrections to its position, which its odometry leaves out.

Most put the last few steps right, and on a real robot they add up to centimetres. A jump, and whatever a correction of
the heading could explain, revise the whole way instead, and are left out here too.
"""

import math

import numpy as np

from estimator.toolkit.quaternions import quat_conjugate, quat_multiply

JUMP = 0.03
"""m, from one state to the next."""


class Corrections:
    def __init__(self) -> None:
        self.total, self._reach = np.zeros(3), 0.0
        """Along the odometry's axes; and the furthest that the robot has been from the origin."""
        self._last: tuple[complex, complex, complex, float] | None = None

    def add(self, record: np.void) -> None:
        """Those since the last state that it was given."""
        (x, y, z), (u, v, w) = record["position"].tolist(), record["odom_position"].tolist()
        a, _, _, b = quat_multiply(record["odom_quat_wxyz"].tolist(), quat_conjugate(record["quat_wxyz"].tolist()))
        now = best, odom, turn, height = complex(x, y), complex(u, v), complex(a, b) ** 2, z - w
        if last := self._last:
            level, up = turn * (best - last[0]) - (odom - last[1]), height - last[3]
            self._reach = max(self._reach, abs(best))
            if math.hypot(abs(level), up) < JUMP:  # Not so for the NaN of an estimator that has no odometry.
                level *= max(1 - abs(turn - last[2]) * self._reach / (abs(level) + 1e-12), 0.0)
                self.total += (level.real, level.imag, up)
        self._last = now
