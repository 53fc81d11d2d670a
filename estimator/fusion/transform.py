"""A small Kalman filter on the transform from the odometry's frame to the source's.

It also holds the legs' scale, the offset of the source's clock, and the source's own wander. It is held about the last
pose, so that an error of heading turns only the way made since. Errors are along the odometry's axes, where z is up.
A value never changes, so an earlier one can be gone back to.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from estimator.fusion.history import Moment
from estimator.fusion.variogram import SLOWEST, Noise
from estimator.state.poses import conjugate, multiply
from estimator.toolkit.quaternions import (
    quat_about,
    quat_conjugate,
    quat_difference,
    quat_exp,
    quat_multiply,
    rotation_matrix,
)
from estimator.toolkit.vectors import UP, skew

SCALE_STD, SCALE_CHANGE = 0.02, 0.5
"""The scale's prior, and its random walk for each metre that the legs' position wanders by."""
CLOCK_NOISE, CLOCK_STD = 0.001, 0.05
"""s/√s by which the two clocks drift apart, and the s up to which that is followed."""
SLIP_NOISE = np.repeat([0.15, 0.01], 3)
"""m/√s and rad/√s, while the legs are not trusted."""
ANY_HEADING = np.pi**2 / 3
"""The variance of a heading of which nothing is known."""
POSITION, ATTITUDE, POSE, HEADING, SCALE, SHIFT, WANDER = slice(0, 3), slice(3, 6), slice(0, 6), 5, 6, 7, slice(8, 14)
SIZE = 14
_EYE = np.eye(SIZE)


class Observation(NamedTuple):
    """The sensor at one instant, by the legs and by the source."""

    legs: Moment
    arm: np.ndarray
    rates: np.ndarray
    """By the legs: from the base to the sensor, and the sensor's velocity and angular velocity."""
    position: np.ndarray
    turn: Any
    """By the source: the sensor's position, and the turn from the odometry's frame that its attitude implies."""
    axes: np.ndarray
    """Those of the six that the source measured."""
    stated: np.ndarray
    """Their variances, by the source's own account and along its own axes."""
    shift: float
    jitter: float
    """s that were added to its stamp, and by which that stamp may be off."""


class Transform(NamedTuple):
    legs: Moment
    position: np.ndarray
    """Where the base was at that moment, in the source's frame."""
    turn: Any
    """From the odometry's frame to the source's, as a quaternion."""
    scale: float
    shift: float
    wander: np.ndarray
    P: np.ndarray
    noise: Noise

    @classmethod
    def prior(cls, legs: Moment, shift_std: float) -> "Transform":
        P = np.zeros((SIZE, SIZE))
        P[SCALE, SCALE], P[SHIFT, SHIFT] = SCALE_STD**2, shift_std**2
        return cls(legs, legs.position, (1.0, 0.0, 0.0, 0.0), 1.0, 0.0, np.zeros(6), P, Noise(np.zeros(6)))

    @classmethod
    def fitted(
        cls, poses: Sequence[Observation], noise: Noise, before: "Transform", same_heading: bool = False
    ) -> tuple["Transform", np.ndarray]:
        """The rigid fit to some poses, less any outliers, and its residuals.

        What was learnt `before` of the scale and the clock is kept, and maybe a heading that the poses do not give.
        """
        last, axes, scale = poses[-1], poses[-1].axes, before.scale
        ours = scale * np.array([pose.legs.position + pose.arm for pose in poses])
        theirs, turns = np.array([pose.position for pose in poses]), np.array([pose.turn for pose in poses])
        good, cautious = np.ones(len(poses), bool), noise._replace(unseen=noise.unseen * (not axes[HEADING]))
        for _ in range(2):
            weights = np.linalg.inv(
                _covariance([pose for pose, fine in zip(poses, good, strict=True) if fine], cautious)
            )
            if axes[HEADING]:
                turn, heading_variance = _mean_turn(turns[good]), 0.0
            elif same_heading:
                turn, heading_variance = before.turn, before.P[HEADING, HEADING]
            else:
                turn, heading_variance = _lined_up(ours[good], theirs[good], weights)
            to_source = np.array(rotation_matrix(turn))
            apart = multiply(conjugate(np.array(turn)), turns)
            residuals = np.c_[theirs @ to_source.T - ours, 2 * apart[:, 1:] * np.sign(apart[:, :1]) * axes[3:]]
            sizes = np.sum((residuals - np.median(residuals, axis=0)) ** 2 / noise.white.clip(max=0.02**2), axis=1)
            used, good = good, sizes <= 9 * np.median(sizes) if len(poses) != 2 else np.array([True, False])
            if np.array_equal(used, good):
                break
        shares = weights.sum(axis=0) / weights.sum()
        offset, centre = shares @ residuals[used, :3], shares @ ours[used]
        residuals[:, :3] = (residuals[:, :3] - offset) * axes[:3]

        P, F = np.zeros((SIZE, SIZE)), np.eye(SIZE)
        mean = noise.white / len(shares) + _drift(poses[0].legs, last.legs, noise) / 3
        P.flat[:: SIZE + 1] = [*mean * axes, *before.P.diagonal()[[SCALE, SHIFT]], *noise.wander * axes]
        P[HEADING, HEADING] += heading_variance
        way = scale * last.legs.position - centre
        F[POSITION, ATTITUDE], F[POSITION, SCALE], F[POSE, WANDER] = skew(way.tolist()), way, -np.eye(6)
        F[POSE, SHIFT] = -np.mean([pose.rates for pose in poses], axis=0) * axes
        position = (scale * last.legs.position + offset) @ to_source
        return cls(last.legs, position, turn, scale, last.shift, np.zeros(6), F @ P @ F.T, noise), residuals

    @property
    def to_source(self) -> np.ndarray:
        """What a row along the odometry's axes is multiplied by."""
        return np.array(rotation_matrix(self.turn))

    def position_at(self, now: Moment) -> np.ndarray:
        return self.position + self.scale * (now.position - self.legs.position) @ self.to_source

    def quat_at(self, now: Moment) -> Any:
        return quat_multiply(self.turn, now.quat.tolist())

    def offset_to(self, other: "Transform") -> np.ndarray:
        """(6,), along the odometry's axes. The other must be at the same moment."""
        turn = quat_difference(quat_multiply(quat_conjugate(self.turn), other.turn), (1.0, 0.0, 0.0, 0.0))
        return np.concatenate([self.to_source @ (other.position - self.position), turn])

    def with_noise(self, noise: Noise) -> "Transform":
        """Where the wander turns out far smaller than was allowed for, that is a measurement: it is about zero."""
        updated = self._replace(noise=noise)
        if noise is self.noise or not (smaller := self.P.diagonal()[WANDER] > 4 * noise.wander + 1e-8).any():
            return updated
        rows = WANDER.start + np.flatnonzero(smaller)
        S = self.P[np.ix_(rows, rows)] + np.diag(noise.wander[smaller] + 1e-9)
        return updated.corrected(Innovation(-self.wander[smaller], self.P[rows], S, np.linalg.inv(S)))

    def carried_to(self, now: Moment, level: bool = False) -> "Transform":
        """By the legs, forwards or backwards in time. A frame that is `level` does not tilt against theirs."""
        way, dt, noise = self.scale * (now.position - self.legs.position), abs(now.t - self.legs.t), self.noise
        F, kept = _EYE.copy(), np.exp(-dt / noise.time_constant)
        F[POSITION, ATTITUDE], F[POSITION, SCALE] = skew(way.tolist()), way  # Its columns are the rows of -[way]×.
        F.flat[WANDER.start * (SIZE + 1) :: SIZE + 1] = kept
        P, drift = F @ self.P @ F.T, _drift(self.legs, now, noise)
        if level:
            drift[3:5] = 0.0
        scale = min(SCALE_CHANGE**2 * abs(now.drift - self.legs.drift), max(SCALE_STD**2 - P[SCALE, SCALE], 0.0))
        clock = CLOCK_NOISE**2 * dt if 0 < P[SHIFT, SHIFT] < CLOCK_STD**2 else 0.0
        P.flat[:: SIZE + 1] += np.concatenate([drift, (scale, clock), noise.wander * (1 - kept**2)])
        return Transform(now, self.position_at(now), self.turn, self.scale, self.shift, kept * self.wander, P, noise)

    def residual(self, seen: Observation) -> np.ndarray:
        """The pose less where the legs carry this one. 0 on the axes that are not measured."""
        way = self.scale * (seen.legs.position - self.legs.position) + seen.arm
        turn = quat_difference(quat_multiply(quat_conjugate(self.turn), seen.turn), (1.0, 0.0, 0.0, 0.0))
        apart = np.concatenate([self.to_source @ (seen.position - self.position) - way, turn])
        return (apart - seen.rates * (self.shift - seen.shift)) * seen.axes

    def innovation(self, seen: Observation, white: np.ndarray) -> "Innovation":
        """This must be at the pose's moment."""
        H = np.zeros((6, SIZE))
        H[:, POSE] = H[:, WANDER] = _EYE[POSE, POSE]
        H[POSITION, ATTITUDE], H[:, SHIFT] = skew(seen.arm.tolist()), seen.rates
        H *= seen.axes[:, None]
        cross = H @ self.P
        S = cross @ H.T + np.diag(white + (seen.jitter * seen.rates) ** 2)
        return Innovation(self.residual(seen) - self.wander * seen.axes, cross, S, np.linalg.inv(S))

    def corrected(self, innovation: "Innovation", keep_scale: bool = False) -> "Transform":
        gain = innovation.cross.T @ innovation.information
        step, P = gain @ innovation.value, self.P - gain @ innovation.cross
        if keep_scale:  # Schmidt's update: its doubt counts, and is not lessened.
            step[SCALE], P[SCALE, SCALE] = 0.0, self.P[SCALE, SCALE]
        return Transform(
            self.legs,
            self.position + step[POSITION] @ self.to_source,
            quat_multiply(self.turn, quat_exp(step[ATTITUDE].tolist())),
            self.scale + step[SCALE],
            self.shift + step[SHIFT],
            self.wander + step[WANDER],
            (P + P.T) / 2,
            self.noise,
        )


class Innovation(NamedTuple):
    value: np.ndarray
    cross: np.ndarray
    """Its covariance with the state."""
    S: np.ndarray
    information: np.ndarray
    """Its own covariance, and the inverse."""

    @property
    def distance(self) -> float:
        """Mahalanobis's, squared."""
        return float(self.value @ self.information @ self.value)

    def position_distance(self, more: np.ndarray) -> float:
        """The same for the position alone, with `more` variance."""
        S = self.S[POSITION, POSITION] + np.diag(more[POSITION])
        return float(self.value[POSITION] @ np.linalg.solve(S, self.value[POSITION]))


def _drift(a: Moment, b: Moment, noise: Noise) -> np.ndarray:
    """The variance that the legs gain between two moments."""
    sound = np.array([b.drift - a.drift] * 3 + [b.turn_drift - a.turn_drift] * 3)
    return np.abs(noise.legs * sound + SLIP_NOISE**2 * (b.untrusted_time - a.untrusted_time))


def _mean_turn(turns: np.ndarray) -> Any:
    turns = turns * np.copysign(1.0, turns @ turns[0])[:, None]
    mean = np.median(turns, axis=0)
    return tuple((mean / np.linalg.norm(mean)).tolist())


def _covariance(poses: Sequence[Observation], noise: Noise) -> np.ndarray:
    """Between the poses' errors in x or y, against a path that ends where the legs are."""
    t, drift = np.array([(pose.legs.t, poses[-1].legs.drift - pose.legs.drift) for pose in poses]).T
    apart = np.abs(t - t[:, None])
    wander = noise.wander[0] * np.exp(-apart / noise.time_constant[0]) + noise.unseen[0] * np.exp(-apart / SLOWEST)
    return noise.white[0] * np.eye(len(t)) + wander + noise.legs[0] * np.minimum(drift, drift[:, None])


def _lined_up(ours: np.ndarray, theirs: np.ndarray, weights: np.ndarray) -> tuple[Any, float]:
    """The turn about the vertical that best lays one path on the other, and its variance."""
    shares = weights.sum(axis=0) / weights.sum()
    a, b = ((path - shares @ path)[:, :2] @ (1, 1j) for path in (ours, theirs))
    information = np.vdot(a, weights @ a).real + 1 / ANY_HEADING
    pull = np.vdot(a, weights @ b) + 1 / ANY_HEADING  # So that the heading of a robot that stands does not spin.
    return quat_about(UP, float(np.angle(pull))), 1 / information
