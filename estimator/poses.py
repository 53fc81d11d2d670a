"""A timed sequence of poses, and rotations on arrays of quaternions (w, x, y, z)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Poses:
    t: np.ndarray
    position: np.ndarray
    quat_wxyz: np.ndarray | None = None
    """None where a source gives positions alone."""
    kind: str = "truth"
    """"truth", or "reference" for a source that is itself an estimate, such as the vendor's odometry."""

    def between(self, start: float, end: float) -> "Poses":
        rows = (self.t >= start) & (self.t <= end)
        return Poses(
            self.t[rows], self.position[rows], None if self.quat_wxyz is None else self.quat_wxyz[rows], self.kind
        )

    def at(self, t: np.ndarray) -> "Poses":
        """Interpolated to other times."""
        quat = None
        if self.quat_wxyz is not None:
            flips = np.einsum("ij,ij->i", self.quat_wxyz[1:], self.quat_wxyz[:-1]) < 0
            signs = np.where(np.cumsum(np.r_[False, flips]) % 2, -1.0, 1.0)
            quat = interpolate(t, self.t, self.quat_wxyz * signs[:, None])
            quat /= np.linalg.norm(quat, axis=1, keepdims=True)
        return Poses(t, interpolate(t, self.t, self.position), quat, self.kind)


@dataclass(frozen=True)
class Alignment:
    """A turn about the vertical, then a shift: from the estimator's frame to another."""

    yaw: float = 0.0
    shift: np.ndarray | float = 0.0

    @cached_property
    def _matrices(self) -> tuple[np.ndarray, np.ndarray]:
        """What a row of vectors, and a row of quaternions, is multiplied by."""
        cos, sin, w, z = np.cos(self.yaw), np.sin(self.yaw), np.cos(self.yaw / 2), np.sin(self.yaw / 2)
        turn = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        return turn, np.array([[w, 0, 0, z], [0, w, z, 0], [0, -z, w, 0], [-z, 0, 0, w]])

    def vector(self, v: np.ndarray) -> np.ndarray:
        return v @ self._matrices[0]

    def point(self, p: np.ndarray) -> np.ndarray:
        return self.vector(p) + self.shift

    def quat(self, q: np.ndarray) -> np.ndarray:
        return q @ self._matrices[1]

    def std(self, std: np.ndarray) -> np.ndarray:
        """Standard deviations along the new axes, taking the old ones as uncorrelated."""
        return np.sqrt(std**2 @ self.vector(np.eye(3)) ** 2)


def interpolate(t: np.ndarray, known_t: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.stack([np.interp(t, known_t, column) for column in values.T], axis=1)


def heading(quat: np.ndarray) -> np.ndarray:
    w, x, y, z = np.moveaxis(quat, -1, 0)
    return np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))


def rotate(quat: np.ndarray, v: np.ndarray) -> np.ndarray:
    twice = 2 * np.cross(quat[..., 1:], v)
    return v + quat[..., :1] * twice + np.cross(quat[..., 1:], twice)
