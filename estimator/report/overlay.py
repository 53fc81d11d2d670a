"""Several filters on one walk, drawn over each other."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from estimator.poses import Alignment, Poses, heading
from estimator.report.style import TRUTH, legend, lines_of, literal, panels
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
    def of(cls, trajectory: Trajectory | Poses, truth: Poses | None, start: float | None = None) -> "Track":
        """Without a truth, it is moved to start at the origin, heading along x."""
        pair = compare(trajectory, truth) if truth else None
        if pair:
            t, position = pair.t, pair.estimate
        else:
            yaw = 0.0 if trajectory.quat_wxyz is None else float(heading(trajectory.quat_wxyz[0]))
            t, position = trajectory.t, Alignment(-yaw).vector(trajectory.position - trajectory.position[0])
        rows = np.linspace(0, len(t) - 1, POINTS).astype(int)
        t = t[rows] - (trajectory.t[0] if start is None else start)
        return cls(np.c_[t, position[rows]], np.c_[t, pair.truth[rows]] if pair else None)


def overlay(tracks: dict[Contender, Track], kind: str = "truth") -> Figure:
    """The paths from above, and beside them the error, or without a truth the height."""
    figure, ((above, error),) = panels(1, 2, height=4.6, share_x=False)
    truth = next(iter(tracks.values())).truth
    if truth is not None:
        above.plot(*truth.T[1:3], color=TRUTH, linewidth=3, label=kind)
    styles = lines_of((contender.filter, contender.model) for contender in tracks)
    for (contender, track), style in zip(tracks.items(), styles, strict=True):
        above.plot(*track.estimate.T[1:3], label=literal(contender.label), **style)
        values = track.estimate[:, 3]
        if track.truth is not None:
            values = np.linalg.norm(track.estimate - track.truth, axis=1).clip(1e-3)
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
