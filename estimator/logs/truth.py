"""A truth, or a trajectory to be scored, as the base's poses with z up."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from estimator.errors import InputError, check_choice
from estimator.logs.pose_files import announce, read_pose_file
from estimator.state.poses import QUAT_ORDERS, UP_AXES, Poses, is_sparse, rotate
from estimator.toolkit.bursts import burst_note, burst_period, spread_out


def read_truth(
    path: str | os.PathLike[str],
    topic: str | None = None,
    marker_offset: ArrayLike | None = None,
    time_shift: float = 0.0,
    up: str | None = None,
    quat_order: str = "xyzw",
    yaw_deg: float = 0.0,
    tracked: bool = True,
    optical: bool = False,
) -> Poses:
    """The base's poses. `topic` picks among a bag's topics, an export's rigid bodies, or a table's sets of columns.

    `marker_offset` is the tracked point in the base frame (m), and `time_shift` (s) is added to the stamps. `up` is the
    file's up axis. `quat_order="wxyz"` says that what is read as x, y, z, w is w, x, y, z. `yaw_deg` is how far the
    tracked body's x points to the left of the base's. `tracked=False` is for an estimator's output, in which any speed,
    and a pose that freezes and then jumps, are errors to be scored. An `optical` body has a camera's axes, z forwards
    and y down, and so has its world unless `up` is given.
    """
    path, role = Path(path), "truth" if tracked else "trajectory"
    check_choice("up axis", up or "z", UP_AXES)
    check_choice("quaternion order", quat_order, QUAT_ORDERS)
    poses, own_up = read_pose_file(path, topic, role, 1.0 if tracked else None)
    notes = list(poses.warnings)
    if own_up != "z" and up is None:
        notes.append(f"Motive's {own_up} axis was taken for up; --{role}-up says otherwise")
    poses = _measured(_evenly_stamped(poses, notes), notes)
    if not np.isfinite(t := poses.t + time_shift).all():
        raise InputError(f"the times in {path}, shifted by {time_shift}, do not advance")
    up = up or ("-y" if optical and own_up == "z" else own_up)
    poses = replace(poses.reordered() if quat_order == "wxyz" else poses, t=t).upright(up, optical)
    poses = poses.turned(np.radians(-yaw_deg))
    if marker_offset is not None:
        offset = np.asarray(marker_offset, dtype=float)
        if poses.quat_wxyz is None or offset.shape != (3,) or not np.isfinite(offset).all():
            raise InputError(f"a marker offset is three numbers, and needs a {role} with orientations")
        poses = replace(poses, position=poses.position - rotate(poses.quat_wxyz, offset))
    if tracked and is_sparse(t):
        notes.append(f"its poses are {np.median(np.diff(t)):.2g} s apart, so the scores are taken at those poses alone")
    if yaw_deg and poses.quat_wxyz is None:
        notes.append(f"--{role}-yaw is not used, since there are no orientations")
    return replace(poses, warnings=announce(path, notes))


def _evenly_stamped(poses: Poses, notes: list[str]) -> Poses:
    if period := burst_period(poses.t):
        poses = replace(poses, t=spread_out(poses.t, period))
        notes.append(burst_note(period))
    return poses.rows(np.unique(poses.t, return_index=True)[1])


def _measured(poses: Poses, notes: list[str]) -> Poses:
    """What a source does not measure it fills in with a constant."""
    quat, moves = poses.quat_wxyz, np.ptp(poses.position, axis=0) > 0
    if moves[:2].all() and not moves[2] and not poses.position[0, 2]:
        notes.append("it has no height, so any rise or fall of the robot counts as an error")
    if quat is not None and moves.sum() > 1 and not np.ptp(quat, axis=0).any():
        notes.append("its quaternion never changes, so it is taken as positions alone")
        quat = None
    return replace(poses, quat_wxyz=None if quat is None else quat / np.linalg.norm(quat, axis=1, keepdims=True))
