"""The part of a report that shows the outside poses, and what was made of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimator.fusion.gating import USED, Source
from estimator.io.concerns import Concern
from estimator.report.chart import Chart, Line, Panel, path_chart
from estimator.report.overlay import LEAST_ERROR
from estimator.report.page import Page
from estimator.report.plots import lane, path_line, shading
from estimator.report.style import ESTIMATE, FUSED, OTHER, REFUSED, SLIP, TRUTH
from estimator.report.thinning import bucket_size, extremes, spans
from estimator.scoring.fusion import Fusion
from estimator.scoring.scores import is_covered, longest_truth_step
from estimator.state.poses import Poses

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
COLOURS = {"used": FUSED, "refused": SLIP, "absent": TRUTH}


def _fate(case: str) -> str:
    return "used" if Source(case) in USED else "absent" if Source(case) is Source.LOST else "refused"


def add_fusion(page: Page, fusion: Fusion, legs: Poses, truth: Poses | None, concerns: Sequence[Concern]) -> None:
    """`legs` is the leg odometry, in the truth's frame if there is one."""
    reference, start = (truth or legs).around(legs.t[0], legs.t[-1]), legs.t[0]
    shares, t, source = fusion.metrics["poses_shares"], fusion.fused.t - start, fusion.track.source
    cases = sorted(shares, key=lambda case: list(COLOURS).index(_fate(case)))
    page.section("poses", "Outside poses", "Green is where they were used, and orange where they were refused.")
    lanes = [lane(f"{_fate(case)}: {case}", spans(t, source == case), COLOURS[_fate(case)]) for case in cases]
    page.charts(Chart(lanes))
    page.concerns([concern for concern in concerns if concern.plot == "poses"], is_there=True)

    tracks = [("outside poses", fusion.source, OTHER), ("legs alone", legs, ESTIMATE), ("fused", fusion.fused, FUSED)]
    paths = [path_line(label, track, start, colour) for label, track, colour in tracks]
    others = tracks if truth else [entry for entry in tracks if entry[1] is not legs]
    errors = [_distance(label, track, reference, start, colour) for label, track, colour in others]
    for lines in (paths, errors):
        lines[0] = replace(lines[0], style="dots", width=1.0)
    if truth:
        paths.insert(0, path_line(truth.kind, reference, start, TRUTH, 3.0))
    refused = shading("refused", spans(t, np.isin(source, [c for c in cases if _fate(c) == "refused"])), REFUSED)
    above, label = path_chart(paths), f"distance from the {truth.kind if truth else 'legs'} (m)"
    page.charts(Chart([Panel(label, errors, log=True)], panel_height=above.panel_height, shaded=refused), above)
    onto = f"the {truth.kind}" if truth else "the start of the leg odometry"
    page.paragraph(f"The source's frame is laid on {onto} by the best rigid fit.")
    page.table([{"Case": case, "Time (%)": 100 * shares[case], "Meaning": MEANINGS[Source(case)]} for case in cases])


def _distance(label: str, track: Poses, reference: Poses, start: float, colour: str) -> Line:
    track = track.between(reference.t[0], reference.t[-1])
    track = track.rows(np.argsort(track.t, kind="stable"))
    apart = np.linalg.norm(track.position - Poses(reference.t, reference.position).at(track.t).position, axis=1)
    apart[~is_covered(track.t, reference, longest_truth_step(reference))] = np.nan
    rows = extremes(apart, bucket_size(len(apart)))
    return Line(label, track.t[rows] - start, apart[rows].clip(LEAST_ERROR), colour)
