"""How rough and how smooth a source's error is, and how fast the legs drift, from the difference between the two.

The difference is white noise, plus a wander that forgets itself (Gauss-Markov), plus the legs' random walk. Each shows
at its own time lags in the variogram. That is of second differences, by medians, so a wild pose, a jump or a steady
departure hardly moves it. Axes are the odometry's: x, y, z, and the turns about them.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from estimator.fusion.arrivals import SPACING
from estimator.fusion.history import Moment

GROUPS = ([0, 1], [2], [3, 4], [5])
"""Axes that are alike."""
FIRST, LEAST = np.repeat([1.0, 1.0], 3) ** 2, np.repeat([0.003, 0.003], 3) ** 2
"""m² and rad²: of a single pose, and of the best. That covers the sway that the legs miss."""
ENOUGH, RECENT, MOST = 8, 20, 800
"""Poses: that tell the noise, that tell a change of it, and that are kept."""
LONGEST_LAG = 3.5
"""s."""
WATCH = 4.0
"""s for which a source must be watched, before its error is unlikely to be larger than it has shown."""
SHARES = np.array([0.0, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0])
TIME_CONSTANTS = np.array([0.1, 0.3, 1.0, 2.0, 4.0, SLOWEST := 10.0])
LEGS = 2.0 ** np.arange(-3, 7)
"""What is tried: the wander's share of the change from pose to pose, its s, and the factor on the legs' drift."""
USUAL_LEGS, LEGS_SPREAD = 1.0, (1.0, 2.0)
"""That factor's prior, and the σ of its logarithm for the position and for the attitude."""
WANDER_COST, STATED_COST = 6.0, 20.0
"""Of -2 log likelihood: for having a wander at all, and at most for a total that is not what the source states."""
MODEL_ERROR = 0.1
UNSEEN = 0.5
WORSE = 2.0
"""A pose whose stated σ is this many times the usual teaches nothing about the usual ones."""
UNSTATED = np.repeat([0.015, 0.0], 3) ** 2
"""m². A source that seems better than this, and does not say so, has more likely smoothed its poses."""
CREDIBLE = 20.0
"""A source that always states a σ this many times what it shows, or far less, has filled in a constant."""
_MEDIANS, _CUTS, _MEANS = np.tile([[1.386, 0.455], [12.0, 9.0], [1.97, 0.973]], 2)
"""Of χ² for each group: its median, a value that it rarely passes, and its mean below that."""


class Noise(NamedTuple):
    """Variances for each axis."""

    white: np.ndarray
    wander: np.ndarray = np.zeros(6)
    time_constant: np.ndarray = np.ones(6)
    legs: np.ndarray = np.ones(6)
    """The factor on the legs' drift."""
    unseen: np.ndarray = np.zeros(6)
    """An error so slow that the legs cannot show it. No weight changes with it, only the σ that is reported."""


class NoiseMeter:
    def __init__(self) -> None:
        self.noise = self._steady = Noise(FIRST)
        self._steps, self._recent = deque[np.ndarray](maxlen=MOST), deque[np.ndarray](maxlen=RECENT)
        """From pose to pose: the time, the legs' two drifts, and the difference."""
        self._stated, self._usual = deque[np.ndarray](maxlen=MOST // 2), np.zeros(6)
        self._added, self._unfitted, self._period, self._worse = 0, 0.0, SPACING, False

    def __len__(self) -> int:
        return len(self._steps)

    def add(self, before: Moment, now: Moment, step: np.ndarray, stated: np.ndarray, sound: bool) -> None:
        """`step` is how much further the source has moved and turned than the legs.

        A source that is not `sound` at the moment only shows how rough it is.
        """
        dt, drifts = now.t - before.t, (now.drift - before.drift, now.turn_drift - before.turn_drift)
        self._stated.append(stated)
        self._added, self._period = self._added + 1, max(dt, SPACING)
        if self._added <= ENOUGH or not self._added % 10:
            self._usual = np.sort(self._stated, axis=0)[len(self._stated) // 5]
        was_worse, self._worse = self._worse, bool(np.any(self._excess(stated)[:2] > self._steady.white[:2]))
        if len(self) >= ENOUGH and (was_worse or self._worse):
            return
        self._recent.append(row := np.array([dt, *drifts, *step]))
        if sound:
            self._steps.append(row)
            self._unfitted += dt
            if len(self) <= ENOUGH or self._unfitted > min(0.015 * len(self), 5.0):
                self._fit()
        if len(self._recent) == RECENT and not self._added % 5:
            recent = _variogram(_without_spikes(np.cumsum(self._recent, axis=0)[:, 3:]), 1) / 6
            risen = recent > 6 * (self._steady.white + self._steady.wander)
            self.noise = self._steady._replace(white=np.where(risen, recent, self._steady.white))

    def forget(self, seconds: float) -> None:
        """The last poses, which turn out not to have been sound."""
        while len(self) > ENOUGH and seconds > 0:
            seconds -= self._steps.pop()[0]
        self._fit()

    def of_pose(self, stated: np.ndarray) -> np.ndarray:
        """A pose that the source calls worse than its usual is so. Such errors last, so they average out slowly."""
        return self.noise.white + self._excess(stated) * (1 + WATCH / self._period)

    def _excess(self, stated: np.ndarray) -> np.ndarray:
        return np.maximum(stated - WORSE**2 * self._usual, 0)

    def _fit(self) -> None:
        rows, self._unfitted = np.cumsum(self._steps, axis=0), 0.0
        if len(rows) == 1:
            return
        if len(rows) < ENOUGH:
            steps = np.diff(rows[:, 3:], axis=0) ** 2
            white = np.repeat([np.median(steps[:, :3]), np.median(steps[:, 3:])], 3) / (2 * _MEDIANS[1])
            white = np.maximum(white, LEAST)
            noise = Noise(white, self._claimed(white), np.full(6, SLOWEST))
        else:
            rows[:, 3:] = _without_spikes(rows[:, 3:])
            noise = _explained(rows, self._usual)
        shown = noise.white + noise.wander
        unwatched = (6 / len(rows)) ** 2 + (WATCH / max(rows[-1, 0], WATCH / 6)) ** 2
        self.noise = self._steady = noise._replace(unseen=noise.unseen + self._claimed(shown) + shown * unwatched)

    def _claimed(self, shown: np.ndarray) -> np.ndarray:
        """What the source's error is beyond what it has shown."""
        credible = (self._usual < CREDIBLE**2 * shown) & (CREDIBLE * self._usual > shown)
        return np.maximum(np.where(credible, self._usual, UNSTATED) - shown, 0)


def _without_spikes(series: np.ndarray) -> np.ndarray:
    """Hampel's filter. Each wild pose would spoil three second differences."""
    from scipy.ndimage import median_filter

    middle = median_filter(series, (5, 1), mode="mirror")
    steps, apart = (np.sum(each[:, :3] ** 2, axis=1) for each in (np.diff(series, axis=0), series - middle))
    return np.where(apart[:, None] > 25 * np.sort(steps)[len(steps) // 3], middle, series)


def _variogram(series: np.ndarray, lag: int) -> np.ndarray:
    """The variance of each axis's second differences."""
    squares = (series[2 * lag :] - 2 * series[lag:-lag] + series[: -2 * lag]) ** 2
    sums = np.add.reduceat(squares, [group[0] for group in GROUPS], axis=1)
    rough = np.sort(sums, axis=0)[len(sums) // 2] / _MEDIANS
    usual = sums <= _CUTS * rough
    return ((sums * usual).sum(axis=0) / usual.sum(axis=0) / _MEANS).repeat([len(group) for group in GROUPS])


def _explained(rows: np.ndarray, stated: np.ndarray) -> Noise:
    count, period = len(rows), max(float(np.median(np.diff(rows[:, 0]))), 1e-3)
    lags = 2 ** np.arange(7)
    lags = lags[(lags == 1) | ((lags <= count / 4) & ((lags - 4) * period < LONGEST_LAG))]
    variograms = np.array([_variogram(rows[:, 3:], lag) for lag in lags]).clip(1e-8)
    drifts = np.array([np.mean(rows[2 * lag :, 1:3] - rows[: -2 * lag, 1:3], axis=0) for lag in lags])
    fits = np.zeros((5, 6))
    for group in GROUPS:
        axis, samples = group[0], len(group) * (count - 2 * lags) / (2 + lags)
        legs = drifts[:, axis // 3], LEGS_SPREAD[axis // 3]
        fit = _likeliest(lags * period, variograms[:, axis], samples, *legs, stated[group].mean())
        fits[:, group] = np.array(fit)[:, None]
    return Noise(np.maximum(fits[0], LEAST), *fits[1:])


def _likeliest(
    lags: np.ndarray, variogram: np.ndarray, samples: np.ndarray, drift: np.ndarray, spread: float, stated: float
) -> tuple[float, ...]:
    """One group's `Noise`, from a grid of shares, time constants and legs. The shortest lag sets the size of each."""
    share, tau, legs = SHARES[:, None, None, None], TIME_CONSTANTS[:, None, None], LEGS[:, None]
    kept = np.exp(-lags / tau)
    rise, own = 6 - 8 * kept + 2 * kept**2, np.maximum(variogram[0] - legs * drift[0], 0.1 * variogram[0])
    white, wander = (1 - share) * own / 6, share * own / rise[..., :1]
    ratio = variogram / (6 * white + wander * rise + legs * drift)
    cost = np.sum((ratio - 1 - np.log(ratio)) / (1 / samples + MODEL_ERROR**2), axis=-1, keepdims=True)
    cost += (np.log(legs / USUAL_LEGS) / spread) ** 2 + WANDER_COST * (share > 0)
    if stated > 0:
        cost += np.minimum(2 * np.log((white + wander) / stated) ** 2, STATED_COST)
    odds = np.exp((cost.min() - cost) / 2)
    odds /= odds.sum()
    shapes = odds.sum(axis=(2, 3))
    k, n = np.unravel_index(np.argmax(shapes), shapes.shape) if shapes[0].sum() < 0.3 else (0, -1)
    given = odds[k, n, :, 0] + 1e-300
    given /= given.sum()
    factor = np.exp(given @ np.log(LEGS))
    # What is put down to the legs may still be the source's, and then the fused pose has it too.
    unseen = UNSEEN * np.sum(odds * wander) + max(factor - 1, 0) * drift[-1] / 2
    return given @ white[k, 0, :, 0], given @ wander[k, n, :, 0], TIME_CONSTANTS[n], factor, unseen
