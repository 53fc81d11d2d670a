"""The one reader of a truth, a trajectory and a source of poses, and the checks that a file gets by itself."""

import warnings
from pathlib import Path

import numpy as np

from estimator.errors import InputError, unreadable
from estimator.logs.clock import JUMP, forward_order
from estimator.logs.formats import format_of
from estimator.logs.formats.bags.bag import is_bag
from estimator.logs.formats.bags.bag_truth import read_bag_truth
from estimator.logs.formats.mocap import Export, motive_up_axis
from estimator.logs.formats.pose_columns import TUM
from estimator.logs.formats.pose_table import read_pose_parquet, read_pose_table, without_unset_stamps
from estimator.state.poses import Poses

MAX_SPEED, SPEED_SPAN = 20.0, 0.25
"""m/s, over this many seconds. A sensor that moves faster is not in metres."""
JUMP_SPEED = 3.0
"""m/s. A pose that stands exactly still, and then moves on this fast, was lost meanwhile."""


def read_pose_file(path: Path, topic: str | None, role: str, scale: float | None = 1.0) -> tuple[Poses, str]:
    """The poses that are whole, in the order of time, and the file's up axis. Stamps may be in bursts, or repeat.

    `role` is "truth", "trajectory" or "poses", as in the flags. `scale` would make metres of the positions. It is None
    for an estimator's output, in which any speed, and a pose that freezes and then jumps, are errors to be scored.
    """
    if not path.exists():
        raise InputError(f"{path} does not exist")
    try:
        table, kind, notes, up = _read(path, topic, role)
    except OSError as error:
        raise unreadable(path, error) from None
    except InputError as error:
        raise InputError(for_role(str(error), role)) from None
    if not np.any(np.nan_to_num(table[:, 4:])):
        table[:, 4:] = np.nan
    table = _usable(path, without_unset_stamps(table, notes), notes)
    if scale is not None:
        _check_metres(path, table[:, :4] * [1, scale, scale, scale])
        table = table[~_lost_rows(table, notes)]
    quat = table[:, [7, 4, 5, 6]] if np.isfinite(table[:, 4:]).any() else None
    return Poses(table[:, 0], table[:, 1:4], quat, kind, warnings=tuple(for_role(note, role) for note in notes)), up


def for_role(text: str, role: str) -> str:
    """The formats name the truth's flag."""
    return text.replace("--truth-topic", f"--{role}-topic")


def announce(path: Path, notes: list[str]) -> tuple[str, ...]:
    """Warn a reader's caller of each, under the file's name."""
    texts = tuple(f"{path.name}: {note}" for note in notes)
    for text in texts:
        warnings.warn(text, stacklevel=3)
    return texts


def _read(path: Path, topic: str | None, role: str) -> tuple[np.ndarray, str, list[str], str]:
    if is_bag(path):
        return *read_bag_truth(path, topic, role), "z"
    if (kind := format_of(path)) == "parquet":
        table, notes = read_pose_parquet(path, topic)
        return table, "truth", notes, "z"
    if kind != "csv":
        cure = f"save it as {' '.join(TUM)}"
        raise InputError(f"{path} is {kind}, and poses are read from TUM, CSV, Parquet or a bag; {cure}")
    if (export := Export(path)).kind:
        table, notes = export.motive(topic) if export.kind == "motive" else export.vicon(topic)
        return table, "truth", notes, motive_up_axis(table) if export.kind == "motive" else "z"
    table, notes = read_pose_table(path, topic)
    return table, "truth", notes, "z"


def _usable(path: Path, table: np.ndarray, notes: list[str]) -> np.ndarray:
    oriented = np.isfinite(table[:, 4:]).any()
    size = np.linalg.norm(table[:, 4:], axis=1)
    good = np.isfinite(table[:, :4]).all(axis=1) & ((np.abs(size - 1) < 0.1) | ~oriented)
    if good.sum() < 2:
        raise InputError(f"{path} has fewer than two poses with a time, a position and a unit quaternion")
    if not good.all():
        notes.append(f"{np.count_nonzero(~good)} poses are incomplete, and were left out")
    table = table[good]
    steps = np.diff(table[:, 0])
    if np.any(steps < -JUMP) and np.median(steps) < JUMP / 2:  # A clock that was set back, as the log's then was.
        table = table[forward_order(table[:, 0], notes)]
    table = table[np.argsort(table[:, 0], kind="stable")]
    table = table[np.r_[True, np.any(np.nan_to_num(np.diff(table, axis=0)), axis=1)]]
    if table[-1, 0] == table[0, 0]:
        raise InputError(f"the times in {path} do not advance")
    return table


def _check_metres(path: Path, table: np.ndarray) -> None:
    """Over a span in which neither noise nor bursts look like speed."""
    later = np.searchsorted(table[:, 0], table[:, 0] + SPEED_SPAN).clip(max=len(table) - 1)
    moved = table[later, :4] - table[:, :4]
    if np.percentile(np.linalg.norm(moved[:, 1:], axis=1) / moved[:, 0].clip(1e-3), 75) > MAX_SPEED:
        raise InputError(f"the positions in {path} move too fast for metres; convert them from millimetres")


def _lost_rows(table: np.ndarray, notes: list[str]) -> np.ndarray:
    """Runs of one position that end in a jump, or that are at the origin and begin with one."""
    steps = np.linalg.norm(np.diff(table[:, 1:4], axis=0), axis=1)
    jumps = np.r_[False, steps > 0.02 + JUMP_SPEED * np.diff(table[:, 0]), False]
    edges = np.r_[0, np.flatnonzero(steps) + 1, len(table)]
    first, after, run = edges[:-1], edges[1:], np.r_[0, np.cumsum(steps > 0)]
    zero = ~np.any(table[first, 1:4], axis=1)
    lost = (zero & (jumps[first] | jumps[after]))[run] | (jumps[after][run] & np.r_[False, steps == 0])
    lost &= np.count_nonzero(~lost) > 1
    if lost.any():
        notes.append(f"{lost.sum()} poses were lost by the tracker and written as zeros or repeats; they were left out")
    return lost
