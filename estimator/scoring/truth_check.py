"""Compare a truth's clock, up axis, quaternion order and heading with the estimate's, and name what disagrees.

Nothing is changed here: a truth is only ever shifted or turned by a flag.
"""

from dataclasses import dataclass, replace

import numpy as np

from estimator.poses import UP_AXES, Poses, conjugate, heading, multiply, rotate
from estimator.scoring.scores import compare, scored_samples, strides
from estimator.state import Trajectory
from estimator.toolkit.sliding import sliding_misfit

STEP = 0.02
"""s, at which both are compared."""
SPAN = 0.12
"""s, over which speeds are taken."""
LONGEST = 300.0
"""s of the log that are compared."""
LEAST_SHIFT, LEAST_YAW, LEAST_TILT = 0.035, np.radians(5.0), np.radians(15.0)


@dataclass(frozen=True)
class TruthFlags:
    """What was given already, so that the advice is the whole of a flag's value."""

    time_shift: float = 0.0
    up: str | None = None
    quat_order: str = "xyzw"
    yaw_deg: float = 0.0


def truth_warnings(
    estimate: Trajectory | Poses, truth: Poses, given: TruthFlags | None = None, source: str = "log"
) -> list[str]:
    given, notes = given or TruthFlags(), []
    rows = scored_samples(estimate.t, truth)
    end = min(estimate.t[rows[-1]], estimate.t[rows[0]] + LONGEST)
    whole = Poses(estimate.t, estimate.position, estimate.quat_wxyz).between(estimate.t[rows[0]] - 30, end + 30)
    ours = whole.at(np.arange(whole.t[0], whole.t[-1], STEP))
    if len(ours.t) < 1 / STEP:
        return []
    if shift := _time_shift(ours, truth):
        truth = replace(truth, t=truth.t + shift)
        notes.append(
            f"the {truth.kind}'s clock is {abs(shift):.2f} s {'behind' if shift > 0 else 'ahead of'} the {source}'s, "
            f"which spoils the scores; mend it with --time-shift {given.time_shift + shift:.3f}"
        )
    covered = ours.t[(ours.t >= truth.t[0]) & (ours.t <= truth.t[-1])]
    if len(covered) < 1 / STEP:
        return notes
    ours = ours.at(covered[scored_samples(covered, truth)])
    truth, advice = _frame(ours, truth.at(ours.t), given)
    return notes + advice + _heading(ours, truth, given)


def _motion(poses: Poses, t: np.ndarray) -> np.ndarray:
    """Speed and rate of turn, which no choice of axes or quaternion order changes."""
    a, b = poses.at(t - SPAN / 2), poses.at(t + SPAN / 2)
    motion = [np.linalg.norm(b.position - a.position, axis=1)]
    if a.quat_wxyz is not None and b.quat_wxyz is not None:
        motion.append(np.linalg.norm(multiply(conjugate(a.quat_wxyz), b.quat_wxyz)[:, 1:], axis=1))
    return (np.array(motion) / SPAN).clip(max=4.0)


def _time_shift(ours: Poses, truth: Poses) -> float:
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


def _tilt(ours: Poses, truth: Poses) -> float:
    """The usual angle between where each sees up from the body, leaving the body's heading aside."""
    if truth.quat_wxyz is None or ours.quat_wxyz is None:
        return 0.0
    mine, theirs = (rotate(conjugate(quat), np.array([0.0, 0, 1]))[:, 2] for quat in (ours.quat_wxyz, truth.quat_wxyz))
    return float(np.mean(np.abs(np.arccos(mine.clip(-1, 1)) - np.arccos(theirs.clip(-1, 1)))))


def _misfit(ours: Poses, truth: Poses) -> float:
    """In tilt, and in how each climbs and turns: none depends on the heading that the truth starts with."""
    mine, theirs = (poses.position - poses.position[0] for poses in (ours, truth))
    size = np.linalg.norm(mine, axis=1).mean() + 0.3
    path, true_path = (p[:, :2] @ (1, 1j) for p in (mine, theirs))
    level = np.abs(path * np.exp(1j * np.angle(np.vdot(path, true_path))) - true_path).mean()
    misfit = _tilt(ours, truth) + (np.abs(mine[:, 2] - theirs[:, 2]).mean() + level) / size
    if truth.quat_wxyz is not None and ours.quat_wxyz is not None:
        turn = np.exp(1j * (heading(ours.quat_wxyz) - heading(truth.quat_wxyz)))
        misfit += np.abs(turn - turn[0]).mean()
    return float(misfit)


def _frame(ours: Poses, truth: Poses, given: TruthFlags) -> tuple[Poses, list[str]]:
    """The truth as it fits best, and the advice that would make it so."""
    options = {(False, "z"): truth}
    may_reorder = truth.quat_wxyz is not None and given.quat_order == "xyzw"
    for reorder in (False, True) if may_reorder else (False,):
        for up in UP_AXES if given.up is None else ("z",):
            options[reorder, up] = (truth.reordered() if reorder else truth).upright(up)
    misfits = {
        key: _misfit(ours, poses) + 0.01 * key[0] + 0.01 * (key[1] != "z") + 0.005 * (key[1] not in "yz")
        for key, poses in options.items()
    }
    reorder, up = best = min(misfits, key=misfits.__getitem__)
    if misfits[False, "z"] > 2.5 * misfits[best] + 0.05:
        notes = []
        if reorder:
            notes.append(f"the {truth.kind}'s quaternions are in the order w, x, y, z; mend it with --truth-quat wxyz")
        if up != "z":
            flag = f"--truth-up={up}" if "-" in up else f"--truth-up {up}"
            notes.append(f"the {truth.kind}'s up axis is {up}, not z; mend it with {flag}")
        return options[best], notes
    if (tilt := _tilt(ours, truth)) > LEAST_TILT:
        flags = "check --truth-up and --truth-quat, and how the rigid body was defined"
        return truth, [f"the {truth.kind} is tilted by {np.degrees(tilt):.0f}° against the estimate; {flags}"]
    return truth, []


def _heading(ours: Poses, truth: Poses, given: TruthFlags) -> list[str]:
    if truth.quat_wxyz is None or ours.quat_wxyz is None:
        return []
    moved, truly_moved = strides(compare(ours, truth))
    agreement, size = np.vdot(truly_moved, moved), np.linalg.norm(moved) * np.linalg.norm(truly_moved)
    alike = 0.5 < np.linalg.norm(moved) / (np.linalg.norm(truly_moved) + 1e-9) < 2.0  # Not so on a treadmill.
    if size < 0.3 or not alike or abs(agreement) < 0.9 * size or abs(np.angle(agreement)) < LEAST_YAW:
        return []
    yaw = float(np.degrees(np.angle(agreement)))
    return [
        f"the {truth.kind}'s body frame is yawed by {yaw:+.0f}° from the base's, so its heading is off; "
        f"mend it with --truth-yaw {given.yaw_deg + yaw:.1f}"
    ]
