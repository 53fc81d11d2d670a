"""The filter's clock, which a stray or repeated stamp does not move."""

import math

from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Record
from estimator.toolkit.ticks import JUMP

MAX_STEP = JUMP
"""s. A longer step, either way, is believed only when the next sample confirms the new clock."""
MAX_GAP = 3.0
"""s. The robot is taken to have walked on through a gap this long. Beyond it, the clock was probably set."""


class Clock(Record):
    t: float
    dt: float
    stray_t: float
    """A stamp far from the clock, awaiting confirmation."""
    skipped: float
    """s that the clock went ahead by, beyond `dt`."""
    jumped: bool
    """The last step was such a confirmed jump."""


@compiled
def accept_time(clock: Clock, t: float) -> bool:
    """Move the clock. False for a sample that repeats, comes late or has a stray stamp."""
    dt = t - clock.t
    clock.jumped = not abs(dt) <= MAX_STEP
    if clock.jumped:
        confirmed = 0.0 < t - clock.stray_t <= MAX_STEP
        dt, clock.stray_t = dt if 0.0 < dt <= MAX_GAP else t - clock.stray_t, t
        if not confirmed:
            return False
    elif dt <= 0.0:
        return False
    clock.skipped = max(t - clock.t - dt, 0.0)
    clock.t, clock.dt, clock.stray_t = t, dt, math.nan
    return True
