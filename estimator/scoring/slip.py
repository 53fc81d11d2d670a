"""What an estimate says of slip and friction, and how right that is where the truth is known."""

import numpy as np

from estimator.state import Trajectory

SLIP_SPEED = 0.1
"""m/s. A stance foot whose contact point slides faster than this is slipping."""


def slip_summary(trajectory: Trajectory) -> dict[str, float | None]:
    """As far as the estimator supplies it. The friction is None if no foot slid."""
    summary: dict[str, float | None] = {}
    if trajectory.has("slip_speed") and trajectory.has("contact"):
        slipping = np.count_nonzero(trajectory.slip_speed > SLIP_SPEED)
        summary["estimated_slip_fraction"] = int(slipping) / max(int(np.count_nonzero(trajectory.contact)), 1)
    if "friction" not in trajectory.missing:
        last = float(trajectory.friction[-1])
        summary["estimated_friction"] = last if np.isfinite(last) else None
    return summary


def slip_f1(estimated: np.ndarray, true: np.ndarray) -> float | None:
    """Of speeds."""
    return f1(estimated > SLIP_SPEED, true > SLIP_SPEED)


def f1(found: np.ndarray, true: np.ndarray) -> float | None:
    """The harmonic mean of the share of true cases that were found, and of findings that were true."""
    return float(2 * np.sum(found & true) / (found.sum() + true.sum())) if true.any() else None


def friction_where_slid(friction: np.ndarray, slip_speed: np.ndarray) -> np.ndarray:
    """From the true values for each foot, (samples, 4): the friction under the one that last slipped, or NaN."""
    rows = np.arange(len(friction))
    last = np.maximum.accumulate(np.where(slip_speed.max(axis=1) > SLIP_SPEED, rows, -1))
    return np.where(last >= 0, friction[rows, slip_speed.argmax(axis=1)][last], np.nan)
