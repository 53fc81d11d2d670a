"""Ways back when the legs have stopped correcting the estimate."""

import math
from typing import Annotated

from estimator.core import status
from estimator.core.kalman.belief import ATTITUDE, VELOCITY, Belief
from estimator.core.kalman.update import Update, gated_update, observe_state
from estimator.core.refinements.footholds import Foothold, lift, supported
from estimator.core.settings import Parts
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array, PerLeg, Record

LOW_WEIGHT = 0.3
REGAIN_TIME = 0.3
"""s in which a leg's weight may rise from 0 to 1. One that keeps getting new footholds is high just after each."""
WARNING_TIME, LOCK_OUT_TIME = 0.4, 1.2
"""s with every weight low. A slip seldom lasts as long on every foot, so it is the estimate that is wrong."""
FORCED_TIME = 0.1
"""s for which the legs are then believed, as they are at the start, whatever their residuals."""
MOST_MISFIT, MISFIT_NOISE = 0.6, 0.5
"""Beyond this, feet only seem to slide because the velocity is off; and m/s/√s by which it is then loosened."""
AIR_TIME = 0.4
"""s. No stride is as long without a foot down: the robot is being carried, or has fallen."""
CARRIED_SPEED = 0.2
"""m/s·√s: a weak pull towards zero velocity, which keeps the IMU's drift bounded."""


class Recovery(Record):
    weights: Annotated[Array, 4]
    """Each leg's, slow to rise."""
    rejected_time: float
    """s for which they have all been low."""
    forced_time: float
    air_time: float


@compiled
def reopen(recovery: Recovery, belief: Belief, footholds: PerLeg[Foothold]) -> None:
    """Admit that velocity and tilt may be far off, and let the legs set them afresh."""
    for k in range(3):
        belief.P[VELOCITY + k, VELOCITY + k] += 1.0
    for k in range(2):
        belief.P[ATTITUDE + k, ATTITUDE + k] += 0.05**2
    for i in range(4):
        lift(belief, footholds[i], i)
    recovery.rejected_time, recovery.forced_time = 0.0, FORCED_TIME


@compiled
def watch_weights(recovery: Recovery, belief: Belief, footholds: PerLeg[Foothold], parts: Parts, dt: float) -> int:
    """After the legs' updates: count the time without a believed leg, and end a lock-out. Returns status bits."""
    recovery.forced_time -= dt
    best = 0.0
    for i in range(4):
        weight = footholds[i].weight
        recovery.weights[i] = min(weight, recovery.weights[i] + dt / REGAIN_TIME) if weight > 0.0 else 1.0
        best = max(best, min(recovery.weights[i], weight))
    recovery.rejected_time = rejected = max(recovery.rejected_time + (1.0 if best < LOW_WEIGHT else -1.0) * dt, 0.0)
    if rejected > LOCK_OUT_TIME:
        if parts.recovery:
            reopen(recovery, belief, footholds)
        recovery.rejected_time = WARNING_TIME if parts.recovery else LOCK_OUT_TIME  # The legs have yet to clear it.
    return status.LOCKED_OUT if rejected > WARNING_TIME else 0


@compiled
def watch_slides(belief: Belief, misfit: float, parts: Parts, dt: float) -> int:
    """A foot that is let slide keeps its weight, so a lock-out shows only in its direction. Returns status bits."""
    if misfit < MOST_MISFIT:
        return 0
    if parts.recovery:
        for k in range(VELOCITY, VELOCITY + 2):
            belief.P[k, k] += MISFIT_NOISE**2 * dt
    return status.LOCKED_OUT


@compiled
def watch_support(
    recovery: Recovery,
    belief: Belief,
    update: Update,
    footholds: PerLeg[Foothold],
    parts: Parts,
    still: bool,
    dt: float,
) -> int:
    """Count the time with no foot down. Returns status bits."""
    if still or supported(footholds):
        if recovery.air_time > AIR_TIME and parts.recovery:
            reopen(recovery, belief, footholds)
        recovery.air_time = 0.0
        return 0
    recovery.air_time += dt
    if recovery.air_time > 5.0 * AIR_TIME and parts.recovery:
        for k in range(3):
            observe_state(belief, update, k, VELOCITY + k, 0.0, CARRIED_SPEED / math.sqrt(dt))
        gated_update(belief, update, 3, math.inf)
    return status.NO_SUPPORT if recovery.air_time > AIR_TIME else 0
