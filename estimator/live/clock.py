"""A time for each live message: from the robot's tick where that counts, and from the sender's clock where not."""

TICK_RANGE = 2**32
MAX_REPEATS = 5
"""A tick that repeats, or runs backwards, more often than this in a row has stopped or restarted."""
MAX_DISAGREEMENT = 1.0
"""s. A tick that steps by this much more than the sender's clock was set."""
NUDGE = 2e-4
"""s, between messages that would share a time."""


class TickClock:
    """Its times always advance, and start at the first message's arrival."""

    def __init__(self) -> None:
        self.t = self._tick_time = self._sent = self._arrived = 0.0
        self._tick: int | None = None
        self._repeats, self._counts = 0, False

    def time_of(self, tick: int, sent: float, arrived: float) -> float | None:
        """`sent` and `arrived` are seconds on the sender's and this host's clock. None for a late message."""
        if self._tick is None:
            self.t = self._tick_time = arrived
        else:
            step = ((tick - self._tick + TICK_RANGE // 2) % TICK_RANGE - TICK_RANGE // 2) / 1e3
            waited = max(arrived - self._arrived, 0.0)
            passed = sent - self._sent if 0 <= sent - self._sent < waited + MAX_DISAGREEMENT else waited
            self._repeats = 0 if step > 0 else self._repeats + 1
            if 0 < step < passed + MAX_DISAGREEMENT and passed < 20 * step + MAX_DISAGREEMENT:
                self._tick_time, self._counts = self._tick_time + step, True
            elif not (self._counts and self._repeats <= MAX_REPEATS and -0.02 < step <= 0 and passed < 0.1):
                self._tick_time, self._counts = self.t + passed, False
            elif step < 0:
                return None
            self.t = max(self._tick_time, self.t + NUDGE)
        self._tick, self._sent, self._arrived = tick, sent, arrived
        return self.t
