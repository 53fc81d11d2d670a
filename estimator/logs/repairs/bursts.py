"""Even out stamps that say when a message arrived, and not when it was measured.

Uneven stamps may also be the truth, where samples were dropped. The joints settle it: on the right clock,
each change in q equals dq times the step.
"""

from collections.abc import Callable

import numpy as np

from estimator.logs.clock import at_row, typical_period
from estimator.sample import Log

IMPROVEMENT = 0.95
"""A new clock must cut the joints' misfit to this share."""
MIN_STEP = 1e-5
"""s."""
JUDGES = 20_000
"""Steps on which the clocks are compared."""


def even_out(log: Log) -> None:
    t = log.t - log.t[0]
    period, steps = typical_period(t), np.diff(t)
    uneven = np.mean(np.abs(steps / period - 1) > 0.4) > 0.08
    bursts = len(t) > 12 and (t[12:] - t[:-12]).min() < 4 * period
    if uneven or bursts:
        better = _best_clock(log, t, period)
        if better is not t:
            shifts = 1e3 * np.abs(better - t)
            text = f"the stamps are bursty or jittery, and were evened out by up to {shifts.max():.0f} ms"
            log.warnings.append(at_row(text, better, shifts.argmax()))
            log.t[:] = log.t[0] + better
    if len(ties := np.flatnonzero(np.diff(log.t) <= 0)):
        text = f"{len(ties)} rows repeat a stamp with other readings, and were moved apart"
        log.warnings.append(at_row(text, log.t, ties[0]))
        log.t[:] = log.t[0] + spaced(log.t - log.t[0], max(MIN_STEP, period / 20))


def spaced(t: np.ndarray, spacing: float) -> np.ndarray:
    """The latest times that are no later than `t`, and at least `spacing` apart, but for keeping the log's start."""
    ramp = spacing * np.arange(len(t))
    return np.maximum(np.minimum.accumulate((t - ramp)[::-1])[::-1] + ramp, t[0] + ramp / 2)


def smoothed(t: np.ndarray, period: float, width: int) -> np.ndarray:
    """A moving average of the steps that leaves real gaps where they are."""
    from scipy.ndimage import uniform_filter1d

    steps = np.diff(t)
    gaps = np.where(steps > 5 * period, steps - period, 0.0)
    return t[0] + np.r_[0.0, np.cumsum(uniform_filter1d(steps - gaps, width) + gaps)]


def _best_clock(log: Log, t: np.ndarray, period: float) -> np.ndarray:
    rows = np.flatnonzero(np.isfinite(log.q[:, 0] + log.dq[:, 0]))
    steps = np.diff(t[rows])
    if len(rows) < 50:
        return smoothed(spaced(t, 0.9 * period), period, 9)
    pairs = np.arange(len(steps))[:: len(steps) // JUDGES + 1]
    if len(steps) > JUDGES:  # A long log's few stalls must not slip through the sample.
        pairs = np.union1d(pairs, np.argsort(steps)[np.r_[: JUDGES // 10, -JUDGES // 100 : 0]])
    first, second = rows[pairs], rows[pairs + 1]
    change, speed = np.nan_to_num(log.q[second] - log.q[first]), np.nan_to_num(log.dq[first] + log.dq[second]) / 2

    def misfit(clock: np.ndarray) -> float:
        expected = speed * (clock[second] - clock[first])[:, None]
        gain = np.clip(np.abs(change).sum() / (np.abs(expected).sum() + 1e-12), 0.9, 1.1)
        return float(np.minimum(np.abs(change - gain * expected), 0.1).sum())

    clock = _gentlest([spaced(t, share * period) for share in (0.0, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99, 1.0)], misfit)
    options = [clock, *(smoothed(base, period, width) for base in (t, clock) for width in (3, 9, 31))]
    best = _gentlest(options, misfit)
    return best if misfit(best) < IMPROVEMENT * misfit(t) else t


def _gentlest(clocks: list[np.ndarray], misfit: Callable[[np.ndarray], float]) -> np.ndarray:
    """The first clock that fits nearly as well as the best."""
    misfits = np.array([misfit(clock) for clock in clocks])
    return clocks[int(np.argmax(IMPROVEMENT * misfits <= misfits.min()))]
