"""Scores that only a simulation can give, because they need the true velocity, calves or slip."""

import itertools

import numpy as np

from estimator import Trajectory
from estimator.scoring.scores import Comparison, compare, long_walk_scores, score_comparison
from estimator.scoring.slip import SLIP_SPEED, f1, slip_f1
from estimator.state.poses import conjugate, heading, multiply
from sim.body.truth import STANCE_FORCE
from sim.loop.run import Walk

ALLOWANCE = 0.01
"""m beyond 3σ, since that is zero at the start, while the robot settles."""
KNOCK_GAP = 0.1
"""s. Touches that are closer together are one knock."""
MOST_OF_THE_WAY = 0.6
SETTING_OFF = 0.5
"""s of a move from rest, in which no way is asked for."""
STUCK_TIME, STUCK_SHARE = 2.0, 0.2
"""s, in which a robot that is stuck makes less than this share of its way."""
TURN_RADIUS = 0.25
"""m. A turn counts as the way that a foot goes at this distance from the base."""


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
    metrics |= long_walk_scores(pair) | knock_metrics(truth) | nees(walk, trajectory, pair)
    if trajectory.has("contact"):
        metrics["contact_f1"] = f1(trajectory.contact, stance)
    return metrics | {"progress": progress(walk)}


def nees(walk: Walk, trajectory: Trajectory, pair: Comparison) -> dict[str, float]:
    """The mean of (error / σ)² over the three axes, and the time from the first command on. 1 is consistent."""
    truth, frame = walk.truth, pair.alignment
    first = 0 if walk.commands is None else int(walk.commands.any(axis=1).argmax())
    turn = multiply(frame.quat(trajectory.quat_wxyz), conjugate(truth["quat_wxyz"]))
    errors = {
        "velocity": frame.vector(trajectory.velocity) - truth["velocity"],
        "position": frame.point(trajectory.position) - truth["position"],
        "attitude": 2 * turn[:, 1:] / np.sinc(np.arccos(np.abs(turn[:, :1]).clip(max=1)) / np.pi),
    }
    scores = {}
    for name, error in errors.items():
        std = frame.std(getattr(trajectory, f"{name}_std")[first:])
        if (known := (std > 0).all(axis=1)).any():
            scores[f"{name}_nees"] = float(np.mean((error[first:][known] / std[known]) ** 2))
    return scores


def progress(walk: Walk) -> float | None:
    """The share of the commanded way that was made, until the walk ended. None if none was commanded.

    Each move of the route counts from the heading that the robot had at its start, and for no more than it asks.
    """
    if walk.commands is None or len(walk.commands) < 2:
        return None
    t, commands, place = walk.truth["t"], walk.commands[:-1], walk.truth["position"][:, :2] @ (1, 1j)
    yaw, made, asked = np.unwrap(heading(walk.truth["quat_wxyz"])), 0.0, 0.0
    starts = [0, *(np.flatnonzero(np.diff(commands, axis=0).any(axis=1)) + 1), len(commands)]
    for start, end in itertools.pairwise(starts):
        (forward, sideways, turn), since = commands[start], t[start : end + 1] - t[start]
        way = np.exp(1j * (yaw[start] + turn * since[:-1] + np.arctan2(sideways, forward)))
        along, turned = np.vdot(way, np.diff(place[start : end + 1])).real, np.sign(turn) * (yaw[end] - yaw[start])
        from_rest = not start or not commands[start - 1].any()
        wanted = max(since[-1] - SETTING_OFF * from_rest, 0) * np.array(
            [np.hypot(forward, sideways), TURN_RADIUS * abs(turn)]
        )
        made, asked = made + np.clip([along, TURN_RADIUS * turned], 0, wanted).sum(), asked + wanted.sum()
    return float(made / asked) if asked else None


def ends_stuck(walk: Walk) -> bool:
    """It hardly moved, in any direction, at the end of its last move."""
    if walk.commands is None or not len(moving := np.flatnonzero(walk.commands.any(axis=1))):
        return False
    t, last = walk.truth["t"], moving[-1]
    first, earlier = np.searchsorted(t, t[last] - STUCK_TIME - np.array([0, SETTING_OFF]))
    if t[last] - t[0] < STUCK_TIME + SETTING_OFF or (walk.commands[earlier:last] != walk.commands[last]).any():
        return False
    (forward, sideways, turn), part = walk.commands[last], walk.truth[first : last + 1]
    moved = np.linalg.norm(part["position"][-1] - part["position"][0])
    yaw = np.unwrap(heading(part["quat_wxyz"]))
    turned = TURN_RADIUS * abs(yaw[-1] - yaw[0]) * (turn != 0)
    return bool(moved + turned < STUCK_SHARE * STUCK_TIME * (np.hypot(forward, sideways) + TURN_RADIUS * abs(turn)))


def succeeded(walk: Walk) -> bool:
    """It stayed up, made most of the commanded way, and did not end stuck."""
    share = progress(walk)
    return not (walk.fell or ends_stuck(walk)) and (share is None or share >= MOST_OF_THE_WAY)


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
