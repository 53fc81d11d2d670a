"""When a state goes out, and when a report does. `go2_node` runs this code too."""

from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Record

FRESH = 0.05
"""s. A state older than this, as after a stall, is not published."""
SILENCE = 0.5
"""s. A state older than this is stale."""
PATIENCE = 3.0
"""s of silence before a node says what to check."""
REPORT_PERIOD = 0.5


class Schedule(Record):
    due: float


@compiled
def is_due(schedule: Schedule, happened: float, now: float, rate: float) -> bool:
    """Whether a state that was sent at `happened` is fresh, and the rate allows it. If so, it counts as published."""
    if happened < schedule.due or now - happened > FRESH:
        return False
    schedule.due = max(schedule.due + 1 / rate, now - 1 / rate)
    return True
