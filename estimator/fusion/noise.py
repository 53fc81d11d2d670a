"""A source's noise while it runs: what its poses show, and what it states of itself."""

from collections import deque

import numpy as np

from estimator.fusion.arrivals import SPACING
from estimator.fusion.history import Moment
from estimator.fusion.pieces import Pieces, finished
from estimator.fusion.variogram import LEAST, MEDIANS, SLOWEST, Noise, explained, variogram_at, without_spikes

FIRST = np.ones(6)
"""m² and rad², of a single pose."""
ENOUGH, RECENT, MOST = 8, 20, 800
"""Poses: that tell the noise, that tell a change of it, and that are kept."""
WATCH = 4.0
"""s for which a source must be watched, before its error is unlikely to be larger than it has shown."""
WORSE = 2.0
"""A pose whose stated σ is this many times the usual teaches nothing about the usual ones."""
UNSTATED = np.repeat([0.015, 0.0], 3) ** 2
"""m². A source that seems better than this, and does not say so, has more likely smoothed its poses."""
CREDIBLE = 20.0
"""A source that always states a σ this many times what it shows, or far less, has filled in a constant."""


class NoiseMeter:
    """What a pose shows is worked out in pieces after it, and counts from the next pose."""

    def __init__(self) -> None:
        self.noise = self._steady = Noise(FIRST)
        self._steps, self._recent = deque[np.ndarray](maxlen=MOST), deque[np.ndarray](maxlen=RECENT)
        """From pose to pose: the time, the legs' two drifts, and the difference."""
        self._stated, self._usual = deque[np.ndarray](maxlen=MOST // 2), np.zeros(6)
        self._added, self._unfitted, self._period, self._worse = 0, 0.0, SPACING, False
        self._work, self._lately = deque[Pieces[None]](), np.zeros(6)

    def __len__(self) -> int:
        return len(self._steps)

    def add(self, before: Moment, now: Moment, step: np.ndarray, stated: np.ndarray, sound: bool) -> None:
        """`step` is how much further the source has moved and turned than the legs.

        A source that is not `sound` at the moment only shows how rough it is.
        """
        while self._work:
            self.work()
        dt, drifts = now.t - before.t, (now.drift - before.drift, now.turn_drift - before.turn_drift)
        self._stated.append(stated)
        self._added, self._period = self._added + 1, max(dt, SPACING)
        if self._added <= ENOUGH or not self._added % 10:
            self._usual = np.sort(self._stated, axis=0)[len(self._stated) // 5]
        was_worse, self._worse = self._worse, bool(np.any(self._excess(stated)[:2] > self._steady.white[:2]))
        if len(self) >= ENOUGH and (was_worse or self._worse):
            return
        self._recent.append(row := np.array([dt, *drifts, *step]))
        if len(self._recent) == RECENT and not self._added % 5:
            self._work.append(self._look_at_recent())
        if sound:
            self._steps.append(row)
            self._unfitted += dt
            if len(self) <= ENOUGH:
                finished(self._fit())
            elif self._unfitted > min(0.015 * len(self), 5.0):
                self._work.append(self._fit())

    def work(self) -> bool:
        """Do a piece of what the poses have left to do. False if there was none."""
        if not self._work:
            return False
        try:
            next(self._work[0])
        except StopIteration:
            self._work.popleft()
        return True

    def forget(self, seconds: float) -> None:
        """The last poses, which turn out not to have been sound."""
        while len(self) > ENOUGH and seconds > 0:
            seconds -= self._steps.pop()[0]
        self._work.clear()
        self._work.append(self._fit())

    def of_pose(self, stated: np.ndarray) -> np.ndarray:
        """A pose that the source calls worse than its usual is so. Such errors last, so they average out slowly."""
        return self.noise.white + self._excess(stated) * (1 + WATCH / self._period)

    def _excess(self, stated: np.ndarray) -> np.ndarray:
        return np.maximum(stated - WORSE**2 * self._usual, 0)

    def _look_at_recent(self) -> Pieces[None]:
        errors = without_spikes(np.cumsum(self._recent, axis=0)[:, 3:])
        yield
        self._lately = variogram_at(errors, 1) / 6
        self._update_noise()

    def _update_noise(self) -> None:
        risen = self._lately > 6 * (self._steady.white + self._steady.wander)
        self.noise = self._steady._replace(white=np.where(risen, self._lately, self._steady.white))

    def _fit(self) -> Pieces[None]:
        rows, self._unfitted = np.cumsum(self._steps, axis=0), 0.0
        if len(rows) == 1:
            return
        if len(rows) < ENOUGH:
            steps = np.diff(rows[:, 3:], axis=0) ** 2
            white = np.repeat([np.median(steps[:, :3]), np.median(steps[:, 3:])], 3) / (2 * MEDIANS[1])
            white = np.maximum(white, LEAST)
            noise = Noise(white, self._claimed(white), np.full(6, SLOWEST))
        else:
            yield
            rows[:, 3:] = without_spikes(rows[:, 3:])
            noise = yield from explained(rows, self._usual)
        shown = noise.white + noise.wander
        unwatched = (6 / len(rows)) ** 2 + (WATCH / max(rows[-1, 0], WATCH / 6)) ** 2
        self._steady = noise._replace(unseen=noise.unseen + self._claimed(shown) + shown * unwatched)
        self._update_noise()

    def _claimed(self, shown: np.ndarray) -> np.ndarray:
        """What the source's error is beyond what it has shown."""
        credible = (self._usual < CREDIBLE**2 * shown) & (CREDIBLE * self._usual > shown)
        return np.maximum(np.where(credible, self._usual, UNSTATED) - shown, 0)
