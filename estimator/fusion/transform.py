"""A small Kalman filter on the transform from the odometry's frame to the source's, and on the legs' scale.

It is held about the last pose, so that an error of heading turns only the way made since. A value never changes, so an
earlier one can be gone back to.
"""

from typing import Any, NamedTuple

import numpy as np

from estimator.fusion.history import Moment
from estimator.toolkit.quaternions import get_quat, quat_difference, quat_exp, quat_multiply, rotation_matrix
from estimator.toolkit.vectors import skew

SCALE_STD, SCALE_CHANGE = 0.02, 0.5
"""The scale's prior, and its random walk for each metre that the legs' position wanders by."""
POSITION, ATTITUDE, SCALE = slice(0, 3), slice(3, 6), 6


class Sighting(NamedTuple):
    """The base at one instant, by the legs and by the source."""

    legs: Moment
    position: np.ndarray
    quat: Any
    """None where the source gives positions alone."""


class Transform(NamedTuple):
    legs: Moment
    position: np.ndarray
    """Where the base was at that moment, in the source's frame."""
    turn: Any
    """From the odometry's frame to the source's, as a quaternion."""
    scale: float
    P: np.ndarray
    """Of the errors in position, attitude and scale."""

    @classmethod
    def through(cls, seen: Sighting, noise: np.ndarray, before: "Transform | None" = None) -> "Transform":
        """From one pose. What was learnt of the scale is kept."""
        w, x, y, z = seen.legs.quat.tolist()
        turn = (1.0, 0.0, 0.0, 0.0) if seen.quat is None else quat_multiply(get_quat(seen.quat), (w, -x, -y, -z))
        P = np.diag([*noise**2, SCALE_STD**2 if before is None else before.P[SCALE, SCALE]])
        return cls(seen.legs, seen.position, turn, 1.0 if before is None else before.scale, P)

    def way_to(self, now: Moment) -> np.ndarray:
        return self.scale * (now.position - self.legs.position) @ np.array(rotation_matrix(self.turn))

    def quat_at(self, now: Moment) -> Any:
        return quat_multiply(self.turn, now.quat.tolist())

    def carried_to(self, now: Moment) -> "Transform":
        """By the legs, forwards or backwards in time."""
        way, F = self.way_to(now), np.eye(7)
        F[POSITION, ATTITUDE], F[POSITION, SCALE] = skew(way.tolist()), way  # Its columns are the rows of -[way]×.
        P, wear = F @ self.P @ F.T, abs(now.wear - self.legs.wear)
        room = max(SCALE_STD**2 - P[SCALE, SCALE], 0.0)
        P.flat[::8] += [wear] * 3 + [abs(now.turn_wear - self.legs.turn_wear)] * 3 + [min(SCALE_CHANGE**2 * wear, room)]
        return Transform(now, self.position + way, self.turn, self.scale, P)

    def miss(self, seen: Sighting) -> np.ndarray:
        """The pose less this one's, in position and in attitude if it has one. This must be at its moment."""
        turned = () if seen.quat is None else quat_difference(get_quat(seen.quat), self.quat_at(seen.legs))
        return np.array([*(seen.position - self.position), *turned])

    def surprise(self, miss: np.ndarray, noise: np.ndarray) -> float:
        """The larger squared Mahalanobis distance, of the position's and the attitude's."""
        n = len(miss)
        S = self.P[:n, :n] + np.diag(noise[:n] ** 2)
        return max(
            float(miss[part] @ np.linalg.solve(S[part, part], miss[part])) for part in (POSITION, ATTITUDE)[: n // 3]
        )

    def corrected(self, miss: np.ndarray, noise: np.ndarray) -> "Transform":
        n = len(miss)
        gain = np.linalg.solve(self.P[:n, :n] + np.diag(noise[:n] ** 2), self.P[:n]).T
        step, P = gain @ miss, self.P - gain @ self.P[:n]
        turn = quat_multiply(quat_exp(step[ATTITUDE].tolist()), self.turn)
        return Transform(self.legs, self.position + step[POSITION], turn, self.scale + step[SCALE], (P + P.T) / 2)
