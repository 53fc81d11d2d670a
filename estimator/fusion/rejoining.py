"""Where the fused pose goes on, when a source agrees with the legs again in another place.

A loop closure or a restart moves the source from one pose to the next, and is followed. A source that sticks or slides,
as a lidar's odometry does between bare walls, builds its offset up over many poses. That offset is its own error, so
the way that the legs made is kept, until the source is back where the legs put it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimator.fusion.transform import ATTITUDE, POSE, POSITION, Transform

STANDS_OUT, NEIGHBOURS, LEAST_LEAP = 4.0, 7, 0.03
"""A step is a leap if it is this many times the median of so many around it, and these m or rad more."""
STALLED = 0.7
"""A sudden offset is no leap, if the source made this share of it by standing still."""
STRETCH, LEAST_WAY = 0.7, 0.12
"""s and m."""


class Step(NamedTuple):
    """From one pose to the next, along the odometry's axes."""

    t: float
    excess: np.ndarray
    """(6,): how much further the source has moved and turned than the legs."""
    way: np.ndarray
    """The legs'."""

    @property
    def is_stalled(self) -> bool:
        return bool(np.linalg.norm(self.excess[POSITION] + self.way) < 0.5 * np.linalg.norm(self.way))


class Rejoin(NamedTuple):
    before: Transform
    after: Transform
    """At one moment: as the legs alone have carried it, and as the source now has it."""
    leap: np.ndarray
    """(6,): the part of the offset that the source made at once."""
    slip: np.ndarray
    """The m and rad that the legs may have been wrong by meanwhile."""

    @classmethod
    def of(cls, before: Transform, after: Transform, steps: Sequence[Step], sudden: bool, slip: np.ndarray) -> "Rejoin":
        """`steps` are all since the two last agreed. A `sudden` offset was whole within a few of them."""
        if not sudden:
            return cls(before, after, _leaps(steps), slip)
        offset = before.offset_to(after)
        stalled = sum((step.excess[POSITION] for step in steps if step.is_stalled), np.zeros(3))
        is_stall = stalled @ offset[POSITION] > STALLED * offset[POSITION] @ offset[POSITION]
        return cls(before, after, np.zeros(6) if is_stall else offset, slip)

    @property
    def doubt(self) -> np.ndarray:
        """The covariance of the offset, if both are sound."""
        return np.sum([each.P[POSE, POSE] + np.diag(each.noise.unseen) for each in (self.before, self.after)], axis=0)


class Dispute:
    """The way that doubted legs made while the source stood still, and was followed. Either may have been right."""

    def __init__(self) -> None:
        self.way = np.zeros(3)
        self._stretch: Step | None = None

    def add(self, step: Step, doubted: bool) -> None:
        """Steps are joined into stretches, over which the source's noise does not pass for motion."""
        so_far = self._stretch or Step(step.t, np.zeros(6), np.zeros(3))
        stretch = Step(so_far.t, so_far.excess + step.excess, so_far.way + step.way) if doubted else None
        if stretch and step.t - stretch.t > STRETCH:
            if stretch.is_stalled and np.linalg.norm(stretch.way) > LEAST_WAY:
                self.way = self.way + stretch.excess[POSITION]
            stretch = None
        self._stretch = stretch


def _leaps(steps: Sequence[Step]) -> np.ndarray:
    """Their sum, in which the way to an outlier and the way back cancel."""
    from scipy.ndimage import median_filter

    excess, total = np.array([np.zeros(6), *(step.excess for step in steps if not step.is_stalled)]), np.zeros(6)
    for part in (POSITION, ATTITUDE):
        sizes = np.linalg.norm(excess[:, part], axis=1)
        total[part] = excess[sizes > STANDS_OUT * median_filter(sizes, NEIGHBOURS) + LEAST_LEAP, part].sum(axis=0)
    return total
