"""The messages of each topic. The frames are REP-105's: the estimate may jump, so it is in `map`."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from estimator.export.bag.series import Series, nanoseconds
from estimator.live import messages
from estimator.logs.formats.bags.bag_truth import ESTIMATE, FUSED
from estimator.sample import Log
from estimator.sample.reading import FOOT_FORCE, Q
from estimator.state import Trajectory
from estimator.state.poses import Alignment, Poses, conjugate, multiply, rotate

MAP, BASE, FOOTPRINT, URDF_ROOT = "map", "base_link", "base_footprint", "base"
WORLD, SOURCE = "world", "source"
"""The truth's own frame, and that of the outside poses."""
NO_TURN = (1.0, 0.0, 0.0, 0.0)
Batch = tuple[str, str, list[tuple[int, bytes]]]
"""A topic, its type, and messages with their times in ns."""


def _batch(topic: str, series: Series, t: np.ndarray, *columns: np.ndarray) -> Batch:
    return topic, series.msgtype, series.messages(t, np.column_stack(columns))


def _single(topic: str, t: float, message: Any) -> Batch:
    return topic, message.__msgtype__, [(int(nanoseconds(np.array(t))), messages.serialised(message))]


@cache
def _odometry() -> Series:
    def build(stamp: float, row: np.ndarray) -> Any:
        pose, spread = messages.pose_of(row[:3], row[3:7]), (row[13:49], row[49:])
        return messages.odometry_of(pose, (row[7:10], row[10:13]), spread, stamp, (MAP, BASE))

    return Series(build, 85)


@cache
def _transforms(parent: str, child: str) -> Series:
    return Series(lambda stamp, row: messages.transforms_message([(parent, child, row[:3], row[3:])], stamp), 7)


@cache
def _poses(frame: str) -> Series:
    return Series(lambda stamp, row: messages.pose_message(row[:3], row[3:], stamp, frame), 7)


@cache
def _joints(names: tuple[str, ...]) -> Series:
    return Series(lambda stamp, row: messages.joints_message(names, np.r_[np.zeros(Q), row], stamp), FOOT_FORCE - Q)


def static(t: float, truth_frame: Alignment | None) -> Batch:
    """The truth's frame is tied to the estimate's where the scores tie it."""
    links: list[messages.Link] = [(BASE, URDF_ROOT, (0.0, 0.0, 0.0), NO_TURN)]
    if truth_frame:
        links.append(
            (WORLD, MAP, truth_frame.point(np.zeros(3)).tolist(), truth_frame.quat(np.array(NO_TURN)).tolist())
        )
    return _single("/tf_static", t, messages.transforms_message(links, t))


def estimate(states: Trajectory, motions: np.ndarray) -> Iterator[Batch]:
    t, pose = states.t, (states.position, states.quat_wxyz)
    spread = (motions[name].reshape(-1, 36) for name in ("pose_covariance", "twist_covariance"))
    yield _batch(ESTIMATE, _odometry(), t, *pose, motions["body_velocity"], states.angular_velocity, *spread)
    yield _batch("/tf", _transforms(MAP, BASE), t, *pose)
    known = motions[has_height := np.isfinite(states.height)]
    yield _batch(
        "/tf", _transforms(BASE, FOOTPRINT), t[has_height], known["footprint_position"], known["footprint_quat_wxyz"]
    )


def trust(states: Trajectory) -> Iterator[Batch]:
    """Once a second, and whenever it changes."""
    is_new = (np.diff(np.floor(states.t), prepend=-1) != 0) | (np.diff(states.status.astype(int), prepend=-1) != 0)
    for state in (states[n] for n in np.flatnonzero(is_new).tolist() if states.has("status")):
        part = ("odometry", messages.OK if state.trusted else messages.WARN, messages.trust_in(state))
        yield _single(
            "/diagnostics", state.t, messages.diagnostics_message([(*part, messages.slip_facts(state))], state.t)
        )


def joints(log: Log, names: Sequence[str]) -> Batch:
    rows = np.isfinite(log.q).all(axis=1)
    return _batch("/joint_states", _joints(tuple(names)), log.t[rows], log.data[rows, Q:FOOT_FORCE])


def truth(poses: Poses) -> Iterator[Batch]:
    """Under the name of its kind. One without orientations is never turned."""
    quat = np.tile(NO_TURN, (len(poses.t), 1)) if poses.quat_wxyz is None else poses.quat_wxyz
    yield _batch(f"/{poses.kind}", _poses(WORLD), poses.t, poses.position, quat)
    yield _batch("/tf", _transforms(WORLD, poses.kind), poses.t, poses.position, quat)


def fused(track: Poses, states: Trajectory) -> Iterator[Batch]:
    """The fused poses beside these states, and the source's frame that lays them on those."""
    poses = track.between(states.t[0], states.t[-1])
    assert poses.quat_wxyz is not None
    rows = np.searchsorted(states.t, poses.t)
    turn = multiply(states.quat_wxyz[rows], conjugate(poses.quat_wxyz))
    yield _batch(FUSED, _poses(SOURCE), poses.t, poses.position, poses.quat_wxyz)
    yield _batch("/tf", _transforms(MAP, SOURCE), poses.t, states.position[rows] - rotate(turn, poses.position), turn)
