"""Poses that were stamped as they arrived, several at once."""

import numpy as np

CROWDED = 0.25
"""Stamps that are closer than this share of the period are in one burst. In a bursty source, this share of them is."""


def burst_period(stamps: np.ndarray) -> float:
    """The true period of poses whose stamps are in bursts, or else 0."""
    steps = np.sort(np.diff(stamps))
    if len(steps) < 8 or steps[0] < -0.1 * steps[-1]:
        return 0.0
    period = float(steps.clip(0, steps[-3]).mean())  # A pause or two is no pattern.
    crowded = steps < CROWDED * period
    return period if crowded.mean() > CROWDED and np.count_nonzero(~crowded) > 2 else 0.0


def spread_out(stamps: np.ndarray, period: float) -> np.ndarray:
    """A burst's last pose waited for half a period, on average, and each before it for one more."""
    ends = np.flatnonzero(np.diff(stamps, append=np.inf) >= CROWDED * period)
    end = ends[np.searchsorted(ends, np.arange(len(stamps)))]
    return stamps[end] - period * (end - np.arange(len(stamps)) + 0.5)


def burst_note(period: float) -> str:
    return f"the poses were stamped as they arrived, in bursts; the stamps were spread out to {1 / period:.3g} Hz"
