"""The offset of a file of poses that does not say when they arrived. It is sought over the whole of both recordings."""

import numpy as np

from estimator.fusion.arrivals import FARTHEST, UNIT_WITHIN
from estimator.fusion.conventions import Conventions
from estimator.fusion.diagnosis import Diagnosis
from estimator.fusion.parts import Measured
from estimator.fusion.pieces import finished
from estimator.state.poses import Poses
from estimator.toolkit.sliding import sliding_misfit

GRID, SPAN = 0.1, 1.0
"""s, at which and over which the speeds are compared."""
REACH = 4.0
"""s to each side of a first guess, that are searched."""
SMALL = 0.1
"""s. A smaller offset is left to be found on the way."""
LONGEST = 120.0
"""s of the poses that are searched with. A clock drifts, so they are the first in which the robot walks."""


def usable(poses: Poses) -> Poses:
    """Those that a localizer would take."""
    quat = np.zeros((len(poses.t), 4)) if poses.quat_wxyz is None else poses.quat_wxyz
    whole = np.isfinite(poses.t) & (np.linalg.norm(poses.position.clip(-FARTHEST, FARTHEST), axis=1) < FARTHEST)
    size = np.linalg.norm(quat.clip(-2, 2), axis=1)
    if not (turns := np.abs(size - 1) < UNIT_WITHIN).any():
        return Poses(poses.t[whole], poses.position[whole])
    rows = whole & turns
    return Poses(poses.t[rows], poses.position[rows], quat[rows] / size[rows, None])


def recorded_shift(legs: Poses, poses: Poses, given: Conventions) -> float | None:
    """What to add to the stamps: 0 if they fit as they are, and None if the motion does not show it.

    The poses must be `usable`.
    """
    poses = poses.rows(np.unique(poses.t, return_index=True)[1])
    if len(poses.t) < 10 or not SPAN < np.ptp(poses.t) < 1e6 or np.ptp(legs.t) < SPAN:
        return None
    if _searched(legs, poses, given, 0.0) == 0:
        return 0.0
    for reading in [given, *given.alternatives()] if poses.quat_wxyz is not None else [given]:
        guess = _rough_shift(legs, Poses(poses.t, reading.applied(poses.position, poses.quat_wxyz)[0]))
        if (shift := _searched(legs, poses, given, guess)) is not None:
            return shift
    return None


def _searched(legs: Poses, poses: Poses, given: Conventions, guess: float) -> float | None:
    legs = legs.between(poses.t[0] + guess - REACH, poses.t[-1] + guess + REACH)
    if len(legs.t) < 2:
        return None
    start = max(legs.t[np.argmax(np.linalg.norm(legs.position - legs.position[0], axis=1) > 0.5)] - 10, legs.t[0])
    legs = legs.between(start, start + LONGEST)
    poses = poses.between(legs.t[0] - guess, legs.t[-1] - guess)
    if len(poses.t) < 10:
        return None
    position, quat = given.applied(poses.position, poses.quat_wxyz)
    noise = float(np.median(np.abs(np.diff(position[:, :2], 2, axis=0)))) / 1.65
    shifts = guess + np.array([0.0, -REACH, REACH])
    diagnosis = Diagnosis(legs, poses, given, Measured.in_poses(position, quat), noise, shifts)
    finished(diagnosis.work_out(scale_is_stated=False))
    if diagnosis.shift is None:
        return None
    if abs(diagnosis.shift) < SMALL:
        return 0.0
    return diagnosis.shift if np.isfinite(diagnosis.shift_std) else None


def _rough_shift(legs: Poses, poses: Poses) -> float:
    """By how fast the two go."""
    from scipy.ndimage import median_filter

    def speeds(track: Poses) -> np.ndarray:
        t = np.arange(track.t[0], track.t[-1], GRID)
        ways = np.linalg.norm(track.at(t + SPAN).position - track.at(t).position, axis=1)
        return median_filter(ways, 5).clip(max=4.0)

    ours, theirs = speeds(legs), speeds(poses)
    squares, count = sliding_misfit(ours[None], theirs[None], np.ones(len(theirs)))
    misfit = np.where(count >= 0.5 * count.max(), (squares + 0.1) / count, np.inf)
    return float(legs.t[0] - poses.t[0] + GRID * (np.argmin(misfit) - len(theirs) + 1))
