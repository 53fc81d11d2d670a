"""How much friction to count on, from the estimate's slip speeds and friction."""

from controllers.trotting.memory import Memory
from estimator.toolkit.jit import compiled
from estimator.toolkit.vectors import clip, smoothing

USUAL_FRICTION = 0.6
"""Until a foot slides."""
LEAST_FRICTION = 0.03
SLIPPERY = 0.25
"""Below this friction, the gait grows careful."""
SLIDING_SPEED = 0.085
SLIDING_TIME = 0.025
"""m/s, and the s over which it is smoothed, so that a landing's scuff is no slide."""
MARGIN = 0.8
"""The share of its friction that a foot which slid may then use."""
FOOT_RECOVERY = 0.36
FLOOR_RECOVERY = 2.0
"""s, in which the friction that is counted on grows by a factor of e: a foot's, and the floor's."""


@compiled
def feel_grip(c: Memory) -> None:
    """A slide sets it to the estimate's friction. It then creeps up, until the next slide shows that it is too high."""
    grip = c.grip
    grip.friction = min(grip.friction * (1.0 + c.dt / FLOOR_RECOVERY), USUAL_FRICTION)
    for leg in range(4):
        grip.under_foot[leg] = min(grip.under_foot[leg] * (1.0 + c.dt / FOOT_RECOVERY), USUAL_FRICTION)
        speed = min(c.slip_speed[leg], 3.0 * SLIDING_SPEED) if c.slip_speed[leg] > 0.0 else 0.0  # It may be NaN.
        grip.sliding[leg] += smoothing(c.dt, SLIDING_TIME) * (speed - grip.sliding[leg])
        if c.heeds_slip and c.stance[leg] and grip.sliding[leg] > SLIDING_SPEED and c.friction >= 0.0:
            friction = max(c.friction, LEAST_FRICTION)
            grip.friction = min(grip.friction, friction)
            grip.under_foot[leg] = min(grip.under_foot[leg], MARGIN * friction)


@compiled
def traction(c: Memory) -> float:
    """From 0 without friction, to 1 on a floor that is not slippery."""
    return clip(c.grip.friction / SLIPPERY, 0.0, 1.0)
