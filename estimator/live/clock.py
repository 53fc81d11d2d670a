"""A time for each live message: from the robot's tick where that counts, and from the sender's clock where not."""

import math

from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Record
from estimator.toolkit.ticks import JUMP, was_set, wrapped

MAX_REPEATS = 5
"""A tick that repeats, or runs backwards, more often than this in a row has stopped or restarted."""
MAX_DISAGREEMENT = JUMP
"""s. A tick that steps by this much more than the sender's clock was set."""
NUDGE = 2e-4
"""s, between messages that would share a time."""


class Clock(Record):
    t: float
    start: float
    ticks: int
    """Since `start`. They are summed as whole numbers, since a float of the epoch's size rounds every step."""
    step: float
    """s, by which the tick last advanced."""
    tick: int
    sent: float
    arrived: float
    """These three are the last message's."""
    repeats: int
    started: bool
    counts: bool
    """The tick counts milliseconds at present."""


@compiled
def clock_reset(clock: Clock) -> None:
    clock.started = clock.counts = False
    clock.ticks = clock.repeats = 0


@compiled
def clock_time(clock: Clock, tick: int, sent: float, arrived: float) -> float:
    """`sent` and `arrived` are seconds on the sender's and this host's clock. NaN for a message that was overtaken."""
    if not clock.started:
        clock.t = clock.start = arrived
    else:
        ticks = wrapped(tick - clock.tick)
        step, waited, passed = ticks / 1e3, max(arrived - clock.arrived, 0.0), sent - clock.sent
        passed = passed if 0 <= passed < max(waited, step) + MAX_DISAGREEMENT else waited
        clock.repeats = 0 if step > 0 else clock.repeats + 1
        if step > 0 and not was_set(step, passed) and passed < 20 * step + MAX_DISAGREEMENT:
            clock.ticks, clock.counts = clock.ticks + ticks, True
        elif not (clock.counts and clock.repeats <= MAX_REPEATS and -0.02 < step <= 0 and passed < 0.1):
            clock.start, clock.ticks, clock.counts = clock.t + passed, 0, False
        elif step < 0:
            return math.nan
        clock.t, clock.step = max(clock.start + clock.ticks / 1e3, clock.t + NUDGE), step
    clock.tick, clock.sent, clock.arrived, clock.started = tick, sent, arrived, True
    return clock.t


class Lateness(Record):
    """A message is only ever late, so the least difference of the two clocks in the last seconds means no delay."""

    least: float
    least_before: float
    arrived: float
    listened: float
    started: bool


@compiled
def lateness_of(lateness: Lateness, sent: float, arrived: float, queued: bool) -> float:
    """s for which a message waited on its way. The sender's clock need not agree with ours.

    Time spent on messages that have `queued` up does not count, or a long queue would come to seem fresh.
    """
    if not lateness.started:
        lateness.least, lateness.least_before, lateness.arrived, lateness.started = math.inf, math.inf, -math.inf, True
    if not queued:
        lateness.listened += min(arrived - lateness.arrived, 0.02)
    if lateness.listened > JUMP:
        lateness.least_before, lateness.least, lateness.listened = lateness.least, math.inf, 0.0
    lateness.arrived, lateness.least = arrived, min(lateness.least, arrived - sent)
    return arrived - sent - min(lateness.least, lateness.least_before)
