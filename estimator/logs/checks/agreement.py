"""Whether a log, exactly as it stands, obeys its own physics. Nothing here assumes that the body is level.

`evidence.py` can only say which of several readings fits best. This says whether one fits at all.
"""

import copy
import itertools
from functools import cached_property
from typing import NamedTuple

import numpy as np

from estimator.logs.clock import typical_period
from estimator.robot import GRAVITY, Description
from estimator.robot.kinematics import foot_position, leg_poses
from estimator.robot.model import model_of
from estimator.robot.statics import ground_force, link_torque
from estimator.sample import Log
from estimator.state.poses import rotate

SPAN = 0.06
"""s, over which two loaded feet are watched."""
ROWS = 15_000
"""A longer log is sampled, in stretches of `STRETCH` seconds."""
STRETCH = 4.0
LEAST_MOTION = 0.5
"""s on two feet or more."""
LEAST_TURN = 0.03
"""rad/s."""


def excerpt(log: Log, tilt_rate: np.ndarray | None = None) -> Log:
    """A copy of up to about `ROWS` rows with joints, in stretches where they move, with the IMU's rows between them.

    `tilt_rate`, as x + y × 1j, takes the place of the gyro's own.
    """
    rows, kept = np.flatnonzero(np.isfinite(log.q[:, 0])), np.arange(len(log))
    if len(rows) > ROWS:
        parts = np.array_split(rows, -(-len(rows) // max(round(STRETCH / typical_period(log.t[rows])), 200)))
        lively = np.array([np.nan_to_num(log.q[part[::10]]).std(axis=0).sum() for part in parts])
        moving = np.flatnonzero(lively >= 0.5 * np.percentile(lively, 99))
        chosen = moving[:: -(-len(moving) * len(parts[0]) // ROWS)]
        kept = np.concatenate([kept[parts[k][0] : parts[k][-1] + 1] for k in chosen])
    part = Log(log.data[kept])
    if tilt_rate is not None:
        part.gyro[:, 0], part.gyro[:, 1] = tilt_rate[kept].real, tilt_rate[kept].imag
    return part


class Turning(NamedTuple):
    """How the line between two loaded feet turns, by the legs against by the gyro."""

    tilt_fit: float
    yaw_fit: float
    """Correlations. NaN about an axis that neither shows a turn on."""
    gain: float
    """The gyro's turn over the legs'."""
    gain_std: float
    """Of its logarithm."""


class Agreement:
    """Each measure is NaN where the log has too little motion to give it."""

    def __init__(self, log: Log, robot: Description) -> None:
        self.robot, rows = robot, np.flatnonzero(np.isfinite(log.q).all(axis=1))
        self.t, mounting = log.t[rows], np.array(robot.imu_quat_wxyz)
        self.span = max(round(SPAN / (typical_period(self.t) or SPAN)), 1)
        gyro, acc = (rotate(mounting, np.nan_to_num(values).clip(-200, 200)) for values in (log.gyro, log.acc))
        steps = np.diff(log.t).clip(0, 0.1)[:, None] * (gyro[1:] + gyro[:-1]) / 2
        self.turned, self.acc = np.r_[np.zeros((1, 3)), np.cumsum(steps, axis=0)][rows], acc[rows]
        tau = np.nan_to_num(log.tau[rows]).T.reshape(4, 3, -1)
        self.has_torques = bool(np.any(tau))
        feet, calves, forces = [], [], []
        for pose, leg, torque in zip(leg_poses(robot, log.q[rows]), model_of(robot).legs, tau, strict=True):
            feet.append(foot_position(pose, leg.calf_length))
            calves.append(pose.calf_axis)
            own = link_torque(leg, pose, tuple(self.acc.T), (0.0, 0.0, 0.0))
            forces.append(ground_force(pose, leg.calf_length, tuple(torque - own)))
        self.feet, self.calves, self.forces = (np.transpose(part, (0, 2, 1)) for part in (feet, calves, forces))
        if self.has_torques:
            push = self._smoothed(self.forces.sum(axis=0))
            along = np.sum(self.forces * push, axis=2) / np.linalg.norm(push, axis=1).clip(1e-9)
            self.loaded = along > 0.2 * robot.mass * GRAVITY
        else:
            readings = np.nan_to_num(log.foot_force[rows]).T
            self.loaded = readings > np.percentile(readings, [5, 90], axis=1).mean(axis=0)[:, None]

    def changed(self, loaded: np.ndarray | None = None, turned: np.ndarray | None = None) -> "Agreement":
        """The same legs, with other feet loaded or another gyro."""
        other = copy.copy(self)
        vars(other).pop("turning", None)
        other.turned = self.turned if turned is None else turned
        if loaded is not None:
            other.loaded = loaded
            for name in ("pairs", "stretch", "stretches", "lean", "clearance"):
                vars(other).pop(name, None)
        return other

    def _smoothed(self, values: np.ndarray) -> np.ndarray:
        """Over about a stride."""
        from scipy.ndimage import uniform_filter1d

        return uniform_filter1d(values, 10 * self.span, axis=0, mode="reflect")

    def _held(self, loaded: np.ndarray) -> np.ndarray:
        """The rows from which it stays true for a span, and has been for half of one."""
        lead, count = self.span // 2, np.r_[0, np.cumsum(loaded)]
        first = np.arange(lead, len(loaded) - self.span)
        whole = count[first + self.span + 1] - count[first - lead] == self.span + lead + 1
        return first[whole & (self.t[first + self.span] - self.t[first - lead] < 3 * SPAN)]

    @cached_property
    def pairs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """For two loaded feet over a span: its first row, the way between them, its change, and how far they went."""
        parts = []
        for a, b in itertools.combinations(range(4), 2):
            first = self._held(self.loaded[a] & self.loaded[b])
            feet, calves = (part[[a, b]][:, [first, first + self.span]] for part in (self.feet, self.calves))
            rolled = self.robot.foot_radius * np.cross(np.cross(calves[:, 0], calves[:, 1]), (0.0, 0.0, 1.0))
            moves, apart = feet[:, 1] - feet[:, 0] - rolled, (feet[0] - feet[1]).mean(axis=0)
            parts.append((first, apart, moves[0] - moves[1], np.linalg.norm(moves, axis=2).mean(axis=0)))
        first, apart, change, travel = map(np.concatenate, zip(*parts, strict=True))
        moving = travel > 0.003 * self.robot.length_scale
        return first[moving], apart[moving], change[moving], travel[moving]

    @property
    def seconds(self) -> float:
        """Of motion on two feet or more."""
        return len(np.unique(self.pairs[0])) * SPAN / self.span

    @cached_property
    def stretch(self) -> float:
        """How much loaded feet part or close, as a share of the way that they move under the body."""
        _, apart, change, travel = self.pairs
        if self.seconds < LEAST_MOTION:
            return np.nan
        parting = np.abs(np.sum(apart * change, axis=1)) / np.linalg.norm(apart, axis=1).clip(1e-6)
        return float(np.mean((parting / travel.clip(np.median(travel))).clip(max=0.5)))

    @cached_property
    def stretches(self) -> list[float]:
        """The same for each two legs that often stand together, the least first."""
        pairs = (np.isin(range(4), pair)[:, None] for pair in itertools.combinations(range(4), 2))
        each = [self.changed(self.loaded & pair) for pair in pairs]
        return sorted(pair.stretch for pair in each if pair.seconds >= max(LEAST_MOTION, 0.15 * self.seconds))

    @property
    def idlest(self) -> float:
        """The time that the least used leg is loaded for, as a share of the most used one's."""
        return float(self.loaded.sum(axis=1).min() / max(self.loaded.sum(axis=1).max(), 1))

    @cached_property
    def turning(self) -> Turning:
        first, apart, change, travel = self.pairs
        if self.seconds < LEAST_MOTION:
            return Turning(np.nan, np.nan, np.nan, np.nan)
        length = np.linalg.norm(apart, axis=1, keepdims=True).clip(1e-6)
        line, turn = apart / length, self.turned[first + self.span] - self.turned[first]
        legs, gyro = np.cross(change / length, line), turn - line * np.sum(turn * line, axis=1, keepdims=True)
        parting = np.abs(np.sum(line * change, axis=1))  # It shows a slip, whatever the gyro says.
        weight = 1 / (1 + (parting / (2 * np.median(parting) + 1e-9)) ** 2 + (travel / (3 * np.median(travel))) ** 4)
        size = np.linalg.norm(legs, axis=1)
        weight /= 1 + (size / (np.percentile(size, 85) + 1e-9)) ** 2
        both, by_legs, by_gyro = (np.average(a * b, 0, weight) for a, b in ((legs, gyro), (legs, legs), (gyro, gyro)))
        fits = [
            both[k].sum() / np.sqrt(by_legs[k].sum() * by_gyro[k].sum() + 1e-30)
            if by_gyro[k].sum() > (LEAST_TURN * SPAN) ** 2 or by_legs[k].sum() > (3 * LEAST_TURN * SPAN) ** 2
            else np.nan
            for k in (slice(2), slice(2, 3))
        ]
        fit = max(both.sum() / np.sqrt(by_legs.sum() * by_gyro.sum() + 1e-30), 1e-3)
        # With errors on both sides, the true gain is within a factor of the correlation. That bound counts as 3σ.
        std = np.sqrt((1 / fit**2 - 1 + 1e-9) * 2 * SPAN / self.seconds) - np.log(fit) / 3
        return Turning(fits[0], fits[1], float(np.sqrt(by_gyro.sum() / by_legs.sum())), float(std))

    @cached_property
    def lean(self) -> float:
        """Degrees between the up that the accelerometer feels, and the way from the loaded feet to the body."""
        if (rows := self.loaded.any(axis=0)).mean() < 0.2:
            return np.nan
        legs, felt = (
            self._smoothed(up[rows]) for up in (-np.sum(self.feet * self.loaded[..., None], axis=0), self.acc)
        )
        cosines = np.sum(legs * felt, axis=1) / (np.linalg.norm(legs, axis=1) * np.linalg.norm(felt, axis=1) + 1e-9)
        return float(np.degrees(np.median(np.arccos(cosines.clip(-1, 1)))))

    @cached_property
    def push_fits(self) -> np.ndarray:
        """Along each axis, the correlation of the loaded feet's push with what the accelerometer feels."""
        if not self.has_torques or self.seconds < LEAST_MOTION:
            return np.full(3, np.nan)
        push, felt = (v - self._smoothed(v) for v in (np.sum(self.forces * self.loaded[..., None], axis=0), self.acc))
        return np.sum(push * felt, axis=0) / (np.linalg.norm(push, axis=0) * np.linalg.norm(felt, axis=0) + 1e-9)

    @cached_property
    def clearance(self) -> float:
        """m by which the unloaded feet are above the loaded ones, where there are both."""
        rows = self.loaded.any(axis=0) & ~self.loaded.all(axis=0)
        if rows.sum() < 10 * self.span:
            return np.nan
        height, loaded = (
            (self.feet[..., 2] - np.median(self.feet[..., 2], axis=1)[:, None])[:, rows],
            self.loaded[:, rows],
        )
        return float(np.mean(np.average(height, 0, ~loaded) - np.average(height, 0, loaded)))

    @cached_property
    def mass(self) -> float:
        """kg that the legs carry, while they carry any. It is negative if they pull."""
        if not self.has_torques or (rows := self._smoothed(1.0 * self.loaded.any(axis=0)) > 0.25).mean() < 0.2:
            return np.nan
        push, felt = self._smoothed(self.forces.sum(axis=0))[rows], self._smoothed(self.acc)[rows]
        down = np.sign(np.sum(push * self._smoothed(self.feet.sum(axis=0))[rows], axis=1))
        return float(
            np.percentile(np.linalg.norm(push, axis=1) / np.linalg.norm(felt, axis=1).clip(1e-9), 65)
        ) * -np.sign(down.sum())

    @property
    def gain_is_off(self) -> bool:
        """Real legs bend and roll, so that a sound gyro seems up to a fifth off."""
        turning = self.turning
        return bool(turning.gain == 0 or abs(np.log(turning.gain)) > max(0.3, 3 * turning.gain_std))

    def contradictions(self) -> list[str]:
        """What is plainly impossible, whatever the cause."""
        turning = self.turning
        facts = {
            f"the accelerometer feels up {self.lean:.0f}° away from where the loaded feet put it": self.lean > 45,
            "the gyro rolls or pitches one way while the legs do the other": turning.tilt_fit < -0.3,
            "the gyro turns left while the legs turn right": turning.yaw_fit < -0.5,
            "the torques pull on the ground, and do not push": self.mass < 0,
            "the accelerometer feels the opposite of the feet's push": np.any(self.push_fits[:2] < -0.3),
        }
        return [fact for fact, holds in facts.items() if holds]

    def is_sound(self) -> bool:
        return not (self.contradictions() or self.gain_is_off or self.turning.tilt_fit < 0.35 or self.stretch > 0.45)

    def has_an_odd_leg(self) -> bool:
        """Its foot does not keep its distance, where others do. On a slippery floor none does."""
        return bool(self.stretches) and self.stretches[-1] > 2.5 * self.stretches[0] + 0.1

    def betters(self, other: "Agreement") -> bool:
        """Whether something plainly fails in the other, and holds here."""
        ours, theirs = self.turning, other.turning
        return bool(
            (other.lean > 45 > self.lean)
            or (other.mass < 0 < self.mass)
            or other.stretch > 1.8 * self.stretch + 0.02
            or max(other.stretches, default=0) > 1.8 * max(self.stretches, default=1) + 0.05
            or other.idlest < 0.3 * self.idlest
            or any(1 - bad > 2 * (1 - good) + 0.12 for good, bad in zip(ours[:2], theirs[:2], strict=True))
            or np.any((other.push_fits < 0.1) & (self.push_fits > other.push_fits + 0.5))
        )
