"""Retired from `estimator.live`."""

import math

from estimator.live.clock import Clock, clock_time
from estimator.toolkit.c_functions import from_python
from estimator.toolkit.records import allocate


class TickClock:
    """The clock by itself. Its times always advance, and start at the first message's arrival."""

    def __init__(self) -> None:
        self._clock, self.t = allocate(Clock), 0.0

    def time_of(self, tick: int, sent: float, arrived: float) -> float | None:
        """As `clock_time`, with None for its NaN."""
        if math.isnan(t := from_python(clock_time)(self._clock, tick, sent, arrived)):
            return None
        self.t = t
        return t
