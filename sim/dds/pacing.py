"""Hold the simulator to the wall clock, and say when it cannot keep up."""

import time
import warnings

BEHIND = 0.1
"""s. A shorter delay is made up by running fast for a moment."""


class Pacer:
    """With `slips`, a longer one is written off, since a controller cannot answer a long burst of states."""

    def __init__(self, slips: bool) -> None:
        self.slips, self.origin = slips, float("nan")
        self.lost = 0.0
        """s written off."""
        self.first_late: float | None = None
        """The simulator's time."""

    def start(self, t: float) -> None:
        self.origin = time.monotonic() - t

    def wait_until(self, t: float) -> None:
        early = self.origin + t - time.monotonic()
        if early > 0:
            time.sleep(early)
        elif early < -BEHIND:
            if self.first_late is None:
                self.first_late = t
                warnings.warn(f"the simulator has fallen {-early:.2f} s behind real time at {t:.2f} s", stacklevel=2)
            if self.slips:
                self.origin, self.lost = self.origin - early, self.lost - early
