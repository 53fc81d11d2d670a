"""The report of one run: what is on the page, in order."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from estimator.fields import ALL_MISSING, blank_records
from estimator.poses import Alignment, Poses
from estimator.report import thinning
from estimator.report.chart import Line
from estimator.report.fusion import add_fusion
from estimator.report.moments import REASONS, Untrusted, untrusted_spans, worst_slips
from estimator.report.page import Link, Page, moments_in
from estimator.report.plots import AXES, Plots
from estimator.report.signals import VELOCITY_SPAN, Signals, SimulatedTruth
from estimator.report.style import UNTRUSTED
from estimator.report.summary import summary
from estimator.report.thinning import DETAIL
from estimator.robot import GO2, Description
from estimator.sample import Log
from estimator.scoring.contenders import CUSTOM, TITLES
from estimator.scoring.fusion import Fusion
from estimator.scoring.labels import LABELS, MEANINGS
from estimator.scoring.scores import compare
from estimator.state import Trajectory

__all__ = ["DETAIL", "VELOCITY_SPAN", "SimulatedTruth", "write_report", "write_score_report"]

MOST_LISTED, SHOWN_AT_FIRST = 100, 5
"""Spans that were not trusted."""
MOST_DETAILED = 24
"""Moments around which a thinned run keeps every sample."""
HEIGHT_BAND = (
    "On level ground the band of z is far wider than its error. The legs cannot tell a level floor from one that "
    "rises by 1.5 cm a metre (about 4.5 cm on a real robot), so the filter holds z as if it were level, and the band "
    "allows for the climb that it would then miss. If you know that the floor is level, z is much better than its band."
)


def write_report(
    path: Path,
    log: Log,
    trajectory: Trajectory,
    metrics: Mapping[str, Any],
    truth: Poses | None = None,
    simulated: SimulatedTruth | None = None,
    robot: Description = GO2,
    fusion: Fusion | None = None,
) -> None:
    """What the estimator does not supply is left out."""
    label = metrics["filter"]
    if metrics["model"] != CUSTOM:
        label = f"{TITLES[label]}, {metrics['model']} model"
    page = Page(log.source, f"{label}, robot {robot.name}, {len(log):,} samples", float(trajectory.t[0]))
    plots = _add_scores_and_motion(page, trajectory, metrics, truth, simulated)
    fields = plots.signals.fields
    if fusion:
        add_fusion(page, fusion, Poses(trajectory.t, plots.signals.frame.point(trajectory.position)), truth)
    if biases := plots.biases():
        page.heading(
            "IMU biases", "As the filter has learnt them, in the body frame. The gyro's settles while the robot stands."
        )
        page.charts(*biases)
    if "calf_length" in fields and not simulated and not any(np.ptp(y) for _, y in plots.curves["calf_length"]):
        page.heading("Calf lengths", "The estimator took the calves to be rigid throughout.")
    elif "calf_length" in fields:
        page.heading("Calf lengths", "From the knee to the centre of the foot. A soft calf shortens under load.")
        page.charts(plots.calves())
    if "joint_compliance" in fields:
        page.heading("Joint compliance", "How far each kind of joint bends under torque, as learnt or stated.")
        page.charts(plots.joints())
    if {"calf_length", "weight"} <= fields and (odometry := plots.odometry(log, robot)):
        where = ", and only where every sample is kept" if plots.signals.bucket > 1 else ""
        page.heading("Leg odometry", f"The base's velocity as the front right leg alone sees it, in stance{where}.")
        page.charts(odometry)
    if metrics["settings"]:
        page.heading("Settings", "The filter's. Change them under [settings] in a file for --config.")
        page.table([{"Setting": name, "Value": value} for name, value in metrics["settings"].items()], first=range(3))
    page.write(path)


def write_score_report(path: Path, title: str, poses: Poses, metrics: Mapping[str, Any], truth: Poses) -> None:
    """Of a trajectory that was made elsewhere, and has nothing but poses."""
    records, given = blank_records(len(poses.t)), {"t", "position"}
    records["t"], records["position"] = poses.t, poses.position
    if poses.quat_wxyz is not None:
        records["quat_wxyz"], given = poses.quat_wxyz, given | {"quat_wxyz"}
    page = Page(title, f"A trajectory of {len(poses.t):,} poses", float(poses.t[0]))
    _add_scores_and_motion(page, Trajectory(records, missing=ALL_MISSING - given), metrics, truth, None)
    page.write(path)


def _add_scores_and_motion(
    page: Page,
    trajectory: Trajectory,
    metrics: Mapping[str, Any],
    truth: Poses | None,
    simulated: SimulatedTruth | None,
) -> Plots:
    quat = trajectory.quat_wxyz if trajectory.has("quat_wxyz") else None
    pair = compare(Poses(trajectory.t, trajectory.position, quat), truth) if truth else None
    page.summary(summary(trajectory, pair, metrics))
    signals = Signals(trajectory, pair.alignment if pair else Alignment(), truth, simulated)
    del pair
    page.warnings(metrics["warnings"], metrics.get("notes", ()))
    page.heading("Scores", "Only the first position and heading are aligned." if truth else "")
    page.values([(label, metrics[key], MEANINGS[key]) for key, label in LABELS.items() if key in metrics])

    status = np.ascontiguousarray(trajectory.status)
    untrusted, slips = untrusted_spans(signals.t, status, MOST_LISTED), worst_slips(signals)
    moments = [t for t, _ in slips] + [t for text in metrics["warnings"] for t in moments_in(text, signals.start)]
    moments += [span.start for span in sorted(untrusted, key=lambda span: span.start - span.end)]
    plots = Plots(signals, thinning.rows_near(signals.t, moments[:MOST_DETAILED]))
    page.heading("Path from above", "When the plots below are zoomed, that part of the path is marked in yellow.")
    page.charts(plots.path())
    page.time_bar(_thinning_note(signals))
    if "status" in signals.fields:
        _add_untrusted(page, plots, status, untrusted)
    if signals.fields & {"contact", "weight"}:
        _add_feet(page, plots, slips)
    if plots.curves.keys() & {"slip", "true slip"}:
        page.heading("Slip", "How fast each foot slides over the ground. A foot that only rolls, or swings, has none.")
        page.charts(plots.slips())
    if "friction" in signals.fields:
        page.heading("Friction", "The coefficient where feet last slid, from the forces on them.")
        page.charts(plots.friction())
    elif "friction" not in trajectory.missing:
        page.heading("Friction", "Not known. It shows only where feet slide, and only in a log with torques.")
    _add_motion(page, plots, "position", "Position", "")
    if metrics["model"] == "refined":
        page.paragraph(HEIGHT_BAND)
    if "height" in signals.fields:
        page.heading(
            "Height above the ground", "Of the base, above the ground under its feet. Unlike z, it cannot drift."
        )
        page.charts(plots.height())
    differenced = f" The true one is the mean over {1e3 * VELOCITY_SPAN:g} ms." if truth and not simulated else ""
    _add_motion(page, plots, "velocity", "Velocity", f"In the world frame.{differenced}")
    _add_motion(page, plots, "attitude", "Attitude and heading", "Gravity holds roll and pitch. The heading drifts.")
    return plots


def _thinning_note(signals: Signals) -> str:
    if signals.bucket == 1:
        return ""
    return (
        f"This run is long, so a line keeps only the lowest and the highest of each {signals.bucket} samples "
        f"({signals.bucket * signals.t[-1] / len(signals.t):.2g} s), and no spike is lost. Every sample is kept "
        f"within {DETAIL:g} s of the worst slips, the warnings and the longest spans that were not trusted."
    )


def _add_untrusted(page: Page, plots: Plots, status: np.ndarray, untrusted: list[Untrusted]) -> None:
    if not untrusted:
        page.heading("When it was not trusted", "Never.")
        return
    starts, ends = thinning.spans(plots.signals.t, status != 0)
    page.shaded = Line("not trusted", *thinning.merged(starts, ends), UNTRUSTED, "spans")
    text = f"For {np.sum(ends - starts):.2f} s in all, which is shaded red in every plot."
    if len(starts) > len(untrusted):
        text += f" The table has the {len(untrusted)} longest of {len(starts):,} spans."
    page.heading("When it was not trusted", text)
    page.charts(plots.reasons(status))
    rows = [
        {
            "From": Link(f"{span.start:.2f} s", span.start, span.end),
            "Seconds": round(span.end - span.start, 3),
            "Why": "; ".join(f"{flag.name}: {reason}" for flag, reason in REASONS.items() if flag & span.status),
        }
        for span in untrusted
    ]
    page.table(rows, first=np.argsort([span.start - span.end for span in untrusted])[:SHOWN_AT_FIRST].tolist())


def _add_feet(page: Page, plots: Plots, slips: list[tuple[float, str]]) -> None:
    fields, texts = plots.signals.fields, []
    if "contact" in fields:
        texts.append("Grey is where the estimator takes a foot to be on the ground.")
    if "weight" in fields:
        texts.append(
            "A leg's weight is 1 when its odometry is used in full, and falls to 0 when the foot seems to slip."
        )
    page.heading("Contacts and leg weights" if "weight" in fields else "Contacts", " ".join(texts))
    if slips:
        links = [piece for t, leg in slips for piece in (", ", Link(f"{leg} at {t:.2f} s", t))]
        page.paragraph("The worst slips: " if plots.signals.simulated else "The lowest weights: ", *links[1:], ".")
    page.charts(plots.feet())


def _add_motion(page: Page, plots: Plots, name: str, title: str, text: str) -> None:
    if name not in plots.curves:
        return
    if f"{name} error" in plots.curves:
        text += f" The error is the estimate minus the {plots.truth_label}."
    if f"{name} band" in plots.curves:
        text += " The band is the estimator's own 3σ, which should hold the error."
    if name in plots.inside:
        shares = (
            f"{axis} {np.floor(100 * share):.0f}%"
            for axis, share in zip(AXES[name][0], plots.inside[name], strict=True)
        )
        text += f" It does for this much of the time: {', '.join(shares)}."
        if not plots.signals.simulated:
            text += f" The {plots.truth_label}'s own noise counts against it."
    page.heading(title, text.strip())
    page.charts(*plots.values_and_errors(name))
