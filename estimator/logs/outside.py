"""A lidar's or a camera's poses from a file, with the time at which each became known."""

import os
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from estimator.errors import InputError
from estimator.logs.formats.bags.bag import is_bag
from estimator.logs.formats.bags.bag_truth import read_bag_poses
from estimator.logs.formats.table import lines_of, read_columns, sniff
from estimator.logs.truth import TUM, read_truth
from estimator.poses import Poses

POSES_COLUMNS = (*TUM, "poses1_known")
"""What `live` and the scenarios write, in format 1: each pose as it came, and the time that it counts from."""


class Outside(NamedTuple):
    poses: Poses
    """In the order of the file, which need not be that of their stamps."""
    known: np.ndarray

    def columns(self) -> list[np.ndarray]:
        assert self.poses.quat_wxyz is not None
        return [self.poses.t, *self.poses.position.T, *np.roll(self.poses.quat_wxyz, -1, axis=1).T, self.known]


def read_poses(
    path: str | os.PathLike[str], topic: str | None = None, delay: float | None = None, shift: float = 0.0
) -> Outside:
    """From anything that `read_truth` reads. A pose is known `delay` seconds after its stamp, if that is given.

    Otherwise one in a bag, or in a file of ours, is known when it was received, and any other at its stamp.
    `shift` takes the stamps to the robot's clock.
    """
    path, table = Path(path), None
    try:
        if path.exists() and is_bag(path):
            table, notes = read_bag_poses(path, topic)
            for note in notes:
                warnings.warn(f"{path.name}: {note}", stacklevel=2)
        elif path.is_file() and POSES_COLUMNS[-1] in next(lines_of(path), ""):
            layout = sniff(path, lambda names: len(set(names) & set(POSES_COLUMNS)))
            if missing := set(POSES_COLUMNS) - set(layout.names):
                raise InputError(f"{path} lacks {', '.join(sorted(missing))}")
            table = read_columns(path, layout, dict(enumerate(map(layout.names.index, POSES_COLUMNS))), 9)[0]
        poses = read_truth(path, topic) if table is None else Poses(table[:, 0], table[:, 1:4], table[:, [7, 4, 5, 6]])
    except InputError as error:
        raise InputError(str(error).replace("--truth-topic", "--poses-topic")) from None
    known = poses.t + shift + (delay or 0.0) if table is None or delay is not None else table[:, 8]
    return Outside(poses, np.nan_to_num(known, nan=-np.inf))
