"""Outside poses as they arrive: stamps that came in a burst are spread out, and repeats and a fast source thinned."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from estimator.toolkit.bursts import CROWDED, burst_period, spread_out

SPACING = 0.045
"""s. Of poses that are closer only the first is used: a source's errors do not change so fast."""
REPEAT = 1.0
"""s for which a pose that repeats the last is no news."""
PATIENCE = 1.0
"""s without a pose, or three of the source's longer pauses, after which it is lost."""
FARTHEST, UNIT_WITHIN = 1e9, 0.1
"""A pose is unusable beyond these: m from its origin, and its quaternion's length from 1."""


class Pose(NamedTuple):
    stamp: float
    position: np.ndarray
    quat: np.ndarray | None
    variance: np.ndarray
    """As the source states it, for x, y, z and the turns about them. 0 where it does not."""
    arrived: float
    redated: bool = False
    """It came in a burst, and its stamp is ours."""


class Arrivals:
    def __init__(self) -> None:
        self.period = 0.0
        """s, while the stamps come in bursts."""
        self._heard, self._patience, self._pauses = -math.inf, math.inf, deque[float](maxlen=9)
        self._stamps, self._count, self._held = deque[float](maxlen=150), 0, list[Pose]()
        self._last: Pose | None = None

    def is_silent(self, now: float) -> bool:
        return bool(self._count) and not 0 <= now - self._heard <= self._patience

    def add(self, pose: Pose) -> None:
        if pose.arrived != self._heard:
            self._pauses.append(min(pose.arrived - self._heard, PATIENCE if not self._count else 5.0))
            self._patience = max(PATIENCE, 3 * sorted(self._pauses)[2 * len(self._pauses) // 3])
        self._heard, self._count = pose.arrived, self._count + 1
        if not self._count % 10 or self._count < 30:
            self.period = burst_period(np.array([*self._stamps, pose.stamp]))
        self._stamps.append(pose.stamp)
        self._held.append(pose)

    def ready(self, now: float) -> list[Pose]:
        """A burst is held until it is over."""
        if not self._held or (0 <= now - self._heard < CROWDED * self.period and len(self._held) < len(self._stamps)):
            return []
        poses, self._held = self._held, []
        if self.period:
            stamps = spread_out(np.array([pose.stamp for pose in poses]), self.period).tolist()
            poses = [pose._replace(stamp=stamp, redated=True) for pose, stamp in zip(poses, stamps, strict=True)]
        return [pose for pose in poses if self._is_news(pose)]

    def _is_news(self, pose: Pose) -> bool:
        if last := self._last:
            apart = abs(pose.stamp - last.stamp)
            if apart < SPACING or (apart < REPEAT and np.array_equal(pose.position, last.position)):
                return False
        self._last = pose
        return True
