"""How badly one reading of a log's columns contradicts the log's own physics.

Loaded feet keep their distances and turn as the gyro says. They push the body about upwards, as hard as the
accelerometer feels. Each misfit is a logarithm, so they add, and a difference of 0.7 is a factor of two.
"""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np

from estimator.logs.clock import typical_period
from estimator.logs.repairs.conventions import axes_matrix
from estimator.robot import Description
from estimator.robot.kinematics import calf_spin, foot_position, leg_pose, point_jacobian
from estimator.robot.model import model_of
from estimator.robot.statics import ground_force
from estimator.sample import Log
from estimator.state.poses import rotate

WINDOW = 0.03
"""s, over which speeds and means are taken."""
CANDIDATES, WINDOWS = 6000, 600
MOVING = 0.3
"""rad/s, the RMS of the joints."""
ENOUGH_WALKING = 1.5
"""s with a foot in the air. With less, what only motion shows counts in proportion."""
ENOUGH_PAIRS = 150
SETTLING = 0.04
"""s that a foot must have been loaded before it shows how the body turns."""
UPSIDE_DOWN = 3.0
AXES = [
    " ".join(sign + axis for sign, axis in zip(signs, order, strict=True))
    for order in itertools.permutations("xyz")
    for signs in itertools.product(("", "-"), repeat=3)
]
"""Every way to permute and flip three axes, the plain one first."""
_MATRICES = np.array([axes_matrix(axes) for axes in AXES])


class Source(NamedTuple):
    """Where one leg's three joints are taken from."""

    leg: int
    columns: tuple[int, ...]
    signs: tuple[int, ...]


class _Foot(NamedTuple):
    loaded: np.ndarray
    settled: np.ndarray
    position: np.ndarray
    velocity: np.ndarray
    """Of the point that it rolls on."""
    force: np.ndarray
    shear: float
    """The sum of shear over load."""
    pulls: bool


class Evidence:
    """Short windows from all over a log: those in which the joints move, and most of all those in turns."""

    def __init__(self, log: Log, robot: Description) -> None:
        self.robot, self.legs = robot, model_of(robot).legs
        first, last = _windows(log)
        speed = (log.q[last] - log.q[first]) / (log.t[last] - log.t[first])[:, None]
        moving = np.sqrt(np.mean(speed**2, axis=1)) > MOVING
        walking = float(np.mean(moving) * (log.t[-1] - log.t[0])) if moving.sum() > 20 else 0.0
        chosen = _choose(log, first, np.flatnonzero(moving if moving.sum() > 20 else np.ones_like(moving)))
        first, last, self.speed = first[chosen], last[chosen], speed[chosen]
        self.q, self.ends = (log.q[first] + log.q[last]) / 2, np.array([first, last, first])
        whole = np.flatnonzero(np.isfinite(log.q[:, 0]))
        self.ends[2] = whole[np.searchsorted(log.t[whole], log.t[first] - SETTLING)]
        self.tau, self.foot_force = log.tau[self.ends], log.foot_force[self.ends]
        self.has_torques = bool(len(first) and np.mean(np.abs(self.tau) > 0) > 0.5)
        inside = np.linspace(first, last, 9).round().astype(int)
        mounting = np.array(robot.imu_quat_wxyz)
        self.gyro, self.acc = (
            rotate(
                mounting,
                np.einsum("aij,nj->ani", _MATRICES, np.nan_to_num(values[inside]).clip(-200, 200).mean(axis=0)),
            )
            for values in (log.gyro, log.acc)
        )
        self.dynamic = min(walking * self._stepping_share() / ENOUGH_WALKING, 1.0) if walking else 0.0
        self.foot, self._stretch = cache(self._foot), cache(self._pair_stretch)

    def __len__(self) -> int:
        return len(self.q)

    def leg_misfit(self, legs: tuple[Source, ...]) -> float:
        """What needs no IMU: feet that push sideways, and loaded ones that move apart."""
        feet = [self.foot(leg) for leg in legs]
        stretch, pairs = np.sum([self._stretch(a, b) for a, b in itertools.combinations(legs, 2)], axis=0)
        shear = sum(foot.shear for foot in feet) / max(sum(foot.loaded.sum() for foot in feet), 1)
        return self.dynamic * float(1.2 * np.log(shear + 0.15) + np.log(stretch / max(pairs, 1) + 0.01))

    def gyro_misfits(self, legs: tuple[Source, ...]) -> np.ndarray:
        """For each of `AXES`: the feet's relative motion that the gyro leaves unexplained, upwards and sideways."""
        up, across, count = np.zeros(len(AXES)), np.zeros(len(AXES)), 0
        for a, b in itertools.combinations(map(self.foot, legs), 2):
            rows = np.flatnonzero(a.settled & b.settled)
            apart, parting, turn = (a.position - b.position)[rows], (a.velocity - b.velocity)[rows], self.gyro[:, rows]
            side = np.cross((0, 0, 1), apart) / np.hypot(*apart.T[:2])[:, None].clip(1e-6)
            for total, way in ((up, np.array([0.0, 0, 1])), (across, side)):
                left = np.einsum("ani,ni->an", turn, np.cross(apart, way)) + np.sum(parting * way, axis=1)
                total += np.abs(left).clip(max=1.0).sum(axis=1)
            count += len(rows)
        return (
            self.dynamic
            * min(count / ENOUGH_PAIRS, 1.0)
            * 1.3
            * np.log(np.array([up, across]) / max(count, 1) + 0.005).sum(axis=0)
        )

    def acc_misfits(self, legs: tuple[Source, ...]) -> np.ndarray:
        """For each of `AXES`: gravity that does not point at the loaded feet, and pushes that are not felt."""
        feet = [self.foot(leg) for leg in legs]
        if np.mean(np.any([foot.loaded for foot in feet], axis=0)) < 0.2:
            return np.zeros(len(AXES))
        mean = self.acc.mean(axis=1)
        misfits = UPSIDE_DOWN * (mean[:, 2] < 0.6 * np.linalg.norm(mean, axis=1))
        if self.has_torques:
            push = np.sum([foot.force * foot.loaded[:, None] * (-1 if foot.pulls else 1) for foot in feet], axis=0)
            felt, push = (self.acc - mean[:, None])[..., :2], (push - push.mean(axis=0))[:, :2]
            fit = np.sum(felt * push, axis=1) / (np.linalg.norm(felt, axis=1) * np.linalg.norm(push, axis=0) + 1e-9)
            misfits = misfits + self.dynamic * 0.5 * np.log(1.1 - fit).sum(axis=1)
        return misfits

    def _stepping_share(self) -> float:
        """Of the windows, in which some feet are loaded and some are not. The knees bear the largest torques."""
        loads = np.nan_to_num(np.abs(self.tau[0]) if self.has_torques else self.foot_force[0])
        low, high = np.percentile(loads, [0, 90], axis=0)
        count = np.sum((loads > low + 0.35 * (high - low))[:, np.argsort(high)[-4:]], axis=1)
        return float(np.mean((count > 0) & (count < 4)))

    def _foot(self, source: Source) -> _Foot:
        leg, columns = self.legs[source.leg], list(source.columns)
        q, speed, tau = ((values[..., columns] * source.signs) for values in (self.q, self.speed, self.tau))
        pose = leg_pose(leg, tuple(q.T))
        position = foot_position(pose, leg.calf_length)
        velocity = np.einsum("jan,nj->na", np.array(point_jacobian(pose, position)), speed)
        velocity -= leg.foot_radius * np.cross(np.transpose(calf_spin(pose, tuple(speed.T))), (0, 0, 1))
        if not self.has_torques:
            load = np.nan_to_num(self.foot_force[..., columns[2] // 3 if np.ptp(columns) == 2 else columns[2] % 4])
            down = load > np.percentile(load, [5, 90]).mean()
            return _Foot(
                down[:2].all(axis=0),
                down.all(axis=0),
                np.transpose(position),
                velocity,
                np.zeros_like(velocity),
                0.0,
                False,
            )
        knee = np.abs(tau := np.nan_to_num(tau))[..., 2]
        least = 1.5 * self.robot.force_scale * self.robot.length_scale
        down = knee > max(0.35 * np.percentile(knee, 90), least)
        loaded = down[:2].all(axis=0)
        force = np.transpose(ground_force(pose, leg.calf_length, tuple(tau[:2].mean(axis=0).T)))
        pulls = bool(np.sum(np.sign(force[loaded, 2])) < 0)
        shear = np.hypot(*force[loaded].T[:2]) / (force[loaded, 2] * (-1 if pulls else 1)).clip(1e-6)
        return _Foot(
            loaded, down.all(axis=0), np.transpose(position), velocity, force, float(shear.clip(max=1.5).sum()), pulls
        )

    def _pair_stretch(self, first: Source, second: Source) -> tuple[float, int]:
        a, b = self.foot(first), self.foot(second)
        rows = np.flatnonzero(a.loaded & b.loaded)
        apart = a.position[rows] - b.position[rows]
        rate = np.einsum("ni,ni->n", apart, a.velocity[rows] - b.velocity[rows]) / np.linalg.norm(apart, axis=1)
        return float(np.abs(rate).clip(max=1.0).sum()), len(rows)


def _windows(log: Log) -> tuple[np.ndarray, np.ndarray]:
    """The first and last rows of windows that have whole, fresh joints at both ends, and no gap."""
    rows = np.flatnonzero(np.isfinite(log.q[:, 0]))
    if len(rows) < 3:
        return rows[:0], rows[:0]
    period = typical_period(log.t[rows]) or WINDOW
    span = int(np.clip(round(WINDOW / period), 1, len(rows) - 1))
    starts = np.arange(0, len(rows) - span, max(span // 2, len(rows) // CANDIDATES + 1))
    first, last = rows[starts], rows[starts + span]
    length = (log.t[last] - log.t[first]) / (span * period)
    good = (length > 0.5) & (length < 2) & (np.abs(log.q[first]) + np.abs(log.q[last]) < 13).all(axis=1)
    return first[good], last[good]


def _choose(log: Log, first: np.ndarray, usable: np.ndarray) -> np.ndarray:
    if len(usable) <= WINDOWS:
        return usable
    around = np.searchsorted(log.t, log.t[first[usable], None] + np.linspace(-0.4, 0.4, 12)).clip(max=len(log) - 1)
    turning = np.abs(np.median(log.gyro[around], axis=1)).max(axis=1)
    spread = np.random.default_rng(0).choice(usable, 2 * WINDOWS // 3, replace=False)
    return np.union1d(spread, usable[np.argsort(turning)[-WINDOWS // 3 :]])
