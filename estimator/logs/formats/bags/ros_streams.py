"""A log from a bag's `sensor_msgs/Imu` and `JointState`, matched by name and merged by their header stamps."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from estimator.errors import InputError
from estimator.io.concerns import Bearing, Concern
from estimator.io.progress import progress_bar
from estimator.logs.clock import forward_order, typical_period
from estimator.logs.formats import limits
from estimator.logs.formats.bags.bag import Bag, Topic
from estimator.logs.formats.bags.messages import header_time
from estimator.logs.formats.bags.mount import find_mount, is_own, move_readings
from estimator.logs.formats.columns import joint_index
from estimator.robot import Description
from estimator.sample import Log
from estimator.sample.reading import FOOT_FORCE, FULL_WIDTH, GYRO, QUAT, Q
from estimator.state.poses import Poses, interpolate

KINDS = ("Imu", "JointState")
NOT_THE_BASE = ("camera", "lidar", "livox", "velodyne", "ouster", "zed", "gps", "cmd", "command", "target", "desired")
"""Words in the name of a topic that is another device's, or no measurement."""


def read_streams(bag: Bag, names: Sequence[str], robot: Description, progress: bool, use_mount: bool = True) -> Log:
    """`names` chooses among the topics, where there are several of a kind."""
    (imu_topic,), joint_topics = (_choose(bag, kind, names, robot) for kind in KINDS)
    limits.check_samples(bag.path, imu_topic.count + sum(topic.count for topic in joint_topics) / 2)
    unknown: set[str] = set()

    @cache
    def places(joints: tuple[str, ...]) -> tuple[list[int], list[int]]:
        found = {k: index for k, name in enumerate(joints) if (index := joint_index(name, robot)) is not None}
        unknown.update(name for k, name in enumerate(joints) if k not in found)
        return list(found), list(found.values())

    def read_joints(message: Any, row: np.ndarray) -> None:
        sources, targets = places(tuple(message.name))
        for values, out in zip((message.position, message.velocity, message.effort), row.reshape(3, 12), strict=True):
            if len(values) == len(message.name):
                out[targets] = values[sources]

    def read_imu(message: Any, row: np.ndarray) -> None:
        turn, push, quat = message.angular_velocity, message.linear_acceleration, message.orientation
        row[:6] = turn.x, turn.y, turn.z, push.x, push.y, push.z
        if message.orientation_covariance[0] != -1:  # ROS's sign for an IMU without one.
            row[6:] = quat.w, quat.x, quat.y, quat.z

    imu = _table(bag, imu_topic, 10, read_imu, progress)
    joints = np.concatenate([_table(bag, topic, 36, read_joints, progress) for topic in joint_topics])
    joints = joints[np.argsort(joints[:, 1], kind="stable")] if len(joint_topics) > 1 else joints
    if missing := [joint.name for joint, q in zip(robot.joints, joints.T[2:], strict=False) if np.isnan(q).all()]:
        raise InputError(
            f"{joint_topics[0].name} has no position for {', '.join(missing)}; "
            f"its other joints are: {', '.join(sorted(unknown)) or 'none'}. Another robot needs --robot"
        )
    joints = joints[~np.isnan(joints[:, 2:14]).all(axis=1)]  # Another publisher's joints on the same topic.
    imu, joints = (_in_order(table, bag.warnings) for table in _on_one_clock(imu, joints, bag.warnings))
    if use_mount:
        _mount(bag, imu_topic, imu, robot)
    return Log(_merge(imu, _whole(joints)), bag.warnings, str(bag.path))


def _mount(bag: Bag, topic: Topic, imu: np.ndarray, robot: Description) -> None:
    frame = next(bag.decoded(topic))[1].header.frame_id
    if (mount := find_mount(bag, frame)) and not is_own(mount, robot):
        move_readings(imu, mount, robot)
        place = ", ".join(f"{value:.3f}" for value in mount[0])
        bag.warnings.append(
            f"{topic.name} is in the frame {frame}, which /tf_static mounts at ({place}) m on the base; "
            "its readings were moved from there to the robot's own IMU"
        )
    elif not mount and _is_another_devices(topic):
        text = (
            f"{topic.name} seems to be another device's IMU, and no /tf_static says where it is. It was taken to be "
            "where the robot's is; give its mount as imu_position and imu_quat_wxyz in a TOML for --robot"
        )
        bag.warnings.append(Concern(text, "attitude", Bearing.DOUBT))


def _whole(joints: np.ndarray) -> np.ndarray:
    """Where each message has only some of the joints, bring the others to the times of the first joint."""
    known = np.isfinite(joints[:, 1:13])
    if known.all(axis=1).mean() > 0.5:
        return joints
    whole = joints[known[:, 0]]
    for source, target in zip(joints.T[1:], whole.T[1:], strict=True):
        if (t := joints[np.isfinite(source), 0]).size > 1:
            after = np.searchsorted(t, whole[:, 0]).clip(1, len(t) - 1)
            target[:] = np.interp(whole[:, 0], t, source[np.isfinite(source)])
            target[np.abs(t[[after - 1, after]] - whole[:, 0]).min(axis=0) > 3 * typical_period(t)] = np.nan
    return whole


def _is_another_devices(topic: Topic) -> bool:
    return any(word in topic.name.lower() for word in NOT_THE_BASE)


def _choose(bag: Bag, kind: str, names: Sequence[str], robot: Description) -> list[Topic]:
    """One topic, or for the joints several that share none of them, as where each leg has its own."""
    every = [topic for topic in bag.topics_named(None) if topic.kind == kind]
    named = [topic for name in names for topic in bag.topics_named(name) if topic in every]
    topics = named or [topic for topic in every if not _is_another_devices(topic)] or every
    if kind == "JointState" and len(topics) > 1:
        held = [{joint_index(name, robot) for name in next(bag.decoded(t))[1].name} - {None} for t in topics]
        if 0 < sum(map(len, held)) == len(set().union(*held)):
            return [topic for topic, joints in zip(topics, held, strict=True) if joints]
    if len(topics) > 1:
        raise InputError(
            f"{bag.path} has several {kind} topics: {', '.join(topic.name for topic in topics)}. "
            "Choose with --topic, with a comma between the Imu's and the JointState's"
        )
    if not named and (others := [topic.name for topic in every if topic not in topics]):
        bag.warnings.append(f"{topics[0].name} was read, and not {', '.join(others)}; --topic chooses")
    return topics


def _table(bag: Bag, topic: Topic, width: int, read: Callable[[Any, np.ndarray], None], progress: bool) -> np.ndarray:
    """A row for each message: its header's stamp, its time of reception, and `width` values."""
    table, count = np.full((topic.count, 2 + width), np.nan), 0
    with progress_bar(f"reading {topic.name}", topic.count, "messages", progress) as bar:
        for row, (received, message) in zip(table, bag.decoded(topic), strict=False):
            row[0], row[1], count = header_time(message), received, count + 1
            read(message, row[2:])
            bar.update()
    if count < 2:
        raise InputError(f"{topic.name} has fewer than two messages that can be read")
    return table[:count]


def _on_one_clock(imu: np.ndarray, joints: np.ndarray, warnings: list[str]) -> list[np.ndarray]:
    """Each table with its time first. Headers that are unset, or on two clocks, give way to the time of reception."""
    delays = [np.percentile(table[:, 1] - table[:, 0], 1) for table in (imu, joints)]
    if any(np.mean(np.diff(table[:, 0]) != 0) < 0.1 for table in (imu, joints)):
        warnings.append("the header stamps are not set, so the times of reception were used")
        return [table[:, 1:] for table in (imu, joints)]
    if abs(delays[1] - delays[0]) > 0.1:
        warnings.append(
            f"the joints' stamps are {delays[0] - delays[1]:+.3f} s from the IMU's; they were matched by reception"
        )
        joints[:, 0] += delays[1] - delays[0]
    return [np.delete(table, 1, axis=1) for table in (imu, joints)]


def _in_order(table: np.ndarray, warnings: list[str]) -> np.ndarray:
    return table[forward_order(table[:, 0], warnings)]


def _merge(imu: np.ndarray, joints: np.ndarray) -> np.ndarray:
    """Joints join an IMU row of all but the same stamp. Others get a row of their own, with the IMU interpolated."""
    t, period = imu[:, 0], min(typical_period(imu[:, 0]), typical_period(joints[:, 0]))
    joints = joints[(joints[:, 0] > t[0] - period) & (joints[:, 0] < t[-1] + period)]
    if len(joints) < 2:
        raise InputError("the IMU's and the joints' messages do not overlap in time")
    after = np.searchsorted(t, joints[:, 0]).clip(1, len(t) - 1)
    nearest = after - (joints[:, 0] - t[after - 1] < t[after] - joints[:, 0])
    together = np.abs(t[nearest] - joints[:, 0]) < 0.15 * period
    alone = joints[~together & (t[after] - t[after - 1] < 10 * typical_period(t))]
    data = np.full((len(t) + len(alone), FULL_WIDTH), np.nan)
    data[: len(t), :Q], data[nearest[together], Q:FOOT_FORCE] = imu[:, :Q], joints[together, 1:]
    data[len(t) :, 0], data[len(t) :, Q:FOOT_FORCE] = alone[:, 0], alone[:, 1:]
    data[len(t) :, GYRO:Q] = interpolate(alone[:, 0], t, imu[:, GYRO:Q])
    data[: len(t), QUAT:] = imu[:, Q:]
    with np.errstate(invalid="ignore"):  # An attitude that was never set is all zeros.
        data[len(t) :, QUAT:] = Poses(t, np.zeros((len(t), 3)), imu[:, Q:]).at(alone[:, 0]).quat_wxyz
    return data[np.argsort(data[:, 0], kind="stable")] if len(alone) else data
