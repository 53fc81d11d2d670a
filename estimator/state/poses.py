"""A timed sequence of poses, and rotations on arrays of quaternions (w, x, y, z)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

QUAT_ORDERS = ("xyzw", "wxyz")
_HALF = 0.5**0.5
UP_AXES = {
    "z": (1.0, 0.0, 0.0, 0.0),
    "y": (_HALF, _HALF, 0.0, 0.0),
    "-z": (0.0, 1.0, 0.0, 0.0),
    "-y": (_HALF, -_HALF, 0.0, 0.0),
    "x": (_HALF, 0.0, -_HALF, 0.0),
    "-x": (_HALF, 0.0, _HALF, 0.0),
}
"""The turn that brings each axis onto z."""
SPARSE = 0.4
"""s between poses."""
CAMERA = (0.5, -0.5, 0.5, -0.5)
"""A camera that looks forwards, in the base frame: its z is forwards, and its y down."""


@dataclass(frozen=True)
class Poses:
    """A timed sequence of poses, such as a truth."""

    t: np.ndarray
    """(n,) s."""
    position: np.ndarray
    """(n, 3) m."""
    quat_wxyz: np.ndarray | None = None
    """None where a source gives positions alone."""
    kind: str = "truth"
    """"truth", or "reference" for a source that is itself an estimate, such as the vendor's odometry."""
    variance: np.ndarray | None = None
    """(n, 6), where a source states it: of x, y, z, and the turns about them."""
    warnings: tuple[str, ...] = ()
    """What its reader found wrong with the file, and did about it."""

    def rows(self, rows: np.ndarray | slice) -> "Poses":
        """Those of a slice, a mask or indices."""
        quat, variance = (None if part is None else part[rows] for part in (self.quat_wxyz, self.variance))
        return Poses(self.t[rows], self.position[rows], quat, self.kind, variance, self.warnings)

    def between(self, start: float, end: float) -> "Poses":
        """Those from one time to another, both included."""
        return self.rows((self.t >= start) & (self.t <= end))

    def around(self, start: float, end: float) -> "Poses":
        """All that interpolating between these times needs: at least two, and one beyond each end if there is one."""
        first, last = np.searchsorted(self.t, (start, end)).clip(1, len(self.t) - 1)
        return self.rows(slice(first - 1, last + 1))

    def reordered(self) -> "Poses":
        """Where w, x, y, z were read as x, y, z, w."""
        return self if self.quat_wxyz is None else replace(self, quat_wxyz=np.roll(self.quat_wxyz, -1, axis=1))

    def upright(self, up: str, optical: bool = False) -> "Poses":
        """From a world whose up is one of `UP_AXES`. So is the body's, unless it is `optical`, a `CAMERA`."""
        if up == "z" and not optical:
            return self
        turn, body = np.array(UP_AXES[up]), np.array(CAMERA if optical else UP_AXES[up])
        quat = None if self.quat_wxyz is None else multiply(multiply(turn, self.quat_wxyz), conjugate(body))
        return replace(self, position=rotate(turn, self.position), quat_wxyz=quat)

    def turned(self, yaw: float) -> "Poses":
        """With the body frame turned about its own z."""
        if self.quat_wxyz is None or not yaw:
            return self
        return replace(self, quat_wxyz=multiply(self.quat_wxyz, np.array([np.cos(yaw / 2), 0, 0, np.sin(yaw / 2)])))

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

    @classmethod
    def between(cls, ours: tuple[np.ndarray, np.ndarray], theirs: tuple[np.ndarray, np.ndarray]) -> "Alignment":
        """That lays one position and quaternion on another's position and heading."""
        yaw = float(heading(theirs[1]) - heading(ours[1]))
        return cls(yaw, theirs[0] - cls(yaw).vector(ours[0]))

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


def is_sparse(t: np.ndarray) -> bool:
    """Too few, as keyframes are, for the way between them to be known."""
    return len(t) > 1 and t[-1] - t[0] > SPARSE * (len(t) - 1) and bool(np.median(np.diff(t)) > SPARSE)


def has_height(position: np.ndarray) -> bool:
    """A planar source fills in a constant, however it moves."""
    if position[-1, 2] != position[0, 2]:
        return True
    return bool(np.ptp(position[:, 2]) > 0 or not np.ptp(position[:, :2], axis=0).all())


def interpolate(t: np.ndarray, known_t: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.stack([np.interp(t, known_t, column) for column in values.T], axis=1)


def heading(quat: np.ndarray) -> np.ndarray:
    w, x, y, z = np.moveaxis(quat, -1, 0)
    return np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))


def roll_pitch_heading(quat: np.ndarray) -> np.ndarray:
    """(n, 3) rad, about the fixed x, y and z axes in turn."""
    w, x, y, z = np.moveaxis(quat, -1, 0)
    roll = np.arctan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
    return np.stack([roll, np.arcsin((2 * (w * y - x * z)).clip(-1, 1)), heading(quat)], axis=-1)


def multiply(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    w = a[..., :1] * b[..., :1] - np.sum(a[..., 1:] * b[..., 1:], axis=-1, keepdims=True)
    v = a[..., :1] * b[..., 1:] + b[..., :1] * a[..., 1:] + np.cross(a[..., 1:], b[..., 1:])
    return np.concatenate([w, v], axis=-1)


def conjugate(quat: np.ndarray) -> np.ndarray:
    return quat * (1, -1, -1, -1)


def rotate(quat: np.ndarray, v: np.ndarray) -> np.ndarray:
    twice = 2 * np.cross(quat[..., 1:], v)
    return v + quat[..., :1] * twice + np.cross(quat[..., 1:], twice)
