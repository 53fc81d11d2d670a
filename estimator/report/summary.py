"""The sentences that open a report: how far off the estimate is, why, and what to try."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from estimator.scoring.breakdown import Breakdown, break_down
from estimator.scoring.contenders import CUSTOM, FROM_FILE
from estimator.scoring.scores import Comparison, score_comparison
from estimator.settings import DEFAULT_FILTER, DEFAULT_MODEL
from estimator.state import Trajectory

USUAL_DRIFT, NEGLIGIBLE = 0.005, 0.005
"""An RMS error under this share of the distance, and this many m, is usual for leg odometry."""
REMEDIES = {
    "scale": "To correct the scale, fit the robot's legs and feet with python -m estimator calibrate.",
    "heading": "To hold the heading better, let the robot stand still for 3 s at the start and now and then, which "
    "shows the gyro's bias.",
    "height": "For the height above the floor, use state.height, which does not drift as z does. Log at 500 Hz to "
    "catch the feet's landings.",
    "rest": "To find the slips, zoom in where the position's error grows, and look at the feet and the warnings there.",
}
OWN_REMEDIES = REMEDIES | {
    "scale": "To correct the scale, check the legs' lengths, and allow for feet that roll and joints that bend.",
    "height": "To hold the height better, check the accelerometer's bias, and how soon after a landing a foot is used.",
    "rest": "To find the slips or jumps, zoom in where the position's error grows fastest.",
}
"""For an estimator that is not ours."""


def length(metres: float) -> str:
    if abs(metres) >= 0.995:
        return f"{metres:,.{1 if abs(metres) < 100 else 0}f} m"
    return f"{100 * metres:.2g} cm" if abs(metres) >= 0.00995 else f"{1e3 * metres:.1f} mm"


def summary(trajectory: Trajectory, pair: Comparison | None, metrics: Mapping[str, Any]) -> list[str]:
    """Paragraphs."""
    paragraphs = ["The robot fell, so the scores cover only the walk up to then."] if metrics.get("fell") else []
    if pair and not {"ate_m", "distance_m"} <= metrics.keys():
        metrics = {**metrics, **score_comparison(pair)}
    if pair and metrics["ate_m"] < 1e-3:
        paragraphs.append(_how_far(pair, metrics))
    elif pair:
        parts = break_down(pair)
        paragraphs += [_how_far(pair, metrics), _of_what(parts), _what_to_try(parts, metrics)]
    else:
        paragraphs += _without_truth(trajectory, metrics)
    return paragraphs


def _how_far(pair: Comparison, metrics: Mapping[str, Any]) -> str:
    kind = metrics.get("scored_against", "truth")
    text = (
        f"Over {length(metrics['distance_m'])} in {pair.t[-1] - pair.t[0]:,.1f} s, the estimate is "
        f"{length(metrics['ate_m'])} from the {kind} (RMS), and ends {length(pair.error[-1])} from it"
    )
    text += "." if metrics.get("drift_percent") is None else f": {metrics['drift_percent']:.2f}% of the distance."
    if kind != "truth":
        text += " The reference is the vendor's own odometry, which has errors too."
    if (fused := metrics.get("fused_rmse_m")) is not None:
        text += f" With the outside poses it is {length(fused)} off."
    return text


def _of_what(parts: Breakdown) -> str:
    scale = "it went forwards too little to tell"
    if parts.scale_percent is not None and abs(parts.scale_percent) < 0.05:
        scale = "forward motion reads true"
    elif parts.scale_percent is not None:
        scale = f"forward motion reads {abs(parts.scale_percent):.1f}% {'long' if parts.scale_percent > 0 else 'short'}"
    texts = {
        "scale": f"scale, {length(parts.sizes['scale'])} ({scale})",
        "heading": f"heading, {length(parts.sizes['heading'])} (up to {parts.heading_deg:.1f}° off)",
        "height": f"height, {length(parts.sizes['height'])}",
        "rest": f"all else, such as slips, {length(parts.sizes['rest'])}",
    }
    ordered = "; ".join(texts[name] for name in parts.ranked)
    return f"The parts of that error, largest first: {ordered}. They point different ways, so they do not simply add."


def _what_to_try(parts: Breakdown, metrics: Mapping[str, Any]) -> str:
    steps, is_ours = [], metrics["model"] not in (CUSTOM, FROM_FILE)
    if metrics["ate_m"] < USUAL_DRIFT * metrics["distance_m"] + NEGLIGIBLE:
        steps.append("That is a usual drift for leg odometry, and only outside poses, as from a lidar, stop it.")
        if parts.sizes[parts.ranked[0]] < NEGLIGIBLE:
            return steps[0]
    elif metrics["warnings"]:
        steps.append("Read the warnings first: what they name may be the cause.")
    if is_ours and (metrics["filter"], metrics["model"]) != (DEFAULT_FILTER, DEFAULT_MODEL):
        steps.append("Try the default filter, by leaving out --filter and --model.")
    else:
        steps.append((REMEDIES if is_ours else OWN_REMEDIES)[parts.ranked[0]])
    return " ".join(steps)


def _without_truth(trajectory: Trajectory, metrics: Mapping[str, Any]) -> list[str]:
    end, moved = trajectory[-1], trajectory.position[-1] - trajectory.position[0]
    text = (
        f"There is no truth, so the error is not known. By the estimate, the robot ends {length(np.hypot(*moved[:2]))} "
        f"from its start and {length(abs(moved[2]))} {'lower' if moved[2] < 0 else 'higher'}"
    )
    distance = metrics.get("estimated_distance_m")
    text += "." if distance is None else f", after a path of {length(distance)}."
    if np.isfinite([*end.position_std, *end.attitude_std]).all():
        text += (
            f" The estimator's own 3σ there is {length(3 * np.hypot(*end.position_std[:2]))} along the ground, "
            f"{length(3 * end.position_std[2])} in height and {3 * np.degrees(end.attitude_std[2]):.1f}° in heading."
        )
    return [text, "To measure the error, add --truth, or check that distance from the start with a tape measure."]
