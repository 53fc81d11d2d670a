"""A lidar's or a camera's poses from a file, with the time at which each became known."""

import itertools
import os
import re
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
        elif path.is_file() and _plain(POSES_COLUMNS[-1]) in _plain("".join(itertools.islice(lines_of(path), 20))):
            table = _our_own(path)
            if topic:
                warnings.warn(f"--poses-topic is not used: {path.name} is not a bag", stacklevel=2)
        poses = read_truth(path, topic) if table is None else Poses(table[:, 0], table[:, 1:4], table[:, [7, 4, 5, 6]])
    except InputError as error:
        raise InputError(str(error).replace("--truth-topic", "--poses-topic")) from None
    known = poses.t + shift + (delay or 0.0) if table is None or delay is not None else table[:, 8]
    return Outside(poses, np.nan_to_num(known, nan=-np.inf))


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _our_own(path: Path) -> np.ndarray:
    wanted = [_plain(name) for name in POSES_COLUMNS]
    layout = sniff(path, lambda names: len(set(map(_plain, names)) & set(wanted)))
    found = [_plain(name) for name in layout.names]
    if missing := [name for name, plain in zip(POSES_COLUMNS, wanted, strict=True) if plain not in found]:
        raise InputError(f"{path} lacks the columns {', '.join(missing)}")
    table = read_columns(path, layout, dict(enumerate(map(found.index, wanted))), len(wanted))[0]
    if undated := np.count_nonzero(np.isnan(table[:, -1])):
        warnings.warn(
            f"{path.name}: {undated} poses have no {POSES_COLUMNS[-1]}, and count from their stamps", stacklevel=3
        )
    table[:, -1] = np.where(np.isnan(table[:, -1]), table[:, 0], table[:, -1])
    return table
