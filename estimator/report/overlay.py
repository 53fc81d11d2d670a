"""Several filters on one walk, drawn over each other."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from estimator.poses import Poses
from estimator.report.style import TRUTH, legend, line_of, panels
from estimator.scoring.contenders import Contender
from estimator.scoring.scores import compare
from estimator.state import Trajectory

POINTS = 400


@dataclass(frozen=True)
class Track:
    """A thinned path, as rows of time from the start, x, y, z."""

    estimate: np.ndarray
    truth: np.ndarray | None

    @classmethod
    def of(cls, trajectory: Trajectory, truth: Poses | None) -> "Track":
        pair = compare(trajectory, truth) if truth else None
        t, position = (pair.t, pair.estimate) if pair else (trajectory.t, trajectory.position)
        rows = np.linspace(0, len(t) - 1, POINTS).astype(int)
        t = t[rows] - trajectory.t[0]
        return cls(np.c_[t, position[rows]], np.c_[t, pair.truth[rows]] if pair else None)


def overlay(tracks: dict[Contender, Track], kind: str = "truth") -> Figure:
    """The paths from above, and beside them the error, or without a truth the height."""
    figure, ((above, error),) = panels(1, 2, height=4.6, share_x=False)
    truth = next(iter(tracks.values())).truth
    if truth is not None:
        above.plot(*truth.T[1:3], color=TRUTH, linewidth=3, label=kind)
    for contender, track in tracks.items():
        style = line_of(contender.filter, contender.model)
        above.plot(*track.estimate.T[1:3], label=contender.label, **style)
        values = track.estimate[:, 3] if truth is None else np.linalg.norm(track.estimate - truth, axis=1).clip(1e-3)
        error.plot(track.estimate[:, 0], values, **style)
    if truth is not None:  # One filter that diverges must not shrink the rest to a dot.
        centre, reach = (truth.min(axis=0) + truth.max(axis=0)) / 2, 0.6 * np.ptp(truth[:, 1:3], axis=0).max() + 0.3
        above.set(xlim=(centre[1] - reach, centre[1] + reach), ylim=(centre[2] - reach, centre[2] + reach))
        error.set_yscale("log")
    above.set(xlabel="x (m)", ylabel="y (m)")
    above.set_aspect("equal", adjustable="datalim" if truth is None else "box")
    error.set(xlabel="time (s)", ylabel="height (m)" if truth is None else f"distance from the {kind} (m)")
    legend(figure)
    return figure
