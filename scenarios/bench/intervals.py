"""How far a rate, a median or a difference over a few seeds can be trusted."""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy  # It loads scipy.stats on first use. That takes most of a second, and no worker needs it.

LEVEL = 0.95


class Interval(NamedTuple):
    low: float
    high: float
    confidence: float
    """The chance that such an interval holds the true value."""


@cache
def rate_interval(successes: int, runs: int) -> tuple[float, float]:
    """Wilson's."""
    low, high = scipy.stats.binomtest(successes, runs).proportion_ci(LEVEL, "wilson")
    return float(low), float(high)


def median_interval(values: np.ndarray) -> Interval | None:
    """Between two of the values, which holds for any distribution. Under 6 values, even their range is not 95% sure."""
    if (count := len(values)) < 2:
        return None
    outside, ordered = _outside(count), np.sort(values)
    return Interval(float(ordered[outside]), float(ordered[-1 - outside]), median_confidence(count))


@cache
def median_confidence(count: int) -> float:
    return float(1 - 2 * scipy.stats.binom.cdf(_outside(count), count, 0.5))


@cache
def _outside(count: int) -> int:
    """How many values lie beyond each end."""
    return max(int(scipy.stats.binom.ppf((1 - LEVEL) / 2, count, 0.5)) - 1, 0)
