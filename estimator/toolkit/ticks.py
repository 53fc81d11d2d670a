"""What the three clocks share: the one that mends a file's stamps, the live one, and the filter's own."""

from typing import Any

from estimator.toolkit.jit import compiled

TICK_RANGE = 2**32
"""The robot's tick counts milliseconds in 32 bits."""
JUMP = 1.0
"""s. A stamp this far from where it was expected is not just late: its clock was set."""


@compiled
def wrapped(step: Any) -> Any:
    """A difference of ticks, taken the short way round the counter."""
    return (step + TICK_RANGE // 2) % TICK_RANGE - TICK_RANGE // 2


@compiled
def was_set(tick_step: Any, other_step: Any) -> Any:
    """Whether the tick jumped, by the witness of another clock. Both are in seconds."""
    return (abs(tick_step) > JUMP) & (abs(tick_step - other_step) > JUMP)
