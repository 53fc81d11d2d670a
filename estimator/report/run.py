"""The report of one run: the verdict, then the evidence, then the details."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from estimator.io.concerns import Concern, as_concern, moments_in
from estimator.logs.spool import has_joints
from estimator.report import details, evidence, thinning
from estimator.report.facts import Facts, look_at
from estimator.report.fusion import add_fusion
from estimator.report.moments import worst_slips
from estimator.report.opening import Verdict
from estimator.report.page import Page
from estimator.report.plots import Plots
from estimator.report.signals import Signals, SimulatedTruth
from estimator.report.verdict import judge
from estimator.robot import GO2, Description
from estimator.sample import Log
from estimator.scoring.contenders import CUSTOM, Contender
from estimator.scoring.fusion import Fusion
from estimator.state import Trajectory
from estimator.state.fields import ALL_MISSING, blank_records
from estimator.state.poses import Poses

MOST_DETAILED = 24
"""Moments around which a thinned run keeps every sample."""


def write_report(
    path: Path,
    log: Log,
    trajectory: Trajectory,
    metrics: Mapping[str, Any],
    truth: Poses | None = None,
    simulated: SimulatedTruth | None = None,
    robot: Description = GO2,
    fusion: Fusion | None = None,
) -> Verdict:
    """What the estimator does not supply is left out."""
    label = metrics["filter"] if metrics["model"] == CUSTOM else Contender(metrics["filter"], metrics["model"]).shown_as
    page = Page(log.source, f"{label}, robot {robot.name}, {len(log):,} samples", float(trajectory.t[0]))
    known = {str(text): as_concern(text, "samples") for text in log.warnings}
    known |= {text: as_concern(text, "poses") for text in _said_of_poses(fusion)}
    concerns = [text if isinstance(text, Concern) else known.get(text, Concern(text)) for text in metrics["warnings"]]
    joints = has_joints(log) if len(log) == len(trajectory) else None
    facts, signals = look_at(trajectory, metrics, concerns, truth, simulated, joints)
    verdict, slips = judge(facts), worst_slips(signals)
    plots = _open(page, verdict, facts, signals, [t for t, _ in slips])
    if fusion:
        add_fusion(page, fusion, Poses(trajectory.t, signals.frame.point(trajectory.position)), truth, concerns)
    absent = details.absent_channels(log, signals)
    evidence.add_trust(page, facts)
    evidence.add_feet(page, plots, slips)
    evidence.add_slip(page, plots, slips, absent)
    evidence.add_wear(page, facts)
    details.add_motion(page, plots, facts)
    details.add_parts(page, plots, facts, log, robot, absent)
    page.write(path)
    return verdict


def write_score_report(path: Path, title: str, poses: Poses, metrics: Mapping[str, Any], truth: Poses) -> Verdict:
    """Of a trajectory that was made elsewhere, and has nothing but poses."""
    records, given = blank_records(len(poses.t)), {"t", "position"}
    records["t"], records["position"] = poses.t, poses.position
    if poses.quat_wxyz is not None:
        records["quat_wxyz"], given = poses.quat_wxyz, given | {"quat_wxyz"}
    page = Page(title, f"A trajectory of {len(poses.t):,} poses", float(poses.t[0]))
    concerns = list(map(as_concern, metrics["warnings"]))
    facts, signals = look_at(Trajectory(records, missing=ALL_MISSING - given), metrics, concerns, truth)
    details.add_motion(page, _open(page, verdict := judge(facts), facts, signals, []), facts)
    page.write(path)
    return verdict


def _said_of_poses(fusion: Fusion | None) -> list[str]:
    return [*fusion.warnings, *(fusion.outside.poses.warnings if fusion.outside else ())] if fusion else []


def _open(page: Page, verdict: Verdict, facts: Facts, signals: Signals, moments: list[float]) -> Plots:
    """The verdict, the warnings, and the first of the evidence."""
    for concern in facts.concerns:
        moments += moments_in(concern, signals.start) or (concern.span or ())[:1]
    moments += [start for start, _ in facts.trust.untrusted.longest(MOST_DETAILED)] if facts.trust else []
    plots = Plots(signals, thinning.rows_near(signals.t, moments[:MOST_DETAILED]))
    page.verdict(verdict)
    page.warnings(facts.concerns, facts.metrics.get("notes", ()))
    page.time_bar("Evidence", evidence.thinning_note(signals))
    evidence.add_drift(page, plots, facts)
    return plots
