"""The reasons not to trust the present state."""

import math

from estimator.core import status
from estimator.core.kalman.belief import MOUNT, VELOCITY, Belief, tilt_std
from estimator.core.kalman.heading import own_velocity_std
from estimator.robot import GRAVITY
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Record, Vector
from estimator.toolkit.vectors import Vec, add_scaled, get, norm, put, sub

UNCERTAIN_SPEED, UNCERTAIN_TILT = 0.15, 0.06
"""m/s and rad."""
SETTLE_TIME, SETTLED_TILT = 1.0, 0.013
"""s that the tilt takes to settle after the start, unless the robot rests or its σ is under these rad sooner."""
WEIGHING_TIME = 2.0
"""s, longer than any jump."""
LINGER = 0.3
"""s for which a gap or a lock-out is still reported."""
LASTING = status.GAP | status.LOCKED_OUT


class Trust(Record):
    status: int
    lasting: int
    linger_time: float
    settling_time: float
    """s that are left of it."""
    weight: Vector
    """The accelerometer's mean."""
    weighed: float
    """s that it is taken over."""


@compiled
def weigh_robot(trust: Trust, acc: Vec, dt: float) -> None:
    trust.weighed = min(trust.weighed + dt, WEIGHING_TIME)
    weight = get(trust.weight, 0)
    put(trust.weight, 0, add_scaled(weight, min(dt / trust.weighed, 1.0), sub(acc, weight)))


@compiled
def assess(trust: Trust, belief: Belief, still: bool, forced: bool, dt: float) -> None:
    """Add the reasons that outlast one sample. `forced` says that the legs are believed untested."""
    tilt, rising = tilt_std(belief), math.sqrt(max(belief.P[VELOCITY + 2, VELOCITY + 2], 0.0))
    settled = tilt**2 - belief.P[MOUNT, MOUNT] < SETTLED_TILT**2  # Only a walk shows the mount.
    trust.settling_time = 0.0 if still or settled else trust.settling_time - dt
    if trust.settling_time > 0.0 or (forced and not still and trust.linger_time <= 0.0):
        trust.status |= status.STARTING
    if max(own_velocity_std(belief), rising) > UNCERTAIN_SPEED or tilt > UNCERTAIN_TILT:
        trust.status |= status.UNCERTAIN
    if trust.weighed > 0.0 and norm(get(trust.weight, 0)) < 0.5 * GRAVITY:
        trust.status |= status.NO_GRAVITY
    if trust.status & LASTING:
        trust.linger_time, trust.lasting = LINGER, trust.status & LASTING
    elif trust.linger_time > 0.0:
        trust.linger_time -= dt
        trust.status |= trust.lasting
