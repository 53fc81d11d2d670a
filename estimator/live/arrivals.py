"""Which messages to use, and when each was sent. It counts those that never came. `go2_node` runs this code too."""

import math
from typing import Annotated

from estimator.live.clock import Clock, Lateness, clock_time, lateness_of
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array, Record

HANDOVER = 0.2
"""s for which the robot must be silent, before a new publisher is taken for the same robot, restarted."""
STEPS = 101
"""The robot's period is the median of this many steps of its tick."""
PUBLISHERS = 32
"""Other publishers that are remembered."""


class Gaps(Record):
    steps: Annotated[Array, STEPS]
    """A ring."""
    ordered: Annotated[Array, STEPS]
    seen: int
    period: float
    missing: int


@compiled
def _median_step(gaps: Gaps) -> float:
    count, ordered = min(gaps.seen, STEPS), gaps.ordered
    for n in range(count):  # An insertion sort, since compiled code allocates nothing.
        k = n
        while k > 0 and ordered[k - 1] > gaps.steps[n]:
            ordered[k] = ordered[k - 1]
            k -= 1
        ordered[k] = gaps.steps[n]
    return (ordered[(count - 1) // 2] + ordered[count // 2]) / 2


@compiled
def count_missing(gaps: Gaps, step: float) -> None:
    """Judge the step before this one. The tick jitters and repeats, so a short step makes up for a long one."""
    earlier, judged = gaps.steps[(gaps.seen - 2) % STEPS], gaps.steps[(gaps.seen - 1) % STEPS]
    gaps.steps[gaps.seen % STEPS] = step
    gaps.seen += 1
    if gaps.seen % 100 == 10:
        gaps.period = _median_step(gaps)
    if gaps.seen > 10 and judged > 1.75 * gaps.period > 0:
        before, after = min(earlier, gaps.period), min(step, gaps.period)
        periods = (judged + (before + after)) / gaps.period
        gaps.missing += max(math.floor(periods + (0.6 if before > 0 and after > 0 else 0.4)) - 3, 0)


class OneRobot(Record):
    ours: int
    heard: float
    others: Annotated[Array, PUBLISHERS, "i8"]
    """A ring of the other publishers, in the order in which they were first heard."""
    known: int
    concurrent: int
    """The first so many of them have sent at the same time as ours. The rest may be ours, restarted."""
    started: bool


@compiled
def admits(robot: OneRobot, publisher: int, now: float) -> bool:
    """Keep to the first publisher that is heard. One that has sent at the same time as it is never taken."""
    if robot.started and publisher != robot.ours:
        place = robot.known
        for k in range(max(robot.known - PUBLISHERS, 0), robot.known):
            if robot.others[k % PUBLISHERS] == publisher:
                place = k
        if place < robot.concurrent or now - robot.heard < HANDOVER:
            robot.others[place % PUBLISHERS], robot.known = publisher, max(robot.known, place + 1)
            return False
        robot.known = robot.concurrent
    robot.ours, robot.heard, robot.concurrent, robot.started = publisher, now, robot.known, True
    return True


class Arrivals(Record):
    """All zeros at the start."""

    clock: Clock
    lateness: Lateness
    gaps: Gaps
    robot: OneRobot
    received: int
    digest: int
    """The last message's."""
    happened: float
    """When the last message that was used was sent, on the steady clock."""
    offset: float
    """This host's time of day, less the samples' time."""


@compiled
def sample_time(
    arrivals: Arrivals, tick: int, digest: int, publisher: int, sent: float, arrived: float, now: float, queued: bool
) -> float:
    """The time for a message's sample, or NaN to leave it out.

    `digest` is a hash of its bytes. `sent` is the sender's stamp, `arrived` this host's time of day, and `now` its
    steady clock.
    """
    if not admits(arrivals.robot, publisher, now):
        return math.nan
    is_first = arrivals.received == 0
    is_copy = digest == arrivals.digest and tick != 0 and not is_first
    arrivals.digest, arrivals.received = digest, arrivals.received + 1
    t = math.nan if is_copy else clock_time(arrivals.clock, tick, sent, arrived)
    if arrivals.clock.counts:
        count_missing(arrivals.gaps, 0.0 if math.isnan(t) else arrivals.clock.step)
    if not math.isnan(t):
        late = lateness_of(arrivals.lateness, sent, now, queued)
        arrivals.happened, change = now - late, arrived - late - t - arrivals.offset
        arrivals.offset += change if is_first or abs(change) >= 0.05 else 0.02 * change
    return t
