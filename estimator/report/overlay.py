"""Several estimators on one walk, drawn over each other."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from estimator.report.chart import Chart, Line, Panel, path_chart
from estimator.report.style import TRUTH, lines_of
from estimator.report.thinning import broken, extremes, middles
from estimator.scoring.contenders import Contender
from estimator.scoring.scores import compare, hole_rows
from estimator.state import Trajectory
from estimator.state.poses import Alignment, Poses, has_height, heading, is_sparse

POINTS = 400
LEAST_ERROR = 1e-3
"""m, where a logarithmic axis ends."""


@dataclass(frozen=True)
class Track:
    """A thinned path, as rows of time from the start, x, y, z. A row of NaN stands for a hole."""

    estimate: np.ndarray
    truth: np.ndarray | None

    @classmethod
    def of(
        cls, trajectory: Trajectory | Poses, truth: Poses | None, start: float | None = None, points: int = POINTS
    ) -> "Track":
        """Of about `points` rows, with the error's peaks. Without a truth it starts at the origin, along x."""
        pair = compare(trajectory, truth) if truth else None
        if pair:
            t, position = pair.t, pair.estimate
        else:
            yaw = 0.0 if trajectory.quat_wxyz is None else float(heading(trajectory.quat_wxyz[0]))
            t, position = trajectory.t, Alignment(-yaw).vector(trajectory.position - trajectory.position[0])
        rows = extremes(pair.error if pair else position, (2 if pair else 4) * len(t) // points)
        holes = middles(t, hole_rows(Poses(t, position)))
        t, *paths = broken(holes, t[rows], position[rows], *([pair.truth[rows]] if pair else []))
        t = t - (trajectory.t[0] if start is None else start)
        return cls(np.c_[t, paths[0]], np.c_[t, paths[1]] if pair else None)


def overlay_charts(tracks: Mapping[Contender, Track], kind: str, shown: Collection[Contender]) -> tuple[Chart, Chart]:
    """The paths from above, and the error, or without a truth the height."""
    truths = [track.truth for track in tracks.values() if track.truth is not None]
    paths, errors, truth = [], [], max(truths, key=lambda rows: (round(np.ptp(rows[:, 0])), len(rows)), default=None)
    if truth is not None:
        paths.append(Line(kind, truth[:, 1], truth[:, 2], TRUTH, width=3.5, t=truth[:, 0]))
    looks = lines_of((contender.filter, contender.model) for contender in tracks)
    for (contender, track), look in zip(tracks.items(), looks, strict=True):
        t, x, y, values = track.estimate.T
        if track.truth is not None:
            values = np.linalg.norm(track.estimate - track.truth, axis=1).clip(LEAST_ERROR)
        style: Any = "marked" if is_sparse(t) and len(t) < POINTS / 10 else "line"
        line = Line(contender.shown_as, t, values, style=style, **look, shown=contender in shown)
        paths.append(replace(line, x=x, y=y, t=t))
        if track.truth is not None or has_height(track.estimate[np.isfinite(x), 1:]):
            errors.append(line)
    label = "height (m)" if truth is None else f"distance from the {kind} (m)"
    above = path_chart(paths)
    return above, Chart([Panel(label, errors, log=truth is not None)], panel_height=above.panel_height)
