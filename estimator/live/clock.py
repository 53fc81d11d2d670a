"""A time for each live message: from the robot's tick where that counts, and from the sender's clock where not."""

import math

from estimator.toolkit.ticks import JUMP, TICK_RANGE, was_set, wrapped

__all__ = ["TICK_RANGE", "Lateness", "TickClock"]

MAX_REPEATS = 5
"""A tick that repeats, or runs backwards, more often than this in a row has stopped or restarted."""
MAX_DISAGREEMENT = JUMP
"""s. A tick that steps by this much more than the sender's clock was set."""
NUDGE = 2e-4
"""s, between messages that would share a time."""


class TickClock:
    """Its times always advance, and start at the first message's arrival."""

    def __init__(self) -> None:
        self.t = self._start = self._sent = self._arrived = 0.0
        self._tick: int | None = None
        self._repeats, self._counts = 0, False
        self._ticks = 0
        """Since `_start`. They are summed as whole numbers, since a float of the epoch's size rounds every step."""
        self.step: float | None = None
        """s, by which the tick last advanced. None where it does not count."""

    def time_of(self, tick: int, sent: float, arrived: float) -> float | None:
        """`sent` and `arrived` are seconds on the sender's and this host's clock. None for a late message."""
        if self._tick is None:
            self.t = self._start = arrived
        else:
            step = (ticks := wrapped(tick - self._tick)) / 1e3
            waited = max(arrived - self._arrived, 0.0)
            passed = sent - self._sent
            passed = passed if 0 <= passed < max(waited, step) + MAX_DISAGREEMENT else waited
            self._repeats = 0 if step > 0 else self._repeats + 1
            if step > 0 and not was_set(step, passed) and passed < 20 * step + MAX_DISAGREEMENT:
                self._ticks, self._counts = self._ticks + int(ticks), True
            elif not (self._counts and self._repeats <= MAX_REPEATS and -0.02 < step <= 0 and passed < 0.1):
                self._start, self._ticks, self._counts = self.t + passed, 0, False
            elif step < 0:
                return None
            self.t = max(self._start + self._ticks / 1e3, self.t + NUDGE)
            self.step = step if self._counts else None
        self._tick, self._sent, self._arrived = tick, sent, arrived
        return self.t


class Lateness:
    """How long a message waited on its way. The sender's clock need not agree with ours.

    A message is only ever late, so the least difference of the two clocks in the last seconds stands for no delay.
    """

    def __init__(self) -> None:
        self._least = self._least_before = math.inf
        self._arrived, self._listened = -math.inf, 0.0

    def of(self, sent: float, arrived: float, queued: bool) -> float:
        """Time spent on messages that have `queued` up does not count, or a long queue would come to seem fresh."""
        self._listened += 0.0 if queued else min(arrived - self._arrived, 0.02)
        if self._listened > JUMP:
            self._least_before, self._least, self._listened = self._least, math.inf, 0.0
        self._arrived, self._least = arrived, min(self._least, arrived - sent)
        return arrived - sent - min(self._least, self._least_before)
