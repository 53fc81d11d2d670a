"""The leg odometry's recent past, so that a pose that comes late is compared with the moment that it describes."""

import math
from typing import NamedTuple

import numpy as np

from estimator.fusion.corrections import Corrections
from estimator.state import Status
from estimator.state.fields import odom_pose
from estimator.state.poses import Alignment, Poses, heading
from estimator.toolkit.quaternions import quat_difference

LENGTH, SPACING = 40.0, 0.009
"""s: of the past, and at least between its moments."""
PATH_NOISE, TIME_NOISE = 0.005, 0.001
"""m/√m and m/√s, by which the legs' position wanders at the least."""
VELOCITY_TIME, USUAL_VELOCITY_STD, MOST_VELOCITY_STD = 0.15, 0.03, 0.3
"""s for which an error of their velocity lasts; its m/s where the estimator does not say; and at the most."""
TILT_NOISE, TURN_NOISE = 0.002, 0.006
"""rad/√s, and rad/√rad turned."""
GAP, GAP_SPEED = 0.1, 0.5
"""s without samples, and the m/s and rad/s that the robot may move at meanwhile."""
SET_BACK = 5.0
"""s. A time that steps back by more is a clock that was set."""
RATE_SPAN = 0.02
"""s to each side, over which a velocity is taken."""
_UNTRUSTED = int(~Status.BAD_SAMPLE) & 0xFF


class Moment(NamedTuple):
    t: float
    position: np.ndarray
    quat: np.ndarray
    drift: float = 0.0
    turn_drift: float = 0.0
    """The variance that sound legs' position, and their attitude, have gained since the start."""
    untrusted_time: float = 0.0
    """s since the start, for which the legs were not trusted."""
    path: float = 0.0
    """m walked since the start."""


class History:
    """In one frame from the start: where the estimator is rezeroed, its states are moved back."""

    def __init__(self) -> None:
        self.now: Moment | None = None
        self.frame, self._rezeros = Alignment(), 0
        """From the estimator's present frame to this one."""
        self._corrections = Corrections()
        self._kept = round(LENGTH / SPACING)
        self._rows, self._count = np.zeros((self._kept + 500, 12), order="F"), 0

    @property
    def start(self) -> float:
        return float(self._rows[0, 0])

    def add(self, record: np.void) -> Moment:
        t, (position, quat) = float(record["t"]), odom_pose(record)
        last = self.now or Moment(t, position, quat)
        if record["rezeros"] != self._rezeros:
            self._rezeros, self._corrections = record["rezeros"], Corrections()
            if self.now:
                self.frame = Alignment(float(heading(last.quat)), last.position)
        if self.now and not t > last.t:
            if not t < last.t - SET_BACK:  # A sample that the filter left out.
                return last
            self._count = 0
        is_kept = not self._count or t - self._rows[self._count - 1, 0] >= SPACING
        if is_kept:
            self._corrections.add(record)
        position = position + self._corrections.total
        if isinstance(self.frame.shift, np.ndarray):
            position, quat = self.frame.point(position), self.frame.quat(quat)
        dt, spin = min(max(t - last.t, 0.0), 60.0), abs(float(record["angular_velocity"][2]))
        way, unsure = math.hypot(*record["velocity"].tolist()) * dt, _velocity_std(record)
        gap = (GAP_SPEED * dt) ** 2 if dt > GAP else 0.0
        self.now = Moment(
            t,
            position,
            quat,
            last.drift + PATH_NOISE**2 * way + (TIME_NOISE**2 + VELOCITY_TIME * unsure**2) * dt + gap,
            last.turn_drift + (TILT_NOISE**2 + TURN_NOISE**2 * (spin if math.isfinite(spin) else 0.5)) * dt + gap,
            last.untrusted_time + (dt if record["status"] & _UNTRUSTED else 0.0),
            last.path + way,
        )
        if is_kept:
            self._keep(self.now)
        return self.now

    def at(self, t: float) -> Moment:
        """Before the first moment that is the first, and after the last the last."""
        assert self.now
        after = int(self._rows[: self._count, 0].searchsorted(t))
        a = self._rows[max(after - 1, 0)]
        b = self._rows[after].copy() if after < self._count else np.array(_row(self.now))
        if a[4:8] @ b[4:8] < 0:
            b[4:8] *= -1
        row = a + (min((t - a[0]) / (b[0] - a[0]), 1.0) if b[0] > a[0] else 0.0) * (b - a)
        return Moment(t, row[1:4], row[4:8] / math.sqrt(row[4:8] @ row[4:8]), *row[8:].tolist())

    def rates(self, t: float) -> np.ndarray:
        """The velocity and the angular velocity, along the odometry's axes."""
        times = self._rows[: self._count, 0]
        first, last = times.searchsorted((t - RATE_SPAN, t + RATE_SPAN)).tolist()
        a, b = self._rows[max(first - 1, 0)].tolist(), self._rows[min(last, self._count - 1)].tolist()
        turn = quat_difference((b[4], b[5], b[6], b[7]), (a[4], a[5], a[6], a[7]))
        return np.array([b[1] - a[1], b[2] - a[2], b[3] - a[3], *turn]) / max(b[0] - a[0], SPACING)

    def track(self) -> tuple[Poses, np.ndarray]:
        """A copy of it all, and each moment's `untrusted_time`."""
        rows = self._rows[: self._count].copy()
        return Poses(rows[:, 0], rows[:, 1:4], rows[:, 4:8]), rows[:, 10]

    def _keep(self, moment: Moment) -> None:
        if self._count == len(self._rows):
            self._rows[: self._kept], self._count = self._rows[-self._kept :], self._kept
        self._rows[self._count] = _row(moment)
        self._count += 1


def _velocity_std(record: np.void) -> float:
    """Per horizontal axis, less the part that comes from the heading, whose error the poses take out."""
    (vx, vy, _), (x, y, z) = record["velocity"].tolist(), record["velocity_std"].tolist()
    variance, turned = (x * x + y * y) / 2, (vx * vx + vy * vy) / 2 * float(record["attitude_std"][2]) ** 2
    if math.isfinite(turned):  # The difference is rough, so the vertical's σ is its floor.
        variance = max(variance - turned, min(variance, z * z))
    return min(math.sqrt(variance), MOST_VELOCITY_STD) if math.isfinite(variance) else USUAL_VELOCITY_STD


def _row(moment: Moment) -> list[float]:
    return [moment.t, *moment.position.tolist(), *moment.quat.tolist(), *moment[3:]]
