"""Where the sensor sits on the base and how late its clock is, as far as the robot's motion shows them.

Over half a second, the sensor moves as the base does, seen from its mount. That holds whatever the two have drifted by.
"""

import time
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimator.fusion.history import Moment
from estimator.poses import Poses, conjugate, multiply, rotate

SPAN, SPACING, MEMORY = 0.6, 0.02, 60.0
"""s: of each motion that is compared, between the moments that are kept, and of them all."""
SHIFTS = np.arange(-1.0, 1.01, 0.05)
LEAST = np.array([0.06] * 3 + [np.radians(3.0)] * 3 + [0.025])
"""m, rad and s. Smaller errors are within the legs' own."""
SIGMAS = 5.0


class Mount(NamedTuple):
    position: np.ndarray
    quat: np.ndarray

    @classmethod
    def from_flag(cls, numbers: ArrayLike) -> "Mount":
        """x, y and z in metres, then degrees about the fixed x, y and z axes, as in a URDF."""
        from scipy.spatial.transform import Rotation

        values = np.array(numbers, float)
        return cls(values[:3], np.roll(Rotation.from_euler("xyz", values[3:], degrees=True).as_quat(), 1))

    def flag(self) -> str:
        from scipy.spatial.transform import Rotation

        matrix = Rotation.from_quat(np.roll(self.quat, -1)).as_matrix()
        angles = np.arctan2(
            [matrix[2, 1], -matrix[2, 0], matrix[1, 0]], [matrix[2, 2], np.hypot(*matrix[:2, 0]), matrix[0, 0]]
        )
        if min(abs(angles[::2])) > np.pi / 2:  # The same turn, in the angles that a person would give.
            angles = (angles * (1, -1, 1)) % (2 * np.pi) - np.pi
        return " ".join(
            [
                *(f"{round(v, 2) + 0.0:g}" for v in self.position),
                *(f"{round(v, 1) + 0.0:g}" for v in np.degrees(angles)),
            ]
        )


class MountCheck:
    def __init__(self) -> None:
        self._legs, self._poses = (deque[np.ndarray](maxlen=round(MEMORY / SPACING)) for _ in range(2))
        self._legs_t = self._pose_t = np.nan

    def add_legs(self, now: Moment) -> None:
        if not 0 <= now.t - self._legs_t < SPACING:
            self._legs_t = now.t
            self._legs.append(np.concatenate([[now.t], now.position, now.quat, [now.doubted]]))

    def add_pose(self, t: float, position: np.ndarray, quat: np.ndarray) -> None:
        if not abs(t - self._pose_t) < 4 * SPACING:
            self._pose_t = t
            self._poses.append(np.concatenate([[t], position, quat]))

    def warnings(self, given: Mount, time_shift: float) -> list[str]:
        if len(self._poses) < 30 or not (motions := _Motions(list(self._legs), list(self._poses))):
            return []
        fit = motions.fit(given)
        if fit is None:
            return []
        change, std = fit
        wrong = np.abs(change) > np.maximum(LEAST, SIGMAS * std)
        notes = []
        if wrong[:6].any():
            shown = change[:6] * np.r_[wrong[:3] | (std[:3] < 0.02), [wrong[3:6].any()] * 3]
            unseen = [axis for axis, sigma in zip("xyz", std, strict=False) if sigma > 0.03]
            notes.append(
                "the poses do not move as a sensor at that mount would; they fit --poses-mount "
                + _moved(given, shown).flag()
                + f". This motion hardly shows its {', '.join(unseen)}" * bool(unseen)
            )
        if wrong[6]:
            notes.append(
                f"the poses' clock is {abs(change[6]):.2f} s {'behind' if change[6] > 0 else 'ahead of'} the robot's; "
                f"mend it with --poses-shift {time_shift + change[6]:.3f}"
            )
        return notes


def _moved(mount: Mount, change: np.ndarray) -> Mount:
    angle = np.linalg.norm(change[3:6])
    turn = np.r_[np.cos(angle / 2), change[3:6] * 0.5 * np.sinc(angle / 2 / np.pi)]
    return Mount(mount.position + change[:3], multiply(turn, mount.quat))


def _relative(a: Poses, b: Poses) -> tuple[np.ndarray, np.ndarray]:
    """The way from each of a to each of b, and the turn as a quaternion, in a's own frame."""
    assert a.quat_wxyz is not None and b.quat_wxyz is not None
    turn = multiply(conjugate(a.quat_wxyz), b.quat_wxyz)
    return rotate(conjugate(a.quat_wxyz), b.position - a.position), turn * np.sign(turn[:, :1])


class _Motions:
    def __init__(self, legs: list[np.ndarray], poses: list[np.ndarray]) -> None:
        self.legs, seen = (Poses(t[:, 0], t[:, 1:4], t[:, 4:8]) for t in (_in_order(legs), _in_order(poses)))
        doubted = np.interp(seen.t, self.legs.t, _in_order(legs)[:, 8])
        first = np.flatnonzero((seen.t > self.legs.t[0] + SHIFTS[-1]) & (seen.t < self.legs.t[-1] + SHIFTS[0] - SPAN))
        last = np.searchsorted(seen.t, seen.t[first] + 0.99 * SPAN).clip(max=len(seen.t) - 1)
        good = (last > first) & (seen.t[last] - seen.t[first] < 2 * SPAN) & (doubted[last] - doubted[first] < SPAN / 4)
        self.begin, self.end = seen.t[first[good]], seen.t[last[good]]
        self.way, self.turn = _relative(seen.at(self.begin), seen.at(self.end))

    def __bool__(self) -> bool:
        return len(self.begin) >= 20 and bool(np.sum(np.linalg.norm(self.way, axis=1) > 0.08) >= 10)

    def by_legs(self, shift: float) -> tuple[np.ndarray, np.ndarray]:
        time.sleep(0)  # Live, this runs beside the listener's thread, which must not wait long for the GIL.
        return _relative(self.legs.at(self.begin + shift), self.legs.at(self.end + shift))

    def misses(self, mount: Mount, way: np.ndarray, turn: np.ndarray, scale: float = 1.0) -> np.ndarray:
        """In the base frame: metres, then radians."""
        moved = scale * way + rotate(turn, mount.position) - mount.position
        return np.c_[rotate(mount.quat, self.way) - moved, 2 * (rotate(mount.quat, self.turn[:, 1:]) - turn[:, 1:])]

    def first_guess(self, given: Mount) -> np.ndarray:
        """The shift at which the two turn and travel as far as each other, and then the turn that lines them up."""
        from scipy.spatial.transform import Rotation

        def sizes(way: np.ndarray, turn: np.ndarray) -> np.ndarray:
            return np.c_[np.linalg.norm(way, axis=1), 6 * np.linalg.norm(turn[:, 1:], axis=1)]

        misfits = [np.abs(sizes(*self.by_legs(s)) - sizes(self.way, self.turn)).clip(max=0.15).mean() for s in SHIFTS]
        shift = SHIFTS[np.argmin(misfits + 1e-3 * np.abs(SHIFTS))]
        way, turn = self.by_legs(shift)
        sane = np.tile(np.abs(sizes(way, turn) - sizes(self.way, self.turn)).max(axis=1) < 0.15, 2)
        ours, theirs = (
            np.r_[way, 6 * turn[:, 1:]][sane],
            rotate(given.quat, np.r_[self.way, 6 * self.turn[:, 1:]])[sane],
        )
        lined_up = Rotation.align_vectors(np.r_[ours, 0.01 * np.eye(3)], np.r_[theirs, 0.01 * np.eye(3)])[0]
        return np.r_[0, 0, 0, lined_up.as_rotvec(), shift, 1.0]

    def fit(self, given: Mount) -> tuple[np.ndarray, np.ndarray] | None:
        """The change to the mount and the clock, and its σ. None unless that explains the poses far better."""

        def misses(x: np.ndarray) -> np.ndarray:
            return self.misses(_moved(given, x), *self.by_legs(x[6]), x[7])

        x, prior = self.first_guess(given), np.diag([1.0] * 3 + [0.5] * 3 + [1.0, 30.0])
        for _ in range(8):
            residual = misses(x)
            noise = np.repeat(
                [max(np.median(np.linalg.norm(part, axis=1)) / 1.5, 0.003) for part in np.hsplit(residual, 2)], 3
            )
            weight = (1 / np.sqrt(1 + np.sum((residual / noise) ** 2, axis=1) / 12))[:, None] ** 2 / noise
            J = np.array([((misses(x + 1e-3 * step) - residual) * weight).ravel() / 1e-3 for step in np.eye(8)]).T
            information = J.T @ J + prior**2
            x = x - np.linalg.solve(information, J.T @ (residual * weight).ravel() + prior**2 @ (x - np.eye(8)[7]))
        before, after = (
            np.minimum(np.sum((misses(v) / noise) ** 2, axis=1), 60).mean() for v in (np.r_[[0.0] * 7, x[7]], x)
        )
        return (x[:7], 1.5 * np.sqrt(np.diag(np.linalg.inv(information)))[:7]) if before > 1.1 * after + 0.3 else None


def _in_order(rows: list[np.ndarray]) -> np.ndarray:
    table = np.array(rows)
    return table[np.unique(table[:, 0], return_index=True)[1]]
