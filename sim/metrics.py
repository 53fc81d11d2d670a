"""Scores that only a simulation can give, because they need the true velocity, calves or slip."""

import numpy as np

from estimator import Trajectory
from estimator.poses import heading
from estimator.scoring.scores import compare, long_walk_scores, score_comparison
from estimator.scoring.slip import SLIP_SPEED, slip_f1
from sim.body.truth import STANCE_FORCE
from sim.loop.run import Walk

ALLOWANCE = 0.01
"""m beyond 3σ, since that is zero at the start, while the robot settles."""
KNOCK_GAP = 0.1
"""s. Touches that are closer together are one knock."""


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values, dtype=float)))) if values.size else 0.0


def walk_metrics(walk: Walk, trajectory: Trajectory) -> dict[str, float | None]:
    """The paper's scores and the simulator's, for any estimate of this walk, as far as it has the fields."""
    truth, pair = walk.truth, compare(trajectory, walk.poses)
    stance = truth["foot_force"] > STANCE_FORCE
    error = pair.alignment.vector(trajectory.velocity) - truth["velocity"]
    metrics = {**score_comparison(pair), "velocity_rmse_mps": _rms(np.linalg.norm(error, axis=1))}
    if trajectory.has("velocity_std"):
        known = ~np.isnan(trajectory.velocity_std).any(axis=1)
        std = pair.alignment.std(trajectory.velocity_std[known])
        metrics["velocity_within_3_sigma"] = float(np.mean((np.abs(error[known]) <= 3 * std).all(axis=1)))
        metrics["velocity_sigma_over_error"] = _rms(std) / max(_rms(error[known]), 1e-12)
    if trajectory.has("position_std"):
        known = ~np.isnan(trajectory.position_std).any(axis=1)
        std = pair.alignment.std(trajectory.position_std[known])
        off = (pair.alignment.point(trajectory.position) - truth["position"])[known]
        metrics["position_within_3_sigma"] = float(np.mean((np.abs(off) <= 3 * std + ALLOWANCE).all(axis=1)))
        metrics["position_error_over_sigma"] = _rms(off) / max(_rms(std), 1e-12)
    if trajectory.has("calf_length"):
        known = stance & np.isfinite(trajectory.calf_length)
        if known.any() or not stance.any():
            metrics["calf_rmse_m"] = _rms((trajectory.calf_length - truth["calf_length"])[known])
    metrics["slip_fraction"] = float(np.mean(truth["slip_speed"][stance] > SLIP_SPEED)) if stance.any() else 0.0
    if trajectory.has("slip_speed"):
        metrics["slip_f1"] = slip_f1(trajectory.slip_speed[stance], truth["slip_speed"][stance])
    if (slid := (truth["slip_speed"] > SLIP_SPEED) & np.isfinite(trajectory.friction)[:, None]).any():
        metrics["friction_error"] = float(np.median(np.abs(trajectory.friction[:, None] - truth["friction"])[slid]))
    if (bending := 1 / walk.floor.scenario.joints.each).all() and trajectory.has("joint_compliance"):
        metrics["compliance_error_percent"] = float(100 * np.abs(trajectory.joint_compliance[-1] / bending - 1).max())
    metrics |= tracking_metrics(walk)
    hill, stairs, x = walk.floor.scenario.hill, walk.floor.scenario.stairs, truth["position"][:, 0]
    start, end = hill.profile[0][1:3] if hill else stairs.spans[-1] if stairs else (0.0, 0.0)
    if (top := (x > start + 0.4) & (x < end - 0.4)).any():
        gained, truly_gained = (np.mean(p[top, 2]) - p[0, 2] for p in (pair.estimate, pair.truth))
        metrics["height_error_percent"] = float(100 * abs(gained / truly_gained - 1))
    return metrics | long_walk_scores(pair) | knock_metrics(truth)


def knock_metrics(truth: np.ndarray) -> dict[str, int]:
    """How often anything but a foot met the ground, or one part of the robot another."""
    counts = {}
    for kind in ("ground_knocks", "self_knocks"):
        counts[kind] = int(np.sum(np.diff(truth["t"][truth[kind] > 0], prepend=-np.inf) > KNOCK_GAP))
    return {"knocks": sum(counts.values()), **counts}


def tracking_metrics(walk: Walk) -> dict[str, float]:
    """How well the true motion followed the commands, while there were any."""
    if walk.commands is None or not (walking := walk.commands.any(axis=1)).any():
        return {}
    truth, commands = walk.truth[walking], walk.commands[walking]
    own = (truth["velocity"][:, :2] @ (1, 1j)) * np.exp(-1j * heading(truth["quat_wxyz"]))
    return {
        "tracking_rmse_mps": _rms(np.abs(own - commands[:, :2] @ (1, 1j))),
        "turn_tracking_rmse_radps": _rms(truth["angular_velocity"][:, 2] - commands[:, 2]),
    }
