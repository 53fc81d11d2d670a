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
        self._level, self._up, self._reach = 0j, 0.0, 0.0
        self._last: tuple[complex, complex, complex, float] | None = None

    def up_to(self, record: np.void) -> tuple[float, float, float]:
        """Their sum, along the odometry's axes. It must be given every state."""
        (x, y, z), (u, v, w) = record["position"].tolist(), record["odom_position"].tolist()
        a, _, _, b = quat_multiply(record["odom_quat_wxyz"].tolist(), quat_conjugate(record["quat_wxyz"].tolist()))
        now = best, odom, turn, height = complex(x, y), complex(u, v), complex(a, b) ** 2, z - w
        if last := self._last:
            level, up = turn * (best - last[0]) - (odom - last[1]), height - last[3]
            self._reach = max(self._reach, abs(best))
            if math.hypot(abs(level), up) < JUMP:  # Not so for the NaN of an estimator that has no odometry.
                self._level += level * max(1 - abs(turn - last[2]) * self._reach / (abs(level) + 1e-12), 0.0)
                self._up += up
        self._last = now
        return self._level.real, self._level.imag, self._up
