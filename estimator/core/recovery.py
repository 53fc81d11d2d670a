"""Ways back when the legs have stopped correcting the estimate."""

import math

from estimator.core import status
from estimator.core.footholds import lift
from estimator.core.jit import compiled
from estimator.core.memory import ATTITUDE, VELOCITY, Memory
from estimator.core.update import gated_update, observe_state

LOW_WEIGHT = 0.1
LOCK_OUT_TIME = 0.4
"""s with every weight low. No slip lasts as long on every foot, so it is the estimate that is wrong."""
FORCED_TIME = 0.1
"""s for which the legs are then believed, whatever their residuals."""
AIR_TIME = 0.4
"""s. No stride is as long without a foot down: the robot is being carried, or has fallen."""
CARRIED_SPEED = 0.2
"""m/s·√s: a weak pull towards zero velocity, which keeps the IMU's drift bounded."""


@compiled
def watch_weights(f: Memory) -> None:
    """After the legs' updates: count the time without a believed leg, and end a lock-out."""
    best = 0.0
    for i in range(4):
        best = max(best, f.legs[i].weight)
    f.doubt_time = max(f.doubt_time + (1.0 if best < LOW_WEIGHT else -2.0) * f.joint_dt, 0.0)
    if f.doubt_time > f.settings.a_lock:
        f.status |= status.LOCKED_OUT
        f.doubt_time = f.settings.a_lock
        if f.parts.recovery:
            reopen(f)


@compiled
def reopen(f: Memory) -> None:
    """Admit that velocity and tilt may be far off, and let the legs set them afresh."""
    for k in range(3):
        f.P[VELOCITY + k, VELOCITY + k] += 1.0
    for k in range(2):
        f.P[ATTITUDE + k, ATTITUDE + k] += 0.05**2
    for i in range(4):
        lift(f, i)
    f.doubt_time, f.forced_time = 0.0, FORCED_TIME


@compiled
def watch_support(f: Memory, supported: bool) -> None:
    if supported or f.still:
        if f.air_time > AIR_TIME and f.parts.recovery:
            reopen(f)
        f.air_time = 0.0
        return
    f.air_time += f.dt
    if f.air_time > AIR_TIME:
        f.status |= status.NO_SUPPORT
    if f.air_time > 5.0 * AIR_TIME and f.parts.recovery:
        for k in range(3):
            observe_state(f, k, VELOCITY + k, 0.0, CARRIED_SPEED / math.sqrt(f.dt))
        gated_update(f, 3, math.inf)
