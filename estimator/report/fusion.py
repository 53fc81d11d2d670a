"""The part of a report that shows the outside poses, and what was made of them."""

from dataclasses import replace

import numpy as np

from estimator.fusion.gating import Source
from estimator.poses import Poses
from estimator.report.chart import Chart, Line, Panel, path_chart
from estimator.report.overlay import LEAST_ERROR
from estimator.report.page import Page
from estimator.report.plots import path_line, spans_panel
from estimator.report.style import ESTIMATE, FUSED, OTHER, TRUTH
from estimator.report.thinning import bucket_size, extremes
from estimator.scoring.fusion import Fusion

MEANINGS = {
    Source.TRACKING: "the poses agree with the legs, and are used",
    Source.WILD: "the last pose was an outlier, and was refused",
    Source.JUMPED: "the poses jumped, as at a loop closure, and were followed",
    Source.DIVERGED: "the poses run away from the legs, and are not used",
    Source.LOST: "no poses come",
    Source.LEGS_DOUBTED: "the legs are not trusted, so the poses are followed closely",
    Source.OFF_CLOCK: "the poses' stamps are too far from the robot's clock",
    Source.MISFIT: "the poses do not move as the robot does, so the fused pose is not good",
    Source.REJOINED: "the poses had stuck or slid, and are used again from where the legs have led",
}


def add_fusion(page: Page, fusion: Fusion, legs: Poses, truth: Poses | None) -> None:
    """`legs` is the leg odometry, in the truth's frame if there is one."""
    reference, start = (truth or legs).around(legs.t[0], legs.t[-1]), legs.t[0]
    tracks = [("outside poses", fusion.source, OTHER), ("legs alone", legs, ESTIMATE), ("fused", fusion.fused, FUSED)]
    paths = [path_line(label, track.t - start, track.position, colour) for label, track, colour in tracks]
    others = tracks if truth else [entry for entry in tracks if entry[1] is not legs]
    errors = [_distance(label, track, reference, start, colour) for label, track, colour in others]
    for lines in (paths, errors):
        lines[0] = replace(lines[0], style="dots", width=1.0)
    if truth:
        paths.insert(0, path_line(truth.kind, reference.t - start, reference.position, TRUTH, 3.0))
    onto = f"the {truth.kind}" if truth else "the start of the leg odometry"
    page.heading("Outside poses", f"The source's frame is laid on {onto} by the best rigid fit.")
    above, label = path_chart(paths), f"distance from the {truth.kind if truth else 'legs'} (m)"
    page.charts(above, Chart([Panel(label, errors, log=True)], panel_height=above.panel_height))

    shares, t = fusion.metrics["poses_shares"], fusion.fused.t - start
    page.heading("When the outside poses were used")
    page.charts(Chart([spans_panel(case, t, fusion.track.source == case, FUSED) for case in shares], panel_height=24))
    page.table([{"Case": k, "Time (%)": 100 * v, "Meaning": MEANINGS[Source(k)]} for k, v in shares.items()])


def _distance(label: str, track: Poses, reference: Poses, start: float, colour: str) -> Line:
    track = track.between(reference.t[0], reference.t[-1])
    track = track.rows(np.argsort(track.t, kind="stable"))
    apart = np.linalg.norm(track.position - Poses(reference.t, reference.position).at(track.t).position, axis=1)
    rows = extremes(apart, bucket_size(len(apart)))
    return Line(label, track.t[rows] - start, apart[rows].clip(LEAST_ERROR), colour)
