"""Ways back when the legs have stopped correcting the estimate."""

import math

from estimator.core import status
from estimator.core.footholds import lift
from estimator.core.jit import compiled
from estimator.core.memory import ATTITUDE, VELOCITY, Memory
from estimator.core.roughness import TYPICAL_SLIDE
from estimator.core.update import gated_update, observe_state

LOW_WEIGHT = 0.3
REGAIN_TIME = 0.3
WARNING_TIME = 0.4
LOCK_OUT_TIME = 1.2
"""s with every weight low. A slip seldom lasts as long on every foot, so it is the estimate that is wrong."""
FORCED_TIME = 0.1
"""s for which the legs are then believed, as they are at the start, whatever their residuals."""
CONSENSUS_TIME = 0.1
AIR_TIME = 0.4
"""s. No stride is as long without a foot down: the robot is being carried, or has fallen."""
CARRIED_SPEED = 0.2
"""m/s·√s: a weak pull towards zero velocity, which keeps the IMU's drift bounded."""


@compiled
def watch_weights(f: Memory) -> None:
    """After the legs' updates: count the time without a believed leg, and end a lock-out."""
    best = 0.0
    for i in range(4):
        leg = f.legs[i]
        # A foot that keeps getting new footholds has a high weight for a moment after each.
        leg.belief = min(leg.weight, leg.belief + f.joint_dt / REGAIN_TIME) if leg.weight > 0.0 else 1.0
        best = max(best, min(leg.belief, leg.weight))
    f.doubt_time = max(f.doubt_time + (1.0 if best < LOW_WEIGHT else -1.0) * f.joint_dt, 0.0)
    if f.doubt_time > WARNING_TIME:
        f.status |= status.LOCKED_OUT
    if f.doubt_time > LOCK_OUT_TIME:
        f.doubt_time = LOCK_OUT_TIME
        if f.parts.recovery:
            reopen(f)


@compiled
def heed_consensus(f: Memory) -> None:
    """Feet can slide together along the ground, but not through it: if all seem to, doubt the vertical velocity."""
    low, high, count = math.inf, -math.inf, 0
    for i in range(4):
        if f.legs[i].weight > 0.0:
            low, high, count = min(low, f.legs[i].sinking), max(high, f.legs[i].sinking), count + 1
    shared = max(low, -high) - 0.5 * TYPICAL_SLIDE * f.roughness
    if count >= 2 and shared > 0.0:
        f.P[VELOCITY + 2, VELOCITY + 2] += shared**2 * f.joint_dt / CONSENSUS_TIME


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
