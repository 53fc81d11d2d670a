"""From `LowState` messages to the rows of one robot, each with its time. It counts what it cannot use, or never got."""

import math
import statistics
import time
from collections import deque

import numpy as np

from estimator.live import lowstate
from estimator.live.clock import Lateness, TickClock
from estimator.reading import FULL_WIDTH, TIME

HANDOVER = 0.2
"""s for which the robot must be silent, before a new publisher is taken for the same robot, restarted."""


class Gaps:
    """Counts the messages that are missing between ticks. The robot's tick jitters, and repeats."""

    def __init__(self) -> None:
        self.missing, self._period, self._seen = 0, math.inf, 0
        self._steps = deque[float](maxlen=101)

    def add(self, step: float) -> None:
        self._steps.append(step)
        self._seen += 1
        if self._seen % 100 == 10:
            self._period = statistics.median(self._steps) or math.inf
        if self._seen > 10 and self._steps[-2] > 1.75 * self._period:  # A short step beside it makes up for a long one.
            beside = (min(self._steps[-3], self._period), min(step, self._period))
            periods = (self._steps[-2] + sum(beside)) / self._period
            self.missing += max(math.floor(periods + (0.6 if all(beside) else 0.4)) - 3, 0)


class OneRobot:
    """Keeps to the first publisher that is heard. One that has sent at the same time as it is never taken."""

    def __init__(self) -> None:
        self.rivals: set[int] = set()
        self._ours: int | None = None
        self._heard, self._newcomers = -math.inf, set[int]()

    def admits(self, publisher: int, now: float) -> bool:
        if publisher == self._ours:
            self.rivals |= self._newcomers
        elif publisher in self.rivals or now - self._heard < HANDOVER:
            self._newcomers.add(publisher)
            return False
        self._ours, self._heard = publisher, now
        self._newcomers.clear()
        return True


class Intake:
    def __init__(self) -> None:
        self.received = self.malformed = 0
        self.happened = -math.inf
        """When the last row was sent, by `time.monotonic`."""
        self.offset = math.nan
        """This host's time of day, less the rows' time."""
        self.gaps, self.robot = Gaps(), OneRobot()
        self._clock, self._lateness, self._last = TickClock(), Lateness(), b""

    def row_of(self, data: bytes, sent: float, publisher: int = 0, queued: bool = False) -> np.ndarray | None:
        row, arrived, now = np.empty(FULL_WIDTH), time.time(), time.monotonic()
        if (decoded := lowstate.decode(data, row)) is None:
            self.malformed += 1
            return None
        if not self.robot.admits(publisher, now):
            return None
        tick, repeated = decoded[0], data == self._last
        self._last, self.received = data, self.received + 1
        t = None if repeated and tick else self._clock.time_of(tick, sent, arrived)
        if self._clock.step is not None:
            self.gaps.add(0.0 if t is None else self._clock.step)
        if t is None:
            return None
        row[TIME], late = t, self._lateness.of(sent, now, queued)
        self.happened, change = now - late, arrived - late - t - self.offset
        self.offset = self.offset + 0.02 * change if abs(change) < 0.05 else arrived - late - t
        return row
