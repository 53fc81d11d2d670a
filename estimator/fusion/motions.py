"""Fit a source's mount, scale and clock to the robot's motion.

Over a second or so the sensor moves as the base does, seen from its mount. That holds whatever the two have drifted by.
"""

from typing import Any, NamedTuple

import numpy as np

from estimator.fusion.conventions import Conventions
from estimator.fusion.mount import Mount
from estimator.fusion.parts import Measured
from estimator.fusion.pieces import Pieces
from estimator.state.poses import Poses
from estimator.toolkit.quaternions import quat_exp, quat_multiply, rotation_matrix

FEWEST, MOST = 8, 120
"""Motions that are compared."""
STEP = 0.02
"""s between the clock's offsets that are tried."""
SHIFTS_AT_ONCE = 30
LEAST_NOISE = np.array([0.004, 0.003])
"""m and rad."""
ARM = 0.5
"""m. An error of attitude counts as it would this far from the base."""
OFFSET, TURN, SCALE, SHIFT = slice(0, 3), slice(3, 6), 6, 7
_PRIOR = np.diag([1.0] * 3 + [0.1] * 3 + [0.1, 10.0]) ** 2


class Fit(NamedTuple):
    conventions: Conventions
    shift: float
    change: np.ndarray
    std: np.ndarray
    """From what was given: the mount's offset and turn, and the logarithm of the scale. Then the shift's σ."""
    error: float
    """m, that three in four of the motions are explained to."""
    way: float
    most_turn: float
    """m that the robot goes in a usual motion, and the rad that it turns in the largest."""


class Motions:
    """Those of the source in which it, or the robot, may have moved. `span` is their length in seconds."""

    def __init__(self, legs: Poses, poses: Poses, given: Conventions, measured: Measured, span: float) -> None:
        assert legs.quat_wxyz is not None
        self.given, self.measured, self.span = given, measured, span
        flips = np.cumsum(np.r_[False, np.sum(legs.quat_wxyz[1:] * legs.quat_wxyz[:-1], axis=1) < 0]) % 2
        self._t, self._legs = legs.t, np.c_[legs.position, legs.quat_wxyz * (1 - 2 * flips)[:, None]].T.copy()
        position, quat = given.applied(poses.position, poses.quat_wxyz)
        last = np.searchsorted(poses.t, poses.t + 0.99 * span)
        first = np.flatnonzero(last < len(last))
        first = first[poses.t[last[first]] - poses.t[first] < 2 * span + 1][::-1]
        first = first[:: len(first) // MOST + 1]
        self._ends = np.array([first, last[first]])
        self.times = poses.t[self._ends]
        self._position, self._quat = position[self._ends], None if quat is None else quat[self._ends]
        self.independent = min(1.0, 2 * np.ptp(self.times) / span / len(first)) if len(first) else 0.0
        """The share of the motions that are."""

    def __len__(self) -> int:
        return self.times.shape[1]

    def by_source(self, mount: Mount) -> np.ndarray:
        """(motions, 2, 3): the way and the turn, in the frame at the start as far as the source shows that."""
        if self.measured.tilt:
            frames = _matrices(self._quat) @ _matrices(mount.quat).T
        elif self.measured.heading:
            frames = _levelled(_matrices(self._quat))
        else:
            frames = np.broadcast_to(np.eye(3), (2, len(self), 3, 3))
        return self._relative(self._position, frames)

    def by_legs(self, shift: float, mount: Mount) -> tuple[np.ndarray, np.ndarray]:
        """The same for the base, and what each metre of the mount's offset adds to the way."""
        rows = self._legs_at(self.times + shift)
        frames = base = _matrices(rows[..., 3:])
        if not self.measured.heading:
            frames = np.broadcast_to(np.eye(3), base.shape)
        elif not self.measured.tilt:
            frames = _levelled(base @ _matrices(mount.quat))
        swing = frames[0].swapaxes(1, 2) @ (base[1] - base[0])
        return self._relative(rows[..., :3], frames), swing * self.measured.axes[:3, None]

    def _by_both(self, shift: float, mount: Mount) -> Pieces[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        yield
        theirs = self.by_source(mount)
        yield
        ours, swing = self.by_legs(shift, mount)
        yield
        return theirs, ours, swing

    def _legs_at(self, t: np.ndarray) -> np.ndarray:
        rows = np.stack([np.interp(t, self._t, column) for column in self._legs], axis=-1)
        rows[..., 3:] /= np.linalg.norm(rows[..., 3:], axis=-1, keepdims=True)
        return rows

    def _relative(self, position: np.ndarray, frames: np.ndarray) -> np.ndarray:
        way, turn = (position[1] - position[0])[:, None] @ frames[0], frames[0].swapaxes(1, 2) @ frames[1]
        sines = (turn - turn.swapaxes(1, 2))[:, None, [2, 0, 1], [1, 2, 0]] / 2
        return np.concatenate([way * self.measured.axes[:3], sines], axis=1)

    def misfits(self, shifts: np.ndarray) -> Pieces[np.ndarray]:
        """For each shift, how unlike the two are in how far they go and turn, as -2 log likelihood.

        No mount's turn changes that, and a wrong scale hardly does.
        """
        mount, theirs = self.given.mount, np.linalg.norm(self.by_source(self.given.mount), axis=2)
        yield
        t = np.arange(self.times.min() + shifts[0], self.times.max() + shifts[-1] + 2 * STEP, STEP)
        rows = self._legs_at(t)
        yield
        base = _matrices(rows[:, 3:])
        nose = base @ _matrices(mount.quat)[:, 0]
        position = (rows[:, :3] + base @ mount.position) * self.measured.axes[:3]
        track, parts = np.c_[position, rows[:, 3:], np.arctan2(nose[:, 1], nose[:, 0])].T.copy(), []
        for some in np.array_split(shifts, len(shifts) // SHIFTS_AT_ONCE + 1):
            yield
            starts, ends = np.rint((self.times[:, None] + some[:, None] - t[0]) / STEP).astype(int)
            parts.append(self._unlike(track.take(starts, axis=1), track.take(ends, axis=1), theirs))
        yield
        best = np.argmin(np.concatenate([sizes.clip(max=0.2).sum(axis=(0, 2)) for sizes in parts]))
        yield
        at_best, misfits = np.concatenate(parts, axis=1)[:, best], []
        noise = np.maximum(np.quantile(at_best, 0.68, axis=1), 2 * LEAST_NOISE[: len(at_best)])
        for sizes in parts:
            yield
            misfits.append(np.log1p((sizes / noise[:, None, None]) ** 2 / 4).sum(axis=(0, 2)))
        return 5 * self.independent * np.concatenate(misfits)

    def _unlike(self, start: np.ndarray, end: np.ndarray, theirs: np.ndarray) -> np.ndarray:
        """(1 or 2, shifts, motions): in the way, and in the turn. The legs' ends are position, quaternion and yaw."""
        ways = np.sqrt(np.sum((end[:3] - start[:3]) ** 2, axis=0))
        scale = np.clip((ways @ theirs[:, 0] + 0.1) / (np.sum(ways**2, axis=1) + 0.1), 0.5, 2.0)
        residuals = [scale[:, None] * ways - theirs[:, 0]]
        if self.measured.tilt:
            cosine = np.clip(np.sum(start[3:7] * end[3:7], axis=0), -1, 1)
            residuals.append(2 * np.abs(cosine) * np.sqrt(1 - cosine**2) - theirs[:, 1])
        elif self.measured.heading:
            residuals.append(np.abs(np.sin(end[7] - start[7])) - theirs[:, 1])
        return np.abs(residuals)

    def error(self, conventions: Conventions, shift: float) -> Pieces[float]:
        return float(np.quantile((yield from self.errors(conventions, shift)), 0.75))

    def errors(self, conventions: Conventions, shift: float) -> Pieces[np.ndarray]:
        """m, for each motion in which the robot moves. A source without a heading is turned to suit."""
        theirs, ours, swing = yield from self._by_both(shift, conventions.mount)
        theirs[:, 0] *= conventions.scale / self.given.scale
        sizes = np.linalg.norm(ours * [[1.0], [ARM]], axis=(1, 2))
        ours[:, 0] += swing @ conventions.mount.position
        if not self.measured.heading:
            theirs = theirs @ _matrices(self._lined_up(ours, theirs)).T
        errors = np.linalg.norm((theirs - ours) * [[1.0], [ARM]], axis=(1, 2))
        return errors[sizes >= 0.3 * np.quantile(sizes, 0.9)]

    def size(self, shift: float) -> Pieces[tuple[float, float]]:
        """A `Fit`'s `way` and `most_turn`."""
        yield
        ours = np.linalg.norm(self.by_legs(shift, self.given.mount)[0], axis=2)
        return float(np.quantile(ours[:, 0], 0.9)), float(ours[:, 1].max())

    def fit(self, shift: float) -> Pieces[Fit]:
        """From a shift that is nearly right, and any mount and scale."""
        mount, start = self.given.mount, shift
        theirs, ours, swing = yield from self._by_both(shift, mount)
        moving = np.linalg.norm(ours[:, 0], axis=1)
        moving = moving > 0.5 * np.quantile(moving, 0.9)
        ratios = np.linalg.norm(theirs[moving, 0], axis=1) / np.linalg.norm(ours[moving, 0], axis=1)
        offset, scale = mount.position, float(np.clip(np.median(ratios), 1e-3, 1e4))
        yield
        turn = self._lined_up(ours, theirs / [[scale], [1.0]])
        free = np.r_[True, True, True, self.measured.axes[3:5], True, True, True]
        for iteration in range(6):
            yield
            if not iteration % 3:
                ours, swing = self.by_legs(shift, mount)
                yield
                later = self.by_legs(shift + STEP / 2, mount)
                rates, linearised = (later[0] - ours) / (STEP / 2), shift
                rates[:, 0] += (later[1] - swing) @ offset / (STEP / 2)
                yield
            turned, model = theirs / [[scale], [1.0]] @ _matrices(turn).T, ours + rates * (shift - linearised)
            model[:, 0] += swing @ offset
            J = np.zeros((len(self), 2, 3, 8))
            J[:, 0, :, OFFSET], J[:, 0, :, SCALE], J[..., SHIFT] = swing, model[:, 0], rates
            J[..., TURN] = np.cross(model[:, :, None], np.eye(3)).swapaxes(2, 3)
            sizes = np.linalg.norm(residual := turned - model, axis=2)
            noise = np.maximum(np.median(sizes[moving], axis=0) / 1.4, LEAST_NOISE)
            weight = 1 / (1 + np.sum((sizes / noise) ** 2, axis=1, keepdims=True) / 20) / noise
            yield
            A = (J * weight[..., None, None]).reshape(-1, 8) * free
            information = self.independent * A.T @ A + _PRIOR
            pull = np.r_[offset - mount.position, np.zeros(4), shift - start]
            step = np.linalg.solve(
                information, self.independent * A.T @ (residual * weight[..., None]).ravel() - _PRIOR @ pull
            )
            offset, turn = offset + step[OFFSET], quat_multiply(quat_exp(step[TURN].tolist()), turn)
            scale, shift = scale * np.exp(step[SCALE].clip(-1, 1)), shift + step[SHIFT].clip(-STEP, STEP)
        turn = turn if self.measured.heading else (1.0, 0.0, 0.0, 0.0)  # That was only the heading.
        angle = 2 * np.arccos(min(abs(turn[0]), 1.0))
        change = np.r_[offset - mount.position, np.multiply(turn[1:], 2 / np.sinc(angle / 2 / np.pi)), np.log(scale)]
        found = Mount(offset, np.array(quat_multiply(turn, tuple(mount.quat))))
        conventions = self.given._replace(mount=found, scale=self.given.scale / scale)
        std = 1.5 * np.sqrt(np.diag(np.linalg.inv(information))) * free
        error = yield from self.error(conventions, shift)
        return Fit(conventions, float(shift), change, std, error, *(yield from self.size(shift)))

    def _lined_up(self, ours: np.ndarray, theirs: np.ndarray) -> Any:
        """The turn that lays the source's motions on the legs', but for those that no turn would."""
        from scipy.spatial.transform import Rotation

        apart = np.abs(np.linalg.norm(ours, axis=2) - np.linalg.norm(theirs, axis=2)).sum(axis=1)
        sane = apart <= np.quantile(apart, 0.75) + 0.05
        a, b = ((motions[sane] * [[1.0], [6 * ARM]]).reshape(-1, 3) for motions in (ours, theirs))
        if not self.measured.tilt:
            half = np.angle(np.vdot(b[:, :2] @ (1, 1j), a[:, :2] @ (1, 1j))) / 2
            return (np.cos(half), 0.0, 0.0, np.sin(half))
        turn = Rotation.align_vectors(np.r_[a, 0.01 * np.eye(3)], np.r_[b, 0.01 * np.eye(3)])[0]
        return tuple(np.roll(turn.as_quat(), 1))


def _matrices(quat: Any) -> np.ndarray:
    return np.array(rotation_matrix(tuple(np.transpose(quat)))).T


def _levelled(frames: np.ndarray) -> np.ndarray:
    """Level frames with the same headings."""
    half = np.arctan2(frames[..., 1, 0], frames[..., 0, 0]) / 2
    return _matrices(np.stack([np.cos(half), 0 * half, 0 * half, np.sin(half)], axis=-1))
