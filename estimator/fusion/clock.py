"""A source's clock against the robot's, as far as the arrival of its poses shows it. The motion shows the rest."""

from collections import deque

import numpy as np

from estimator.fusion.arrivals import Pose

LATEST, EARLIEST = 5.0, -1.0
"""s after its moment that a pose may arrive."""
USUAL = (-0.05, 1.0)
"""s. Poses that arrive this long after their stamps are taken to be on the robot's clock, until the motion says no."""
DELAY = 0.05
"""s that any other pose is taken to have been on its way."""
STD, GUESS_STD = 0.02, 0.3
"""s, of an offset that is known, and of one that is guessed."""
STEP, STEP_TIME = 0.5, 1.0
"""s by which a clock must be set for the arrivals to show it, and s for which they must."""


class SourceClock:
    """A `stated` shift is kept, whatever is seen."""

    def __init__(self, stated: float | None) -> None:
        self.stated, self.shift = stated is not None, stated or 0.0
        self.known, self.guessed = self.stated, False
        self.steps, self.stepped = 0, 0.0
        """How often the source's clock was set, and the s that undo that. They are added to its stamps."""
        self.lag = np.nan
        """The least that a stamp has lately been behind its arrival."""
        self._lags, self._odd = deque[float](maxlen=50), list[Pose]()
        self._spread = 0.0

    @property
    def is_off(self) -> bool:
        return bool(self.lag - self.shift < EARLIEST or self.lag - self.shift > LATEST)

    def set(self, shift: float) -> None:
        self.shift, self.known, self.guessed = shift, True, False

    def admit(self, pose: Pose) -> Pose | None:
        """With a stamp that runs on where the clock was set. None while that is in doubt."""
        lag = pose.arrived - pose.stamp - self.stepped
        if not self._lags and not self.known and not USUAL[0] < lag < USUAL[1]:
            self.shift, self.guessed = lag - DELAY, True
        if self._lags and not self.stated and abs(lag - self.lag) > STEP + self._spread:
            self._odd = [p for p in self._odd if abs(p.arrived - p.stamp - self.stepped - lag) < STEP / 2] + [pose]
            if len(self._odd) < 3 or pose.arrived - self._odd[0].arrived < STEP_TIME:
                return None if not EARLIEST < lag - self.shift < LATEST or self._odd[1:] else self._moved(pose)
            change = float(np.median([p.arrived - p.stamp for p in self._odd]) - np.median(self._lags)) - self.stepped
            self.steps, self.stepped, lag = self.steps + 1, self.stepped + change, lag - change
            self.guessed = True
        self._odd = []
        self._lags.append(lag)
        self.lag, self._spread = min(self._lags), max(self._lags) - min(self._lags)
        return self._moved(pose)

    def _moved(self, pose: Pose) -> Pose:
        return pose._replace(stamp=pose.stamp + self.stepped)
