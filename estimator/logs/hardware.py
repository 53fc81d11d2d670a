"""Whether a recording was made on a real GO2, whose joints bend under load."""

import numpy as np

from estimator.sample import Log

STEPS = {"joint speeds": 0.003875524, "torques": 0.02473828}
"""What a GO2's hip and thigh motors count in. A simulator that rounds its readings does so to a rounder step."""
COUNTS = (5, 400)
"""Small counts fit any step, and large ones have lost their last digits."""
ROWS = 5000
JITTER = 1e-3
"""Of the period. A computed clock is far more even than this."""


def hardware_sign(log: Log, serial: bool = False, real_clock: bool = False) -> str:
    """What shows real hardware, in words, or else nothing. It reads the stamps as they were logged."""
    if serial:
        return "the messages carry a serial number"
    stepped = motor_steps(log)
    return (
        f"the {stepped} move in a GO2's own steps, on a real clock"
        if stepped and (real_clock or _real_clock(log.t))
        else ""
    )


def motor_steps(log: Log) -> str:
    """The channel whose readings are whole numbers of a GO2's step, if there is one."""
    rows = np.flatnonzero(np.isfinite(log.q[:, 0]))
    rows = rows[:: len(rows) // ROWS + 1]
    for (name, step), values in zip(STEPS.items(), (log.dq[rows], log.tau[rows]), strict=True):
        counts = np.unique(np.abs(values[np.isfinite(values)])) / step
        counts = counts[(counts > COUNTS[0]) & (counts < COUNTS[1])]
        # A knee's gearing gives it another step, so a third of the readings may miss. By chance a tenth would fit.
        if len(counts) >= 12 and np.mean(np.abs(counts - counts.round()) < 0.05) > 0.35:
            return name
    return ""


def _real_clock(t: np.ndarray) -> bool:
    steps = np.diff(t[np.isfinite(t)][: 10 * ROWS])
    if len(steps) < 10:
        return False
    period = np.median(steps[steps > 0]) if np.any(steps > 0) else 0.0
    return bool(np.mean(np.abs(steps - period) > max(JITTER * period, 1e-6)) > 0.05)
