"""Ground truth, or a reference, from a TUM file, a CSV file, a motion-capture export or a bag's topic."""

import itertools
import os
import re
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from estimator.errors import InputError, check_choice, unreadable
from estimator.logs.clock import JUMP, forward_order, to_seconds
from estimator.logs.formats import format_of
from estimator.logs.formats.bags.bag import is_bag
from estimator.logs.formats.bags.bag_truth import POSE_FIELDS, read_bag_truth
from estimator.logs.formats.columns import normalise, recognise
from estimator.logs.formats.mocap import LENGTHS, Export, motive_up_axis
from estimator.logs.formats.table import Layout, lines_of, read_columns, sniff, split
from estimator.poses import QUAT_ORDERS, UP_AXES, Poses, multiply, rotate
from estimator.toolkit.bursts import burst_note, burst_period, spread_out

__all__ = ["MAX_SPEED", "POSE_FIELDS", "QUAT_ORDERS", "TUM", "read_truth"]

TUM = ("t", "x", "y", "z", "qx", "qy", "qz", "qw")
ANGLES = ("roll", "pitch", "yaw")
MAX_SPEED, SPEED_SPAN = 20.0, 0.25
"""m/s, over this many seconds. A truth that moves faster is not in metres."""
JUMP_SPEED = 3.0
"""m/s. A pose that stands exactly still, and then moves on this fast, was lost meanwhile."""
_UNITS = {
    "t": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9},
    **dict.fromkeys("xyz", LENGTHS),
    **{angle: {"rad": 1.0, "deg": np.pi / 180, "degrees": np.pi / 180} for angle in ANGLES},
}


def read_truth(
    path: str | os.PathLike[str],
    topic: str | None = None,
    marker_offset: ArrayLike | None = None,
    time_shift: float = 0.0,
    up: str | None = None,
    quat_order: str = "xyzw",
    yaw_deg: float = 0.0,
    tracked: bool = True,
) -> Poses:
    """The base's poses. `topic` picks among a bag's topics, or among an export's rigid bodies.

    `marker_offset` is the tracked point in the base frame (m), and `time_shift` (s) is added to the stamps. `up` is the
    file's up axis. `quat_order="wxyz"` says that what is read as x, y, z, w is w, x, y, z. `yaw_deg` is how far the
    tracked body's x points to the left of the base's. `tracked=False` is for an estimator's output, in which a pose
    that freezes and then jumps is an error to be scored, and not a tracker that lost its markers.
    """
    path = Path(path)
    check_choice("up axis", up or "z", UP_AXES)
    check_choice("quaternion order", quat_order, QUAT_ORDERS)
    table, kind, notes, own_up = read_table(path, topic)
    if own_up != "z" and up is None:
        notes.append(f"Motive's {own_up} axis was taken for up; --truth-up says otherwise")
    poses = _clean(path, table, kind, notes, time_shift, tracked)
    poses = (poses.reordered() if quat_order == "wxyz" else poses).upright(up or own_up).turned(np.radians(-yaw_deg))
    if marker_offset is not None:
        offset = np.asarray(marker_offset, dtype=float)
        if poses.quat_wxyz is None or offset.shape != (3,) or not np.isfinite(offset).all():
            raise InputError("a marker offset is three numbers, and needs a truth with orientations")
        poses = Poses(poses.t, poses.position - rotate(poses.quat_wxyz, offset), poses.quat_wxyz, kind)
    for note in notes:
        warnings.warn(f"{path.name}: {note}", stacklevel=2)
    return poses


def read_table(path: Path, topic: str | None, partial: bool = False) -> tuple[np.ndarray, str, list[str], str]:
    """TUM's columns as they stand, their kind, warnings, and the up axis.

    A `partial` table may lack z, which is then 0, and may give its attitude as angles.
    """
    if not path.exists():
        raise InputError(f"{path} does not exist")
    try:
        return _read(path, topic, partial)
    except OSError as error:
        raise unreadable(path, error) from None


def _read(path: Path, topic: str | None, partial: bool) -> tuple[np.ndarray, str, list[str], str]:
    if is_bag(path):
        return *read_bag_truth(path, topic), "z"
    if (kind := format_of(path)) != "csv":
        raise InputError(f"{path} is {kind}, and a truth is read from TUM, CSV or a bag; save it as {' '.join(TUM)}")
    if (export := Export(path)).kind:
        table, notes = export.motive(topic) if export.kind == "motive" else export.vicon(topic)
        return table, "truth", notes, motive_up_axis(table) if export.kind == "motive" else "z"
    if topic:
        raise InputError(f"--truth-topic needs a bag or a motion-capture export, and {path} is neither")
    table, notes = _from_text(path, partial)
    return table, "truth", notes, "z"


def usable(path: Path, table: np.ndarray, notes: list[str]) -> np.ndarray:
    """The rows that are whole, in the order of time. Their stamps may be in bursts, or repeat."""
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


def check_metres(path: Path, table: np.ndarray) -> None:
    """Over a span in which neither noise nor bursts look like speed."""
    later = np.searchsorted(table[:, 0], table[:, 0] + SPEED_SPAN).clip(max=len(table) - 1)
    moved = table[later, :4] - table[:, :4]
    if np.percentile(np.linalg.norm(moved[:, 1:], axis=1) / moved[:, 0].clip(1e-3), 75) > MAX_SPEED:
        raise InputError(f"the positions in {path} move too fast for metres; convert them from millimetres")


def _clean(path: Path, table: np.ndarray, kind: str, notes: list[str], time_shift: float, tracked: bool) -> Poses:
    table = usable(path, table, notes)
    if period := burst_period(table[:, 0]):
        table[:, 0] = spread_out(table[:, 0], period)
        notes.append(burst_note(period))
    table, oriented = table[np.unique(table[:, 0], return_index=True)[1]], np.isfinite(table[:, 4:]).any()
    if not np.isfinite(table[:, 0] + time_shift).all():
        raise InputError(f"the times in {path}, shifted by {time_shift}, do not advance")
    check_metres(path, table)
    if tracked:
        table = table[~lost_rows(table, notes)]
    quat = table[:, [7, 4, 5, 6]] / np.linalg.norm(table[:, 4:], axis=1, keepdims=True) if oriented else None
    return Poses(table[:, 0] + time_shift, table[:, 1:4], quat, kind)


def lost_rows(table: np.ndarray, notes: list[str]) -> np.ndarray:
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


def _column(name: str) -> str | None:
    if (recognise(name) or ("",))[0] == "t":
        return "t"
    name = re.sub(r"_rs(_r)?_", "_", normalise(name))  # EuRoC's frames.
    if match := re.fullmatch(r"(?:.*_)?(?:q|quat|quaternion|orientation|rotation|rot)_?([xyzw])", name):
        return f"q{match[1]}"
    if match := re.fullmatch(r"(?:pose?_)?(roll|pitch|yaw|theta|heading)(?:_(?:rad|deg|degrees))?", name):
        return match[1] if match[1] in ANGLES else "yaw"
    match = re.fullmatch(r"(?:(?:.*_)?(?:p|t|pos|position|translation)_?)?([xyz])(?:_[cm]?m)?", name)
    return match[1] if match else "qw" if name == "w" else None


def _count_known(names: list[str]) -> int:
    known = len({_column(name) for name in names} - {None})
    return known if known >= 3 else 0


def _from_text(path: Path, partial: bool) -> tuple[np.ndarray, list[str]]:
    layout = sniff(path, _count_known)
    head = list(itertools.islice(lines_of(path), layout.skip + 200))
    rows = [split(line.strip(), layout.separator) for line in head[layout.skip :] if line.strip() and "#" not in line]
    width = int(np.median([len(row) for row in rows] or [0]))
    names = [_column(name) for name in layout.names]
    if (
        names and head[layout.skip - 1].lstrip().startswith("#") and len(names) != width
    ):  # Prose, or prose and then a header.
        last = names[1 - width :]
        names = ["t", *last] if len(set(last) - {None, "t"}) == width - 1 else []
        layout = Layout([], layout.separator, layout.decimal, layout.skip, width, layout.rows)
    names = names or list(TUM[: layout.width] if layout.width in (4, 8) else ())
    wanted: tuple[str, ...] = TUM if any(name in names for name in TUM[4:]) else TUM[:4]
    angles = [name for name in ANGLES if name in names] if partial and "yaw" in names and wanted != TUM else []
    wanted = tuple(name for name in (*wanted, *angles) if name != "z" or name in names or not partial)
    if missing := [name for name in wanted if name not in names]:
        what = "a file of poses has the columns t x y, and maybe z and yaw, or" if partial else "a truth file has"
        raise InputError(
            f"{path} lacks {', '.join(missing)}: {what} the columns {' '.join(TUM)}, in that order or named"
        )
    every = (*TUM, *ANGLES)
    table, _, notes = read_columns(path, layout, {every.index(name): names.index(name) for name in wanted}, len(every))
    factors = {n: _unit(n, names.index(n), layout.names, rows[0]) for n in wanted if n in _UNITS and layout.names}
    for name, factor in factors.items():
        table[:, every.index(name)] /= 1 / (factor or 1.0)
    table[:, [every.index(name) for name in ("z", *ANGLES) if name not in wanted]] = 0.0
    if angles:
        if not factors["yaw"] and np.nanmax(np.abs(table[:, -1]), initial=0) > 2.01 * np.pi:
            notes.append("its yaw is over a full turn, and was taken for radians; if it is degrees, name it yaw_deg")
        table[:, 4:8] = _quaternions(table[:, len(TUM) :])
    table = table[:, : len(TUM)]
    # TUM is in seconds at any rate, and so is anything else that is not clearly in a smaller unit.
    if len(table) > 1 and layout.names and not factors["t"] and np.nanmedian(np.abs(np.diff(table[:, 0]))) > 1.0:
        table[:, 0] = to_seconds(table[:, 0], notes)
    return table, notes


def _quaternions(angles: np.ndarray) -> np.ndarray:
    """x, y, z, w, from turns about the fixed x, y and z axes."""
    roll, pitch, yaw = (
        np.c_[np.cos(a / 2), np.outer(np.sin(a / 2), axis)] for a, axis in zip(angles.T, np.eye(3), strict=True)
    )
    return np.roll(multiply(yaw, multiply(pitch, roll)), -1, axis=1)


def _unit(quantity: str, place: int, names: list[str], below: list[str]) -> float | None:
    """To SI, from the end of a column's name, or from a row of units under it."""
    words = [
        *re.findall(r"[^\W_]+", names[place].lower())[1:][-1:],
        *(c.strip(" []()") for c in below[place : place + 1]),
    ]
    return next((_UNITS[quantity][word] for word in words if word in _UNITS[quantity]), None)
