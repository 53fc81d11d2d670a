"""The part of a report that shows the outside poses, and what was made of them."""

import numpy as np

from estimator.fusion.gating import Source
from estimator.poses import Poses
from estimator.report.page import Page
from estimator.report.style import ESTIMATE, FUSED, OTHER, TRUTH, legend, panels, thinned
from estimator.scoring.fusion import Fusion

MEANINGS = {
    Source.TRACKING: "the poses agree with the legs, and are used",
    Source.WILD: "the last pose was refused",
    Source.JUMPED: "the poses jumped, as at a loop closure, and were followed",
    Source.DIVERGED: "the poses run away from the legs, and are not used",
    Source.LOST: "no poses come",
    Source.LEGS_DOUBTED: "the legs are not trusted, so the poses are followed closely",
    Source.OFF_CLOCK: "the poses' stamps are too far from the robot's clock",
    Source.MISFIT: "the poses do not move as the robot does, so the fused pose is not good",
}


def add_fusion(page: Page, fusion: Fusion, legs: Poses, truth: Poses | None) -> None:
    """`legs` is the leg odometry, in the truth's frame if there is one."""
    tracks = [(truth, TRUTH, truth.kind, 2.6)] if truth else []
    tracks += [(legs, ESTIMATE, "legs alone", 1.2), (fusion.fused, FUSED, "fused", 1.2)]
    dots = {"color": OTHER, "marker": ".", "markersize": 3, "linestyle": "", "label": "outside poses"}
    source, start = fusion.source, legs.t[0]
    seen = thinned(len(source.t))
    figure, ((ax,),) = panels(1, height=5.0)
    ax.plot(*source.position[seen, :2].T, **dots)
    for track, colour, label, width in tracks:
        ax.plot(*track.position[thinned(len(track.t)), :2].T, color=colour, linewidth=width, label=label)
    ax.set(xlabel="x (m)", ylabel="y (m)")
    ax.set_aspect("equal", adjustable="datalim")
    legend(figure)
    onto = "the truth" if truth else "the start of the leg odometry"
    page.figure("Outside poses", f"From above. The source's frame is laid on {onto} by the best rigid fit.", figure)

    figure, ((top,), (bottom,)) = panels(2, height=2.0)
    reference, rows = truth or legs, thinned(len(fusion.fused.t))

    def distance(track: Poses, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = rows[(track.t[rows] >= reference.t[0]) & (track.t[rows] <= reference.t[-1])]
        apart = track.position[rows] - reference.at(track.t[rows]).position
        return track.t[rows] - start, np.maximum(np.linalg.norm(apart, axis=1), 1e-3)

    top.plot(*distance(source, seen), **dots)
    for track, colour, label, width in tracks[1:]:
        top.plot(*distance(track, thinned(len(track.t))), color=colour, linewidth=width, label=label)
    top.set(ylabel="error (m)" if truth else "from the legs (m)", yscale="log")
    shares = fusion.metrics["poses_shares"]
    cases = np.array([list(shares).index(name) for name in fusion.track.source[rows]])
    bottom.plot(fusion.fused.t[rows] - start, cases, "|", color=FUSED)
    bottom.set_yticks(range(len(shares)), list(shares))
    bottom.set(xlabel="time (s)", ylim=(-0.5, len(shares) - 0.5))
    legend(figure)
    page.figure("What was made of them", "", figure)
    page.table([{"Case": k, "Time (%)": 100 * v, "Meaning": MEANINGS[Source(k)]} for k, v in shares.items()])
