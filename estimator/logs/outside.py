"""A lidar's or a camera's poses from a file, with the time at which each became known."""

import itertools
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from estimator.errors import InputError
from estimator.logs.formats.bags.bag import is_bag
from estimator.logs.formats.bags.bag_truth import read_bag_poses
from estimator.logs.formats.pose_columns import TUM
from estimator.logs.formats.table import lines_of, read_columns, sniff
from estimator.logs.pose_files import announce, for_role, read_pose_file
from estimator.state.poses import Poses

KNOWN = "poses1_known"
VARIANCES = tuple(f"poses2_var_{axis}" for axis in ("x", "y", "z", "roll", "pitch", "yaw"))
POSES_COLUMNS = (*TUM, KNOWN, *VARIANCES)
"""What `live` and the scenarios write. Format 1 has each pose as it came, and the time that it counts from. Format 2
adds the variances that the source stated."""


class Outside(NamedTuple):
    poses: Poses
    """In the order of the file, which need not be that of their stamps."""
    known: np.ndarray

    def columns(self) -> list[np.ndarray]:
        t, quat, variance = self.poses.t, self.poses.quat_wxyz, self.poses.variance
        quat = np.zeros((len(t), 4)) if quat is None else np.roll(quat, -1, axis=1)
        variance = np.zeros((len(t), 6)) if variance is None else variance
        return [t, *self.poses.position.T, *quat.T, self.known, *variance.T]


class KnownByStamps(Outside):
    """Nothing recorded when these arrived, so `known` is only as right as their clock."""


def read_poses(
    path: str | os.PathLike[str],
    topic: str | None = None,
    delay: float | None = None,
    shift: float = 0.0,
    scale: float = 1.0,
) -> Outside:
    """From anything that `read_truth` reads.

    A pose is known `delay` seconds after its stamp, if that is given. Otherwise one in a bag, or in a file of ours, is
    known when it was received, and any other at its stamp. `shift` takes the stamps to the robot's clock, and `scale`
    the positions to metres; neither is applied to the poses.
    """
    path, table, notes = Path(path), None, list[str]()
    try:
        if path.exists() and is_bag(path):
            table, notes = read_bag_poses(path, topic)
        elif is_our_own(path):
            table = _our_own(path, notes)
            if topic:
                notes.append("--poses-topic is not used: it is not a bag")
        if table is None:
            poses = _stamped(path, topic, scale, notes)
        else:
            poses = Poses(table[:, 0], table[:, 1:4], table[:, [7, 4, 5, 6]], variance=table[:, 9:])
    except InputError as error:
        raise InputError(for_role(str(error), "poses")) from None
    poses = replace(poses, warnings=announce(path, notes))
    if table is None or delay is not None:
        return KnownByStamps(poses, np.nan_to_num(poses.t + shift + (delay or 0.0), nan=-np.inf))
    return Outside(poses, np.nan_to_num(table[:, 8], nan=-np.inf))


def is_our_own(path: Path) -> bool:
    return path.is_file() and _plain(KNOWN) in _plain("".join(itertools.islice(lines_of(path), 20)))


def _stamped(path: Path, topic: str | None, scale: float, notes: list[str]) -> Poses:
    poses, up = read_pose_file(path, topic, "poses", scale)
    notes += poses.warnings
    if up != "z":
        notes.append(f"Motive's {up} axis was taken for up")
    return poses.upright(up)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _our_own(path: Path, notes: list[str]) -> np.ndarray:
    wanted = [_plain(name) for name in POSES_COLUMNS]
    layout = sniff(path, lambda names: len(set(map(_plain, names)) & set(wanted)))
    found = [_plain(name) for name in layout.names]
    needed = POSES_COLUMNS if any(_plain(name) in found for name in VARIANCES) else (*TUM, KNOWN)
    if missing := [name for name in needed if _plain(name) not in found]:
        raise InputError(f"{path} lacks the columns {', '.join(missing)}")
    table = read_columns(path, layout, dict(enumerate(map(found.index, wanted[: len(needed)]))), len(wanted))[0]
    if (undated := np.isnan(table[:, 8])).any():
        notes.append(f"{undated.sum()} poses have no {KNOWN}, and count from their stamps")
    table[undated, 8] = table[undated, 0]
    return table
