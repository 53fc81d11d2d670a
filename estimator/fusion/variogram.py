"""How rough and how smooth a source's error is, and how fast the legs drift, from the difference between the two.

The difference is white noise, plus a wander that forgets itself (Gauss-Markov), plus the legs' random walk. Each shows
at its own time lags in the variogram. That is of second differences, by medians, so an outlier, a jump or a steady
departure hardly moves it. Axes are the odometry's: x, y, z, and the turns about them.
"""

from typing import NamedTuple

import numpy as np

from estimator.fusion.pieces import Pieces

GROUPS = ([0, 1], [2], [3, 4], [5])
"""Axes that are alike."""
MEDIANS, _CUTS, _MEANS = np.tile([[1.386, 0.455], [12.0, 9.0], [1.97, 0.973]], 2)
"""Of χ² for each group: its median, a value that it rarely passes, and its mean below that."""
LEAST = np.full(6, 0.003**2)
"""m² and rad², of the white noise. That covers the sway that the legs miss."""
LONGEST_LAG, SLOWEST = 3.5, 10.0
"""s: of the variogram, and of a wander."""
SHARES = np.array([0.0, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0])
TIME_CONSTANTS = np.array([0.1, 0.3, 1.0, 2.0, 4.0, SLOWEST])
LEGS = 2.0 ** np.arange(-3, 7)
"""What is tried: the wander's share of the change from pose to pose, its s, and the factor on the legs' drift."""
LEGS_SPREAD = (1.0, 2.0)
"""The prior σ of that factor's logarithm, for the position and for the attitude."""
WANDER_COST, STATED_COST = 6.0, 20.0
"""Of -2 log likelihood: for having a wander at all, and at most for a total that is not what the source states."""
MODEL_ERROR = 0.1
"""The share by which a variogram may miss its model, however many poses there are."""


class Noise(NamedTuple):
    """Variances for each axis."""

    white: np.ndarray
    wander: np.ndarray = np.zeros(6)
    time_constant: np.ndarray = np.ones(6)
    legs: np.ndarray = np.ones(6)
    """The factor on the legs' drift."""
    unseen: np.ndarray = np.zeros(6)
    """An error so slow that the legs cannot show it. It widens the σ and the gate, and changes no gain."""


def without_spikes(series: np.ndarray) -> np.ndarray:
    """Hampel's filter. Each outlier would spoil three second differences."""
    from scipy.ndimage import median_filter

    middle = median_filter(series, (5, 1), mode="mirror")
    steps, apart = (np.sum(each[:, :3] ** 2, axis=1) for each in (np.diff(series, axis=0), series - middle))
    return np.where(apart[:, None] > 25 * np.sort(steps)[len(steps) // 3], middle, series)


def variogram_at(series: np.ndarray, lag: int) -> np.ndarray:
    """The variance of each axis's second differences."""
    squares = (series[2 * lag :] - 2 * series[lag:-lag] + series[: -2 * lag]) ** 2
    sums = np.add.reduceat(squares, [group[0] for group in GROUPS], axis=1)
    rough = np.sort(sums, axis=0)[len(sums) // 2] / MEDIANS
    usual = sums <= _CUTS * rough
    return ((sums * usual).sum(axis=0) / usual.sum(axis=0) / _MEANS).repeat([len(group) for group in GROUPS])


def explained(rows: np.ndarray, stated: np.ndarray) -> Pieces[Noise]:
    count, period = len(rows), max(float(np.median(np.diff(rows[:, 0]))), 1e-3)
    lags = 2 ** np.arange(7)
    lags = lags[(lags == 1) | ((lags <= count / 4) & ((lags - 4) * period < LONGEST_LAG))]
    variograms, drifts, fits = np.zeros((len(lags), 6)), np.zeros((len(lags), 2)), np.zeros((5, 6))
    for n, lag in enumerate(lags):
        yield
        variograms[n] = variogram_at(rows[:, 3:], lag).clip(1e-8)
        drifts[n] = np.mean(rows[2 * lag :, 1:3] - rows[: -2 * lag, 1:3], axis=0)
    for group in GROUPS:
        yield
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
    cost += (np.log(legs) / spread) ** 2 + WANDER_COST * (share > 0)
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
    unseen = (np.sum(odds * wander) + max(factor - 1, 0) * drift[-1]) / 2
    return given @ white[k, 0, :, 0], given @ wander[k, n, :, 0], TIME_CONSTANTS[n], factor, unseen
