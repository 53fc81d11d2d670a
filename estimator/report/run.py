"""The report of one run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from estimator.fields import ALL_MISSING, blank_records
from estimator.poses import Alignment, Poses
from estimator.report.fusion import add_fusion
from estimator.report.page import Page
from estimator.report.plots import DETAIL, VELOCITY_SPAN, Plots, SimulatedTruth
from estimator.robot import GO2, Description
from estimator.sample import Log
from estimator.scoring.contenders import CUSTOM, TITLES
from estimator.scoring.fusion import Fusion
from estimator.scoring.scores import compare, score_rows
from estimator.state import Trajectory

__all__ = ["DETAIL", "VELOCITY_SPAN", "SimulatedTruth", "write_report", "write_score_report"]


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
    frame = compare(trajectory, truth).alignment if truth else Alignment()
    plots, label = Plots(trajectory, frame, truth, simulated), metrics["filter"]
    if metrics["model"] != CUSTOM:
        label = f"{TITLES[label]}, {metrics['model']} model"
    page = _scored_page(log.source, f"{label}, robot {robot.name}, {len(log):,} samples", metrics, plots)
    if fusion:
        add_fusion(page, fusion, Poses(trajectory.t, frame.point(trajectory.position)), truth)
    _add_against_time(page, plots, "position", "m", "")
    _add_against_time(page, plots, "velocity", "m/s", "In the world frame.")
    window = f"The {DETAIL:g} s with the most {'slip' if simulated else 'doubt in the legs'}."
    if trajectory.has("weight"):
        page.figure("Leg weights", f"1 is a foot that is believed, 0 one that slides. {window}", plots.weights())
    elif trajectory.has("contact"):
        page.figure("Contacts", f"When each foot is taken to be on the ground, for {DETAIL:g} s.", plots.weights())
    if trajectory.has("calf_length"):
        page.figure("Calf lengths", f"From the knee to the centre of the foot, for {DETAIL:g} s.", plots.calves())
    if trajectory.has("joint_compliance"):
        page.figure("Joint compliance", "How much the joints bend under load, as learnt or stated.", plots.joints())
    if trajectory.has("calf_length") and trajectory.has("weight"):
        text = "The base's velocity as the front right leg alone sees it, in stance."
        page.figure("Leg odometry", text, plots.odometry(log, robot))
    if metrics["settings"]:
        page.heading("Settings")
        page.table([{"Setting": name, "Value": value} for name, value in metrics["settings"].items()])
    page.write(path)


def write_score_report(path: Path, title: str, poses: Poses, metrics: Mapping[str, Any], truth: Poses) -> None:
    """Of a trajectory that was made elsewhere, and has nothing but poses."""
    records = blank_records(len(poses.t))
    records["t"], records["position"] = poses.t, poses.position
    plots = Plots(Trajectory(records, missing=ALL_MISSING - {"t", "position"}), compare(poses, truth).alignment, truth)
    page = _scored_page(title, f"A trajectory of {len(poses.t):,} poses", metrics, plots)
    _add_against_time(page, plots, "position", "m", "")
    page.write(path)


def _scored_page(title: str, subtitle: str, metrics: Mapping[str, Any], plots: Plots) -> Page:
    page, truth = Page(title, subtitle), plots.truth
    note = "The reference is the vendor's own odometry, not truth." if truth and truth.kind != "truth" else ""
    page.heading("Scores", note if truth else "There is no truth, so there are no errors to score.")
    page.table(score_rows(metrics))
    page.warnings(metrics["warnings"])
    page.figure("Path from above", "Only the first position and heading are aligned." if truth else "", plots.path())
    return page


def _add_against_time(page: Page, plots: Plots, field: str, unit: str, text: str) -> None:
    has_band = plots.trajectory.has(f"{field}_std")
    if has_band:
        text += " With the filter's own 3σ band."
    if plots.truth:
        text += " The right column is the estimate's error."
    elif has_band:
        text += " The right column is the band alone."
    page.figure(field.capitalize(), text.strip(), plots.against_time(field, unit))
