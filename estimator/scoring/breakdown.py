"""Split an estimate's error in position into what its scale, its heading and its height cause, and the rest."""

from dataclasses import dataclass

import numpy as np

from estimator.scoring.scores import DISTANCE_STEP, Comparison, scale_error, strides

COURSE_STEPS = 25
"""Without orientations, the heading's error is that of the direction of travel, over this many steps of 0.2 s."""
LEAST_COURSE, LEAST_STRIDE = 0.3, 0.1
"""m that it takes to show a direction of travel: in those steps, and in a second."""


@dataclass(frozen=True)
class Breakdown:
    sizes: dict[str, float]
    """m RMS, of "scale", "heading", "height" and "rest". As vectors, the four add up to the error at every moment."""
    scale_percent: float | None

    @property
    def ranked(self) -> list[str]:
        return sorted(self.sizes, key=self.sizes.__getitem__, reverse=True)


def break_down(pair: Comparison) -> Breakdown:
    """The heading's part is what goes when each step is turned back by the heading's error then.

    The scale's part stretches each true step, by one factor forwards and by another sideways.
    """
    rows = np.unique(np.r_[np.searchsorted(pair.t, np.arange(pair.t[0], pair.t[-1], DISTANCE_STEP)), len(pair.t) - 1])
    rows = rows.clip(max=len(pair.t) - 1)
    path, true_path = ((p[rows, :2] - p[0, :2]) @ (1, 1j) for p in (pair.estimate, pair.truth))
    steps, scale = np.diff(path, prepend=0), scale_error(pair)
    true_steps = np.diff(true_path, prepend=0)
    stretch = (scale or 0.0) / 100 * true_steps
    if pair.headings:
        turn, sideways = _heading_error(pair, rows), _sideways_scale_error(pair)
        left = 1j * np.exp(1j * pair.headings[1][(rows + np.r_[0, rows[:-1]]) // 2])
        if sideways is not None:
            stretch += (sideways - (scale or 0.0) / 100) * (true_steps / left).real * left
    else:
        turn = _course_error(steps, true_steps)
    parts = {
        "scale": np.cumsum(stretch),
        "heading": np.cumsum(steps * (1 - np.exp(-1j * turn))),
        "height": pair.estimate[rows, 2] - pair.truth[rows, 2],
    }
    parts["rest"] = path - true_path - parts["scale"] - parts["heading"]
    sizes = {name: float(np.sqrt(np.mean(np.abs(part) ** 2))) for name, part in parts.items()}
    return Breakdown(sizes, scale)


def _sideways_scale_error(pair: Comparison) -> float | None:
    """As a share, from the strides that go more sideways than forwards."""
    moved, truly_moved = strides(pair)
    rows = np.abs(truly_moved.imag) > np.maximum(np.abs(truly_moved.real), LEAST_STRIDE)
    ours, theirs = moved[rows].imag, truly_moved[rows].imag
    return float(ours @ theirs / (theirs @ theirs) - 1) if rows.any() else None


def _heading_error(pair: Comparison, rows: np.ndarray) -> np.ndarray:
    """With the constant angle by which the two body frames differ, since that turns the whole path too."""
    turn = pair.heading_error[rows]
    moved, truly_moved = strides(pair)
    if (walking := np.abs(truly_moved) > LEAST_STRIDE).any():  # The median, since a slip is no error of heading.
        turn += np.median(np.angle(moved[walking] / truly_moved[walking]))
    return np.angle(np.exp(1j * turn))


def _course_error(steps: np.ndarray, true_steps: np.ndarray) -> np.ndarray:
    def summed(values: np.ndarray) -> np.ndarray:
        return np.convolve(values, np.ones(COURSE_STEPS))[COURSE_STEPS // 2 :][: len(values)]

    return np.where(summed(np.abs(true_steps)) > LEAST_COURSE, np.angle(summed(steps * true_steps.conj())), 0.0)
