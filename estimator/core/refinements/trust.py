"""The reasons not to trust the present state."""

from estimator.core import status
from estimator.core.paper.belief import VELOCITY, Belief
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Record

UNCERTAIN_SPEED = 0.15
"""m/s."""
LINGER = 0.3
"""s for which a gap or a lock-out is still reported."""
LASTING = status.GAP | status.LOCKED_OUT


class Trust(Record):
    status: int
    lasting: int
    unsure_time: float


@compiled
def assess(trust: Trust, belief: Belief, started: bool, forced: bool, dt: float) -> None:
    """Add the reasons that outlast one sample. `forced` says that a moving robot's legs are believed untested."""
    if not started or (forced and trust.unsure_time <= 0.0):
        trust.status |= status.STARTING
    for k in range(3):
        if belief.P[VELOCITY + k, VELOCITY + k] > UNCERTAIN_SPEED**2:
            trust.status |= status.UNCERTAIN
    if trust.status & LASTING:
        trust.unsure_time, trust.lasting = LINGER, trust.status & LASTING
    elif trust.unsure_time > 0.0:
        trust.unsure_time -= dt
        trust.status |= trust.lasting
