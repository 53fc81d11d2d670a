"""The leg odometry's recent past, so that a pose that comes late is compared with the moment that it describes."""

import bisect
from typing import NamedTuple

import numpy as np

from estimator.poses import Alignment, heading
from estimator.state import Status

LENGTH = 5.0
"""s."""
PATH_NOISE, TIME_NOISE = 0.012, 0.001
"""m/√m and m/√s, by which the legs' position wanders."""
SLIP_NOISE = 0.15
"""m/√s, while the legs are not trusted."""
GAP_SPEED = 0.5
"""m/s, that the robot may move at while there are no samples."""
TILT_NOISE, TURN_NOISE = 0.002, 0.006
"""rad/√s, and rad/√rad turned."""
_DOUBTS = int(~Status.BAD_SAMPLE) & 0xFF


class Moment(NamedTuple):
    t: float
    position: np.ndarray
    quat: np.ndarray
    wear: float
    turn_wear: float
    """The variance that the legs' position, and their heading, have gained since the start."""
    doubted: float
    """s since the start, for which the legs were not trusted."""


class History:
    """In one frame from the start: where the estimator is rezeroed, its states are moved back."""

    def __init__(self) -> None:
        self.times: list[float] = []
        self.moments: list[Moment] = []
        self.frame, self._rezeros = Alignment(), 0
        """From the estimator's present frame to this one."""

    def add(self, record: np.void) -> Moment:
        t, position, quat = float(record["t"]), record["position"], record["quat_wxyz"]
        last = self.moments[-1] if self.moments else Moment(t, position, quat, 0.0, 0.0, 0.0)
        if record["rezeros"] != self._rezeros:
            self._rezeros = record["rezeros"]
            self.frame = Alignment(float(heading(last.quat)), last.position) if self.moments else self.frame
        if self.moments and not t > last.t:
            if not t < last.t - LENGTH:  # A sample that the filter left out.
                return last
            self.times, self.moments = [], []  # The clock was set back.
        if isinstance(self.frame.shift, np.ndarray):
            position, quat = self.frame.point(position), self.frame.quat(quat)
        dt, doubted = min(max(t - last.t, 0.0), 60.0), bool(record["status"] & _DOUBTS)
        (vx, vy, vz), spin = record["velocity"].tolist(), abs(float(record["angular_velocity"][2]))
        speed = (vx * vx + vy * vy + vz * vz) ** 0.5
        wear = PATH_NOISE**2 * speed + TIME_NOISE**2 + doubted * SLIP_NOISE**2
        gap = (dt > 0.1) * (GAP_SPEED * dt) ** 2
        wear, turn_wear = wear * dt + gap, (TILT_NOISE**2 + TURN_NOISE**2 * spin) * dt + gap
        now = Moment(t, position, quat, last.wear + wear, last.turn_wear + turn_wear, last.doubted + doubted * dt)
        self.times.append(t)
        self.moments.append(now)
        if t - self.times[0] > LENGTH + 0.1:
            old = bisect.bisect(self.times, t - LENGTH) - 1
            del self.times[:old], self.moments[:old]
        return now

    def at(self, t: float) -> Moment:
        after = min(bisect.bisect_left(self.times, t), len(self.times) - 1)
        a, b = self.moments[max(after - 1, 0)], self.moments[after]
        k = min(max((t - a.t) / (b.t - a.t), 0.0), 1.0) if b.t > a.t else 1.0
        quat = (1 - k) * a.quat + k * np.copysign(1.0, a.quat @ b.quat) * b.quat
        sums = ((1 - k) * x + k * y for x, y in zip(a[3:], b[3:], strict=True))
        return Moment(t, (1 - k) * a.position + k * b.position, quat / np.sqrt(quat @ quat), *sums)
