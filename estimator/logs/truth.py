"""Ground truth, or a reference, from a TUM file, a CSV file or a bag's topic."""

import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator.errors import InputError, unreadable
from estimator.logs.bag import Bag, Topic, is_bag
from estimator.logs.clock import to_seconds
from estimator.logs.columns import normalise, recognise
from estimator.logs.messages import lookup, typestore
from estimator.logs.table import read_columns, sniff
from estimator.poses import Poses, rotate

TUM = ("t", "x", "y", "z", "qx", "qy", "qz", "qw")
MAX_SPEED = 20.0
"""m/s. A truth that moves faster is not in metres."""


def _pose(position: str, orientation: str) -> list[str]:
    return [*(f"{position}.{axis}" for axis in "xyz"), *(f"{orientation}.{axis}" for axis in "xyzw")]


POSE_FIELDS = {
    "Pose": _pose("position", "orientation"),
    "PoseStamped": _pose("pose.position", "pose.orientation"),
    "PoseWithCovarianceStamped": _pose("pose.pose.position", "pose.pose.orientation"),
    "Odometry": _pose("pose.pose.position", "pose.pose.orientation"),
    "TransformStamped": _pose("transform.translation", "transform.rotation"),
    "SportModeState": [*(f"position.{k}" for k in range(3)), *(f"imu_state.quaternion.{k}" for k in (1, 2, 3, 0))],
}
"""Where each type of message keeps TUM's columns."""


def read_truth(
    path: str | os.PathLike[str],
    topic: str | None = None,
    marker_offset: ArrayLike | None = None,
    time_shift: float = 0.0,
) -> Poses:
    """The base's poses. `marker_offset` is the tracked point in the base frame (m); `time_shift` (s) is added."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist")
    try:
        table, kind, notes = _from_bag(path, topic) if is_bag(path) else _from_text(path)
    except OSError as error:
        raise unreadable(path, error) from None
    oriented = np.isfinite(table[:, 4:]).any()
    size = np.linalg.norm(table[:, 4:], axis=1)
    good = np.isfinite(table[:, :4]).all(axis=1) & ((np.abs(size - 1) < 0.1) | ~oriented)
    if good.sum() < 2:
        raise InputError(f"{path} has fewer than two poses with a time, a position and a unit quaternion")
    if not good.all():
        notes.append(f"{np.count_nonzero(~good)} poses are incomplete, and were left out")
    rows = np.flatnonzero(good)[np.unique(table[good, 0], return_index=True)[1]]
    t, position = table[rows, 0] + time_shift, table[rows, 1:4]
    quat = table[rows][:, [7, 4, 5, 6]] / size[rows, None] if oriented else None
    if len(t) < 2 or not np.isfinite(t).all():
        raise InputError(f"the times in {path}, shifted by {time_shift}, do not advance")
    if np.percentile(np.linalg.norm(np.diff(position, axis=0), axis=1) / np.diff(t).clip(1e-3), 75) > MAX_SPEED:
        raise InputError(f"the positions in {path} move too fast for metres; convert them from millimetres")
    if marker_offset is not None:
        offset = np.asarray(marker_offset, dtype=float)
        if quat is None or offset.shape != (3,) or not np.isfinite(offset).all():
            raise InputError("a marker offset is three numbers, and needs a truth with orientations")
        position = position - rotate(quat, offset)
    for note in notes:
        warnings.warn(f"{path.name}: {note}", stacklevel=2)
    return Poses(t, position, quat, kind)


def _column(name: str) -> str | None:
    if (recognise(name) or ("",))[0] == "t":
        return "t"
    name = normalise(name)
    if match := re.fullmatch(r"(?:.*_)?(?:q|quat|quaternion|orientation|rotation|rot)_?([xyzw])", name):
        return f"q{match[1]}"
    match = re.fullmatch(r"(?:(?:.*_)?(?:p|t|pos|position|translation)_?)?([xyz])(?:_m)?", name)
    return match[1] if match else None


def _count_known(names: list[str]) -> int:
    """A line of TUM that starts with "# " is a comment, whatever it names."""
    known = len({_column(name) for name in names} - {None})
    return known if known >= 3 and names[0].strip() != "#" else 0


def _from_text(path: Path) -> tuple[np.ndarray, str, list[str]]:
    layout = sniff(path, _count_known)
    unnamed = TUM[: layout.width] if layout.width in (4, 8) else ()
    names = [_column(name) for name in layout.names] or list(unnamed)
    wanted = TUM if any(name in names for name in TUM[4:]) else TUM[:4]
    if missing := [name for name in wanted if name not in names]:
        raise InputError(
            f"{path} lacks {', '.join(missing)}: a truth file has the columns {' '.join(TUM)}, in that order or named"
        )
    table, _, notes = read_columns(path, layout, {TUM.index(name): names.index(name) for name in wanted}, len(TUM))
    # TUM is in seconds at any rate, and so is anything else that is not clearly in a smaller unit.
    if len(table) > 1 and layout.names and np.nanmedian(np.abs(np.diff(table[:, 0]))) > 1.0:
        table[:, 0] = to_seconds(table[:, 0], notes)
    return table, "truth", notes


def _is_vendor(topic: Topic) -> bool:
    return topic.msgtype.endswith("SportModeState") or "utlidar" in topic.name


def _choose_topic(bag: Bag, name: str | None) -> Topic:
    topics = [t for t in bag.topics_named(name) if t.msgtype.split("/")[-1] in POSE_FIELDS]
    topics = [t for t in topics if not _is_vendor(t)] or sorted(topics, key=lambda t: t.count)[-1:]
    if len(topics) != 1:
        problem = (
            "several pose topics; choose one with --truth-topic"
            if topics
            else f"no topic {name or ''} of type {', '.join(POSE_FIELDS)}"
        )
        raise InputError(f"{bag.path} has {' '.join(problem.split())}. Its topics: {bag.listing()}")
    return topics[0]


def _from_bag(path: Path, name: str | None) -> tuple[np.ndarray, str, list[str]]:
    """Poses are stamped on reception, which is the clock that the bag's LowState is in."""
    with Bag(path) as bag:
        topic = _choose_topic(bag, name)
        fields = POSE_FIELDS[topic.msgtype.split("/")[-1]]
        table = np.full((topic.count, len(TUM)), np.nan)
        try:
            store: Any = typestore(topic.msgtype, topic.definition)
            for row, (stamp, payload) in zip(table, bag.messages(topic), strict=False):
                message = store.deserialize_cdr(payload, topic.msgtype)
                row[:] = stamp / 1e9, *(lookup(message, field) for field in fields)
        except Exception as error:  # rosbags raises many kinds for bytes that do not fit a definition.
            raise InputError(f"cannot decode {topic.name} in {path} as {topic.msgtype}: {error}") from None
    return table, "reference" if _is_vendor(topic) else "truth", bag.warnings
