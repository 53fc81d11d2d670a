"""The last part of a run's report: its scores, and every signal, each folded until it is asked for."""

import numpy as np

from estimator.report.facts import Facts
from estimator.report.page import Page
from estimator.report.phrases import percent
from estimator.report.plots import AXES, Plots
from estimator.report.signals import VELOCITY_SPAN, Signals
from estimator.robot import Description
from estimator.sample import Log
from estimator.scoring.labels import LABELS, MEANINGS

ROWS = 2000
"""From the first joints on, that show which channels a log has."""


def absent_channels(log: Log, signals: Signals) -> set[str]:
    part = log[(first := int(signals.no_joints.argmin())) : first + ROWS]
    return {name for name in ("gyro", "acc", "tau") if np.isnan(getattr(part, name)).all()}


def add_motion(page: Page, plots: Plots, facts: Facts) -> None:
    metrics, signals = dict(facts.metrics), plots.signals
    if facts.error and np.isfinite(facts.error.largest_heading):
        metrics["heading_error_deg"] = facts.error.largest_heading
    page.heading("Details")
    page.section("scores", "Scores", "Only the first position and heading are aligned." if facts.error else "", "open")
    page.values([(label, metrics[key], MEANINGS[key]) for key, label in LABELS.items() if key in metrics])
    _add_axes(page, plots, "position", "Position", "")
    if "height" in signals.fields:
        text = "Of the base, above the ground under its feet. Unlike z, it cannot drift."
        page.section("height", "Height above the ground", text, "folded")
        page.charts(plots.height())
    is_differenced = "true velocity" in plots.curves and not signals.simulated
    differenced = f" The true one is the mean over {1e3 * VELOCITY_SPAN:g} ms." if is_differenced else ""
    _add_axes(page, plots, "velocity", "Velocity", f"In the world frame.{differenced}")
    _add_axes(page, plots, "attitude", "Attitude and heading", "Gravity holds roll and pitch. The heading drifts.")


def _add_axes(page: Page, plots: Plots, name: str, title: str, text: str) -> None:
    if name not in plots.curves:
        return
    if f"{name} error" in plots.curves:
        text += f" The error is the estimate minus the {plots.truth_label}."
    if f"{name} band" in plots.curves:
        text += " The band is the estimator's own 3σ, which should hold the error."
    shares = zip(AXES[name][0], plots.inside.get(name, ()), strict=False)
    if inside := ", ".join(f"{axis} {percent(share)}" for axis, share in shares if np.isfinite(share)):
        text += f" It does for this much of the time: {inside}."
        if not plots.signals.simulated:
            text += f" The {plots.truth_label}'s own noise counts against it."
    page.section(name, title, text.strip(), "folded")
    page.charts(*plots.values_and_errors(name))


def add_parts(page: Page, plots: Plots, facts: Facts, log: Log, robot: Description, absent: set[str]) -> None:
    """What only a run on a log has."""
    signals, fields = plots.signals, plots.signals.fields
    if biases := plots.biases(absent):
        text = "As the filter has learnt them, in the body frame. The gyro's settles while the robot stands."
        page.section("biases", "IMU biases", text, "folded")
        page.charts(*biases)
    if "calf_length" in fields:
        if signals.simulated or not all(_is_constant(y) for _, y in plots.curves["calf_length"]):
            text = "From the knee to the centre of the foot. A soft calf shortens under load."
            page.section("calves", "Calf lengths", text, "folded")
            page.charts(plots.calves())
        else:
            page.section("calves", "Calf lengths", "The estimator took the calves to be rigid throughout.", "folded")
    if "joint_compliance" in fields:
        if signals.simulated or any(np.any(y > 0) for _, y in plots.curves["joint_compliance"]):
            text = "How far each kind of joint bends under torque, as learnt or stated."
            page.section("joints", "Joint compliance", text, "folded")
            page.charts(plots.joints())
        else:
            page.section(
                "joints", "Joint compliance", "The estimator took the joints to be rigid throughout.", "folded"
            )
    if {"calf_length", "weight"} <= fields and (odometry := plots.odometry(log, robot)):
        where = ", and only where every sample is kept" if signals.bucket > 1 else ""
        text = f"The base's velocity as the front right leg alone sees it, in stance{where}."
        page.section("odometry", "Leg odometry", text, "folded")
        page.charts(odometry)
    if len(signals.t) > 1:
        page.section("samples", "Time between samples", "As the filter took them, after any repair.", "folded")
        page.charts(plots.steps())
    if settings := facts.metrics["settings"]:
        page.section("settings", "Settings", "Change them under [settings] in a file for --config.", "folded")
        page.table([{"Setting": name, "Value": value} for name, value in settings.items()])


def _is_constant(values: np.ndarray) -> bool:
    return len(np.unique(values[np.isfinite(values)])) <= 1
