"""Poses from a bag's topic, or from its tree of transforms."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from estimator.errors import InputError
from estimator.logs.formats.bags.bag import Bag, Topic, is_bag
from estimator.logs.formats.bags.messages import header_time, lookup
from estimator.state.poses import Poses, multiply, rotate

SAME_CLOCK = 0.25
"""s. Headers further than this from the times of reception are on another computer's clock."""
FEWEST_POSES = 10
BASE_FRAMES = ("base_link", "base", "trunk", "body")
TRANSFORMS = ("TFMessage", "tfMessage")
ESTIMATE, TRUTH, REFERENCE, FUSED = "/estimate", "/truth", "/reference", "/fused"
"""The poses in an estimate.mcap."""
OWN_TOPICS = {ESTIMATE, TRUTH, REFERENCE, FUSED, "/tf", "/tf_static", "/joint_states", "/diagnostics"}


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


def read_bag_truth(path: Path, name: str | None, role: str = "truth") -> tuple[np.ndarray, str, list[str]]:
    """TUM's columns, their kind, and warnings. `name` is a topic, and for transforms may end in :FRAME."""
    with Bag(path) as bag:
        name, _, frame = (name or "").partition(":")
        topic = _choose_topic(bag, name or _own_topic(bag, role))
        if topic.kind in TRANSFORMS:
            table = _from_transforms(bag, topic, frame.strip("/"))
        else:
            rows = [_row(received, message, topic.kind) for received, message in bag.decoded(topic)]
            table = _dated(bag, np.array(rows).reshape(-1, 9))
    is_reference = _is_vendor(topic) or (_is_own(bag) and topic.name == REFERENCE)
    return table, "reference" if is_reference else "truth", list(dict.fromkeys(bag.warnings))


def read_bag_poses(path: Path, name: str | None) -> tuple[np.ndarray | None, list[str]]:
    """TUM's columns as they were recorded, each pose's time of reception and its six variances; and warnings.

    None for transforms.
    """
    with Bag(path) as bag:
        topic = _choose_topic(bag, (name or "").partition(":")[0] or None)
        if topic.kind in TRANSFORMS:
            return None, []
        rows = np.array([(*_row(*each, topic.kind), *variances(each[1])) for each in bag.decoded(topic)]).reshape(
            -1, 15
        )
    if not np.all(rows[:, 0] > 0) and not np.any(np.diff(rows[:, 0]) > 0):
        bag.warnings.append(f"the poses on {topic.name} have no stamps, so they are dated by their reception")
        rows[:, 0] = rows[:, 1]
    return rows[:, [0, *range(2, 9), 1, *range(9, 15)]], list(dict.fromkeys(bag.warnings))


def variances(message: Any) -> list[float]:
    """The diagonal of a pose's covariance, or zeros."""
    covariance = getattr(getattr(message, "pose", None), "covariance", ())
    return list(covariance[::7]) if len(covariance) == 36 else [0.0] * 6


def has_own_truth(path: Path) -> bool:
    """Whether it is an estimate.mcap of a run with a truth."""
    if not (path.exists() and is_bag(path)):
        return False
    with Bag(path) as bag:
        return _is_own(bag) and bool(bag.topics.keys() & {TRUTH, REFERENCE})


def _is_own(bag: Bag) -> bool:
    return {ESTIMATE, "/tf_static"} <= bag.topics.keys() <= OWN_TOPICS


def _own_topic(bag: Bag, role: str) -> str | None:
    """In an estimate.mcap, the topic that has this role. Its estimate is never taken for a truth unasked."""
    if not _is_own(bag):
        return None
    if role != "truth":
        return ESTIMATE
    if not (truths := bag.topics.keys() & {TRUTH, REFERENCE}):
        raise InputError(f"{bag.path} is of a run without a truth; --truth-topic {ESTIMATE} takes its estimate for one")
    return min(truths)


def _is_vendor(topic: Topic) -> bool:
    return topic.kind == "SportModeState" or "utlidar" in topic.name


def _choose_topic(bag: Bag, name: str | None) -> Topic:
    """Unasked, a pose topic comes before /tf and the vendor's odometry, and a goal is no truth."""
    topics = [t for t in bag.topics_named(name) if t.kind in (*POSE_FIELDS, *TRANSFORMS)]
    if not name:
        words = ("goal", "initialpose", "target", "setpoint", "static")
        topics = [t for t in topics if t.count >= FEWEST_POSES and not any(word in t.name.lower() for word in words)]
        vendors = sorted(filter(_is_vendor, topics), key=lambda t: t.count)[-1:]
        candidates = topics
        topics = [t for t in topics if not _is_vendor(t) and t.kind in POSE_FIELDS] or vendors or topics
        if len(topics) == 1 and (others := [topic.name for topic in candidates if topic not in topics]):
            bag.warnings.append(f"the poses on {topics[0].name} were taken, and not {', '.join(others)}")
    if len(topics) != 1:
        kinds = ", ".join([*POSE_FIELDS, TRANSFORMS[0]])
        absent = f"no topic {name} of type {kinds}" if name else f"no topic with a run of poses, of type {kinds}"
        problem = "several pose topics; choose one with --truth-topic" if topics else absent
        raise InputError(f"{bag.path} has {problem}. Its topics: {bag.listing()}")
    return topics[0]


def _row(received: float, message: Any, kind: str) -> tuple[float, ...]:
    try:
        return (header_time(message), received, *(lookup(message, field) for field in POSE_FIELDS[kind]))
    except AttributeError as error:
        raise InputError(f"its {kind} is not the usual one: {error}") from None


def _dated(bag: Bag, rows: np.ndarray) -> np.ndarray:
    """By the headers, which know nothing of delays. LowState has none, so beside it they must be on the bag's clock."""
    header, received = rows[:, 0], rows[:, 1]
    if len(rows) < 2 or not np.isfinite(header).all() or np.mean(np.diff(header) != 0) < 0.1:
        return rows[:, 1:]
    kinds = {topic.kind for topic in bag.topics_named(None)}
    delay = float(np.percentile(received - header, 1))
    if abs(delay) > SAME_CLOCK and ("LowState" in kinds or "Imu" not in kinds):
        bag.warnings.append(f"the poses' headers are {-delay:+.3f} s from the bag's clock, and were moved onto it")
        rows[:, 0] += delay
    return np.delete(rows, 1, axis=1)


def _from_transforms(bag: Bag, topic: Topic, frame: str) -> np.ndarray:
    """The frame's pose in the root of its tree, at the times of the chain's fastest link."""
    links: dict[str, list[tuple[float, ...]]] = defaultdict(list)
    parents = {}
    for source in (topic, *(t for t in bag.topics_named(f"{topic.name}_static") if t.kind in TRANSFORMS)):
        for received, message in bag.decoded(source):
            for transform in message.transforms:
                parents[child := transform.child_frame_id.strip("/")] = transform.header.frame_id.strip("/")
                links[child].append(_row(received, transform, "TransformStamped"))
    tops = [child for child in links if parents[child] not in links and len(links[child]) >= FEWEST_POSES]
    bases = [name for name in BASE_FRAMES if name in links]
    options = [frame] if frame else bases[:1] if bases and len(tops) < 2 else tops
    if len(options) != 1 or options[0] not in links:
        listed = ", ".join(
            f"{child} (in {parents[child]})" for child in (tops if len(tops) > 1 and not frame else links)
        )
        raise InputError(
            f"{topic.name} in {bag.path} has the frames {listed}; "
            f"name the one to use, as in --truth-topic {topic.name}:FRAME"
        )
    chain, named, frame = [], bool(frame), options[0]
    while frame in links:
        table = _dated(bag, np.array(links.pop(frame)))
        table = table[np.unique(table[:, 0], return_index=True)[1]]
        chain.append(Poses(table[:, 0], table[:, 1:4], table[:, [7, 4, 5, 6]]))
        frame = parents[frame]
    if not named and "odom" in frame:
        bag.warnings.append(f"{options[0]} in the frame {frame} was taken; by its name that is an odometry, and drifts")
    t = max((link.t for link in chain), key=len)
    position, quat = np.zeros((len(t), 3)), np.tile([1.0, 0, 0, 0], (len(t), 1))
    for link in (link.at(t) for link in chain):
        assert link.quat_wxyz is not None
        position, quat = link.position + rotate(link.quat_wxyz, position), multiply(link.quat_wxyz, quat)
    return np.c_[t, position, np.roll(quat, -1, axis=1)]
