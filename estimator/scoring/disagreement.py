"""Measure how two records of one walk differ: in their clocks, axes and scale, and in the body that they track."""

from typing import NamedTuple

import numpy as np

from estimator.scoring.scores import scored_samples
from estimator.state.poses import Poses, conjugate, heading, multiply, rotate
from estimator.toolkit.sliding import sliding_misfit

STEP = 0.02
"""s, at which both are compared."""
SPAN = 0.12
"""s, over which speeds are taken."""
LONGEST = 300.0
"""s of the log that are compared."""
LEAST_SHIFT = 0.035
STRIDE = 0.3
"""s. Over this long the body sways, which shows the height of a tracked point, and an estimate does not drift."""
LEAST_WAY = 0.5
"""m. On less, a robot that settles on its feet can pass for an offset."""
UP = np.array([0.0, 0.0, 1.0])


def _motion(poses: Poses, t: np.ndarray) -> np.ndarray:
    """Speed and rate of turn, which no choice of axes or quaternion order changes."""
    a, b = poses.at(t - SPAN / 2), poses.at(t + SPAN / 2)
    motion = [np.linalg.norm(b.position - a.position, axis=1)]
    if a.quat_wxyz is not None and b.quat_wxyz is not None:
        motion.append(np.linalg.norm(multiply(conjugate(a.quat_wxyz), b.quat_wxyz)[:, 1:], axis=1))
    return (np.array(motion) / SPAN).clip(max=4.0)


def time_shift(ours: Poses, truth: Poses) -> float:
    """What to add to the truth's stamps, or 0 if no shift fits clearly better."""
    first, last = max(truth.t[0], ours.t[0] - LONGEST), min(truth.t[-1], ours.t[-1] + LONGEST)
    lead = int(np.ceil((first - ours.t[0]) / STEP))
    t = ours.t[0] + STEP * np.arange(lead, lead + int((last - first) / STEP))
    if len(t) < 1 / STEP:
        return 0.0
    seen = np.zeros(len(t))
    seen[scored_samples(t, truth)] = 1.0
    theirs = _motion(truth, t)
    mine = _motion(ours, ours.t)[: len(theirs)]
    squares, count = sliding_misfit(mine, theirs[: len(mine)], seen)
    misfit = squares / count.clip(1)
    now = len(t) - 1 + lead
    misfit[count < 0.6 * count.max()] += np.inf
    best = int(np.argmin(misfit))
    before, least, after = misfit[best - 1 : best + 2] if 0 < best < len(misfit) - 1 else (np.inf,) * 3
    if not np.isfinite(before + after) or least > 0.3 * mine.var(axis=1).sum():
        return 0.0
    shift = STEP * (best - now + 0.5 * (before - after) / max(before - 2 * least + after, 1e-12))
    at_present = misfit[now] if 0 <= now < len(misfit) else np.inf
    return float(shift) if abs(shift) > LEAST_SHIFT and at_present > 2 * least + 1e-4 else 0.0


def tilts(poses: Poses) -> np.ndarray:
    """rad between the body's z and the world's. 0 without an attitude."""
    if poses.quat_wxyz is None:
        return np.zeros(len(poses.t))
    return np.arccos(rotate(poses.quat_wxyz, UP)[:, 2].clip(-1, 1))


def tilt_between(ours: Poses, truth: Poses) -> float:
    if truth.quat_wxyz is None or ours.quat_wxyz is None:
        return 0.0
    return float(np.mean(np.abs(tilts(ours) - tilts(truth))))


def oddness(poses: Poses) -> float:
    """How unlike a walk these are by themselves: a robot is about upright, and goes further along than up."""
    spread = np.std(poses.position, axis=0)
    return float(np.median(tilts(poses)) + spread[2] / (np.linalg.norm(spread) + 0.3))


def crab(poses: Poses) -> float:
    """rad between the body's x and its usual way. NaN if it has none."""
    steps = _strides(poses, 1)[:, :2] @ (1, 1j)
    return float(abs(np.angle(steps.sum()))) if abs(steps.sum()) > 0.3 * np.abs(steps).sum() > 0 else np.nan


def yaw_between(ours: Poses, truth: Poses) -> float:
    """rad between their bodies, roughly. If one has no attitude, it is taken to walk forwards."""
    oriented = [poses for poses in (ours, truth) if poses.quat_wxyz is not None]
    if len(oriented) < 2:
        return float(np.nansum([crab(poses) for poses in oriented]))
    return float(abs(np.angle(np.vdot(*(_strides(poses, 1)[:, :2] @ (1, 1j) for poses in oriented)))))


def misfit(ours: Poses, truth: Poses) -> float:
    """In tilt, and in how each climbs and turns: none depends on the heading that the truth starts with."""
    mine, theirs = (poses.position - poses.position[0] for poses in (ours, truth))
    size = np.linalg.norm(mine, axis=1).mean() + 0.3
    path, true_path = (p[:, :2] @ (1, 1j) for p in (mine, theirs))
    level = np.abs(path * np.exp(1j * np.angle(np.vdot(path, true_path))) - true_path).mean()
    total = tilt_between(ours, truth) + (np.abs(mine[:, 2] - theirs[:, 2]).mean() + level) / size
    if truth.quat_wxyz is not None and ours.quat_wxyz is not None:
        turn = np.exp(1j * (heading(ours.quat_wxyz) - heading(truth.quat_wxyz)))
        total += np.abs(turn - turn[0]).mean()
    return float(total)


def steady_scale(ours: Poses, truth: Poses) -> float:
    """How many times as far ours goes, if that holds all the way. NaN if not, as for an estimate that diverges."""
    every = len(ours.t) // 40 + 1
    mine, theirs = (np.linalg.norm(np.diff(poses.position[::every], axis=0), axis=1) for poses in (ours, truth))
    moving = theirs > 0.5 * theirs.mean()
    if moving.sum() < 5 or not (mine[moving] > 0).all() or max(mine.sum(), theirs.sum()) < 1.0:
        return np.nan
    low, usual, high = np.percentile(mine[moving] / theirs[moving], [15, 50, 85])
    return float(usual) if high < 1.3 * low else np.nan


class Body(NamedTuple):
    """The body that the truth tracks, in ours."""

    yaw: float
    yaw_std: float
    offset: np.ndarray
    offset_std: np.ndarray
    explained: float
    """How many times smaller the offset makes the variance of what is left."""


def tracked_body(ours: Poses, truth: Poses, blind: np.ndarray) -> Body | None:
    """By least squares on the strides, each in its own body frame. None where they are not alike, as on a treadmill.

    Strides are left out if they span a hole, or come near one of the `blind` times.
    """
    if ours.quat_wxyz is None or truth.quat_wxyz is None:
        return None
    rows = max(round(STRIDE / np.median(np.diff(ours.t))), 1)
    starts, ends = ours.t[:-rows], ours.t[rows:]
    kept = np.searchsorted(blind, starts - STRIDE) == np.searchsorted(blind, ends + STRIDE)
    kept &= ends - starts < 3 * rows * np.median(np.diff(ours.t))
    if kept.sum() < 5 * rows or np.linalg.norm(_strides(truth, rows)[kept, :2], axis=1).sum() < LEAST_WAY * rows:
        return None
    moved, yaw = _strides(ours, rows)[kept], 0.0
    turn = multiply(conjugate(ours.quat_wxyz[:-rows]), ours.quat_wxyz[rows:])[kept]
    ways = [moved, np.cross(moved, UP), np.cross(moved, (0.0, 1.0, 0.0))]  # A scale, a yaw, and a pitch.
    X = np.stack([*ways, *(rotate(turn, axis) - axis for axis in np.eye(3))], axis=-1).reshape(-1, 6)
    inverse = np.linalg.inv(X.T @ X + 1e-9 * np.eye(6))
    for _ in range(2):  # The offset is only right once the yaw is out.
        y = _strides(truth.turned(-yaw), rows)[kept].ravel()
        fit = inverse @ X.T @ y
        yaw += float(np.arctan2(fit[1], fit[0]))
    left, without = (np.mean((y - A @ np.linalg.lstsq(A, y, rcond=None)[0]) ** 2) + 1e-12 for A in (X, X[:, :3]))
    if np.linalg.norm(moved) < 0.1 or not 0.5 < np.hypot(*fit[:2]) < 2.0:
        return None
    std = np.sqrt(inverse.diagonal() * left * rows)
    return Body(yaw, float(std[1]), fit[3:], std[3:], float(without / left))


def _strides(poses: Poses, rows: int) -> np.ndarray:
    assert poses.quat_wxyz is not None
    return rotate(conjugate(poses.quat_wxyz[:-rows]), poses.position[rows:] - poses.position[:-rows])
