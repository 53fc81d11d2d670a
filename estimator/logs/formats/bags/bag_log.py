"""A bag's readings, as they are."""

import contextlib
import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from estimator.errors import InputError
from estimator.io.concerns import Bearing, Concern
from estimator.io.progress import progress_bar
from estimator.logs.clock import unwrap
from estimator.logs.formats import limits
from estimator.logs.formats.assembly import Raw, extra_motors
from estimator.logs.formats.bags.bag import Bag, Topic
from estimator.logs.formats.bags.messages import LOW_STATE, legged_stores, typestore, wire_layout
from estimator.logs.formats.bags.ros_streams import KINDS, read_streams
from estimator.logs.hardware import hardware_sign
from estimator.robot import GO2, Description
from estimator.sample import Log
from estimator.sample.reading import WIDTH

FIELDS = (
    *(f"imu_state.{sensor}.{axis}" for sensor in ("gyroscope", "accelerometer") for axis in range(3)),
    *(f"motor_state.{joint}.{name}" for name in ("q", "dq", "tau_est") for joint in range(12)),
    *(f"foot_force.{leg}" for leg in range(4)),
    "tick",
)
"""The plain log's columns after the time, then the tick."""
EXTRA = tuple(f"motor_state.{motor}.q" for motor in range(12, 20))
ATTITUDE = tuple(f"imu_state.quaternion.{k}" for k in range(4))
_ROS_IMU = {"gyroscope": "angular_velocity", "accelerometer": "linear_acceleration", "quaternion": "orientation"}
BATCH = 2000
Decoder = Callable[[list[bytes]], np.ndarray]
"""Messages to rows of `FIELDS`, `ATTITUDE` and `EXTRA`; NaN for a message that does not fit the definition."""


def read_bag(
    path: Path, topic_name: str | None, progress: bool, robot: Description = GO2, use_mount: bool = True
) -> Raw:
    """LowState is stamped with the times of reception, and comes with the robot's tick.

    Without it, the log is made of Imu and JointState. `topic_name` may then name both, with a comma between.
    `use_mount` moves the Imu's readings from where /tf_static says that it is.
    """
    with Bag(path) as bag:
        names = [name.strip() for name in (topic_name or "").split(",") if name.strip()]
        if topics := _low_state_topics(bag, topic_name):
            if others := [topic.name for topic in topics[1:] if "lf" not in topic.name.split("/")]:
                bag.warnings.append(f"{topics[0].name} was read, and not {', '.join(others)}; --topic chooses")
            if _is_legged(topics[0]) and robot.resembles(GO2):
                text = "this is a Go1's or an A1's message, but it is read as a GO2's; give --robot"
                bag.warnings.append(Concern(text, "feet", Bearing.DOUBT))
            return _read_low_state(bag, topics[0], progress)
        kinds = {topic.kind for topic in bag.topics_named(None)}
        named = [topic for name in names for topic in bag.topics_named(name) if topic.kind in KINDS]
        if kinds >= set(KINDS) and len(named) == len(names):
            return read_streams(bag, names, robot, progress, use_mount), None
        raise InputError(
            f"{bag.path} has no LowState messages{f' on {topic_name}' if topic_name else ''}, nor both Imu and "
            f"JointState. Its topics: {bag.listing()}"
        )


def _read_low_state(bag: Bag, topic: Topic, progress: bool) -> Raw:
    limits.check_samples(bag.path, topic.count)
    decode, messages = _decoder(bag, topic), itertools.islice(bag.messages(topic), topic.count)
    data, tick, count, unreadable = np.empty((topic.count, WIDTH)), np.empty(topic.count), 0, 0
    quat, extra = np.empty((topic.count, 4)), np.empty((0, len(EXTRA)))
    with progress_bar("reading", topic.count, "messages", progress) as bar:
        while batch := list(itertools.islice(messages, BATCH)):
            values = decode([payload for _, payload in batch])
            good = np.isfinite(values[:, WIDTH - 1])
            rows = slice(count, count + good.sum())
            data[rows, 0] = np.array([stamp for stamp, _ in batch])[good] / 1e9
            data[rows, 1:], tick[rows] = values[good, : WIDTH - 1], values[good, WIDTH - 1]
            quat[rows] = values[good, WIDTH : WIDTH + 4]
            extra = np.r_[extra, np.nan_to_num(values[good, WIDTH + 4 :][::50])]
            count, unreadable = rows.stop, unreadable + len(batch) - good.sum()
            bar.update(len(batch))
    if not count:
        raise InputError(f"no message on {topic.name} has the layout of a GO2's LowState (its type is {topic.msgtype})")
    if unreadable:
        bag.warnings.append(f"{unreadable} messages have the wrong size, and were left out")
    log = Log(data[:count], bag.warnings + extra_motors(dict(enumerate(np.ptp(extra, axis=0), 12))), str(bag.path))
    log.quat_wxyz = quat[:count]
    if _is_legged(topic):
        return log, _in_milliseconds(tick[:count], log.t)
    with contextlib.suppress(InputError, AttributeError):
        if any(next(bag.decoded(topic))[1].sn):
            log.hardware = hardware_sign(log, serial=True)
    return log, tick[:count]


def _is_legged(topic: Topic) -> bool:
    """The Go1's and the A1's message."""
    return "legged" in topic.msgtype


def _in_milliseconds(tick: np.ndarray, t: np.ndarray) -> np.ndarray | None:
    """Some versions count microseconds, and a simulator does not count at all."""
    tick = unwrap(tick, [])
    return None if not np.ptp(tick) else tick / 1e3 if np.ptp(tick) > 3e4 * np.ptp(t) else tick


def _low_state_topics(bag: Bag, name: str | None) -> list[Topic]:
    """The best first: a quadruped's before a humanoid's, and /lowstate before its slow copy, /lf/lowstate."""
    topics = [topic for topic in bag.topics_named(name) if topic.kind == "LowState"]
    return sorted(topics, key=lambda t: ("unitree_hg" in t.msgtype, "lf" in t.name.split("/"), -t.count))


def _spelling(path: str) -> str:
    """The same for imu_state and imu, and for tau_est and tauEst."""
    return path.lower().replace("_", "").replace("imustate", "imu")


def _store(bag: Bag, topic: Topic) -> tuple[Any, str]:
    """The bag's own definition, or else the one of Unitree's that has the messages' size."""
    if topic.definition:
        with contextlib.suppress(Exception):  # One that does not parse, or lacks nested types, is no better than none.
            wire_layout(store := typestore(topic.msgtype, topic.definition), topic.msgtype)
            return store, topic.msgtype
    size = np.median([len(payload) for _, payload in itertools.islice(bag.messages(topic), 9)] or [0])
    for store in legged_stores(LOW_STATE) if _is_legged(topic) else ():
        if 0 <= size - _size(wire_layout(store, LOW_STATE, topic.ros1) or {}) < 4:
            return store, LOW_STATE
    return typestore(LOW_STATE), LOW_STATE


def _size(layout: dict[str, tuple[int, np.dtype]]) -> int:
    return max(offset + dtype.itemsize for offset, dtype in layout.values())


def _decoder(bag: Bag, topic: Topic) -> Decoder:
    store, msgtype = _store(bag, topic)
    layout, wanted = wire_layout(store, msgtype, topic.ros1), (*FIELDS, *ATTITUDE, *EXTRA)

    def one_by_one(payloads: list[bytes]) -> np.ndarray:
        values = np.full((len(payloads), len(wanted)), np.nan)
        for row, payload in zip(values, payloads, strict=True):
            with contextlib.suppress(Exception):
                message = (store.deserialize_ros1 if topic.ros1 else store.deserialize_cdr)(payload, msgtype)
                row[: len(FIELDS)] = [_find(message, path) for path in FIELDS]
                row[len(FIELDS) : len(FIELDS) + 4] = [_find(message, path) for path in ATTITUDE]
        return values

    if layout is None:
        return one_by_one
    size, places = _size(layout), {_spelling(path): place for path, place in layout.items()}
    if missing := [path for path in FIELDS if _spelling(path) not in places]:
        raise InputError(f"{topic.msgtype} on {topic.name} is not a GO2's LowState: it has no {missing[0]}")
    names = [path for path in wanted if _spelling(path) in places]
    columns = [wanted.index(path) for path in names]
    offsets, formats = zip(*(places[_spelling(path)] for path in names), strict=True)
    record = np.dtype({"names": names, "offsets": offsets, "formats": formats, "itemsize": size}).newbyteorder("<")

    def all_at_once(payloads: list[bytes]) -> np.ndarray:
        values = np.full((len(payloads), len(wanted)), np.nan)
        ends = [(topic.ros1 or data[1]) if size <= len(data) < size + 8 else None for data in payloads]
        for little_endian, dtype in ((1, record), (0, record.newbyteorder(">"))):
            rows = [k for k, end in enumerate(ends) if end == little_endian]
            records = np.frombuffer(b"".join(payloads[k][:size] for k in rows), dtype)
            with np.errstate(invalid="ignore"):
                values[np.ix_(rows, columns)] = np.stack([records[path].astype(float) for path in names], axis=1)
        return values

    return all_at_once


def _find(message: Any, path: str) -> Any:
    """`lookup`, in any spelling. Some drivers put a sensor_msgs/Imu in place of Unitree's."""
    for part in path.split("."):
        if part.isdigit():
            axes = "wxyz" if hasattr(message, "w") else "xyz"
            message = getattr(message, axes[int(part)]) if hasattr(message, "x") else message[int(part)]
        else:
            names = {_spelling(name): name for name in vars(message)}
            message = getattr(message, names.get(_spelling(part)) or _ROS_IMU[part])
    return message
