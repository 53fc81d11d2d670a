"""A source's clock against the robot's: first by the arrival of its poses, and then by the motion."""

import math
from collections import deque

import numpy as np

from estimator.fusion.arrivals import Pose

LATEST, EARLIEST = 5.0, -1.0
"""s after its moment that a pose may arrive."""
DELAY, USUAL_DELAY, LONG_DELAY = 0.05, 0.25, 1.0
"""s. Stamps that are ahead of their arrival, or long behind it, are taken for another clock's, with the first delay."""
STD, GUESS_STD = 0.02, 0.3
"""s, of an offset that is known, and of one that is guessed."""
LEAST_ERROR, GROSS_ERROR = 0.025, 0.3
"""s. Less is within the legs' own error, and more spoils the fused pose."""
STEP, STEP_TIME = 0.1, 0.5
"""s by which a clock must be set for the arrivals to show it, and s for which they must."""


class SourceClock:
    """A `stated` shift is kept, whatever is seen."""

    def __init__(self, stated: float | None) -> None:
        self.stated, self.shift = stated is not None, stated or 0.0
        self.uncertainty = 0.0
        """s by which the shift may be wrong, until the motion has shown it."""
        self.better: float | None = None
        """What the motion shows, where that is not the shift that was stated."""
        self.steps, self.stepped = 0, 0.0
        """How often the source's clock was set, and the s that undo that. They are added to its stamps."""
        self.lag = math.nan
        """By which the quickest poses have lately arrived after their stamps."""
        self._known, self._lags, self._odd = self.stated, deque[float](maxlen=50), list[Pose]()
        self._last_stamp, self._period, self._redated = math.nan, math.nan, False

    @property
    def is_off(self) -> bool:
        return bool(self.lag - self.shift < EARLIEST or self.lag - self.shift > LATEST)

    def set(self, shift: float, uncertainty: float = 0.0) -> None:
        self.shift, self.uncertainty, self._known = shift, uncertainty, True

    def admit(self, pose: Pose, queued: bool = False) -> Pose | None:
        """With a stamp that runs on where the clock was set. None while that is in doubt.

        A pose that was `queued` before the robot's first state may have been given ahead of its time.
        """
        lag = self._lag_of(pose)
        if pose.redated != self._redated:  # That changes the lags, and no clock was set.
            self._redated, self._odd = pose.redated, []
            self._lags.clear()
        if not self._known:
            if (EARLIEST if queued else -DELAY) < lag < LONG_DELAY:
                self.set(0.0, lag / 2 if lag > USUAL_DELAY else 0.0)
            else:
                self.set(lag - DELAY, GUESS_STD)
        if self._lags and not (self.stated or queued) and self._looks_set(pose, lag):
            self._odd.append(pose)
            if len(self._odd) < 3 or pose.arrived - self._odd[0].arrived < STEP_TIME:
                return None
            self.stepped += float(np.median([self._lag_of(each) for each in self._odd]) - np.median(self._lags))
            self.steps, lag = self.steps + 1, self._lag_of(pose)
        elif not self._odd and (period := pose.stamp + self.stepped - self._last_stamp) > 0:
            self._period = min(period, 1.1 * self._period) if self._period > 0 else period
        self._odd, self._last_stamp = [], pose.stamp + self.stepped
        self._lags.append(lag)
        self.lag = sorted(self._lags)[len(self._lags) // 10]
        return pose._replace(stamp=pose.stamp + self.stepped)

    def heed(self, shift: float, std: float, sigmas: float) -> bool:
        """What the motion shows. The σ is infinite if several shifts fit. True if the shift is now that."""
        is_off = abs(shift - self.shift) > max(LEAST_ERROR, sigmas * std if math.isfinite(std) else USUAL_DELAY / 2)
        if self.stated:
            if math.isfinite(std):
                self.better, self.uncertainty = (shift, abs(shift - self.shift)) if is_off else (None, 0.0)
        elif is_off:
            self.set(shift, 0.0 if math.isfinite(std) else GUESS_STD)
            return True
        elif std < 2 * STD:
            self.uncertainty = 0.0
        return False

    def problems(self) -> list[str]:
        if self.better is not None:
            advice = f"mend it with --poses-shift {self.better:.3f} or by leaving that flag out"
            return [f"the poses' clock is {_off(self.better - self.shift)}; {advice}"]
        if self.is_off and self.stated:
            advice = f"leave out --poses-shift, or give about --poses-shift {self.lag - DELAY:.2f}"
            return [f"the poses' stamps are {_off(self.lag - self.shift)} when they arrive, and are not used; {advice}"]
        if self.is_off:
            return [f"the poses arrive {self.lag - self.shift:.1f} s after they were measured, too late to be used"]
        return []

    def notes(self, std: float) -> list[str]:
        """`std` is the filter's, of the shift."""
        notes, shift = [], self.shift + self.stepped
        if not self.stated and abs(shift) > max(2 * LEAST_ERROR, 5 * std):
            how = "going by their arrival" if self.uncertainty else "by the motion"
            notes.append(
                f"the poses' clock is {_off(shift)}, {how}, and is followed; that is --poses-shift {shift:.3f}"
            )
        if self.steps:
            notes.append("the source's clock was set while it ran, and was followed")
        return notes

    def _lag_of(self, pose: Pose) -> float:
        return pose.arrived - pose.stamp - self.stepped

    def _looks_set(self, pose: Pose, lag: float) -> bool:
        """Poses arrive before they were measured, or their stamps went back. Any other change is one of the delay."""
        spread = STEP + max(self._lags) - min(self._lags)
        if self._odd and abs(lag - self._lag_of(self._odd[0])) < spread:
            return True
        self._odd = []
        if lag < self.lag - spread:
            return lag - self.shift < -DELAY
        held_back = self._period - (pose.stamp + self.stepped - self._last_stamp)
        return lag > self.lag + spread and not held_back < (lag - self.lag) / 2


def _off(shift: float) -> str:
    return f"{abs(shift):.2f} s {'behind' if shift > 0 else 'ahead of'} the robot's"
