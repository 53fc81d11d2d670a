"""A bag's readings, as they are."""

import contextlib
import itertools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from estimator.errors import InputError
from estimator.io.progress import progress_bar
from estimator.logs.formats import limits
from estimator.logs.formats.assembly import Raw
from estimator.logs.formats.bags.bag import Bag, Topic
from estimator.logs.formats.bags.messages import LOW_STATE, lookup, typestore, wire_layout
from estimator.logs.formats.bags.ros_streams import KINDS, read_streams
from estimator.logs.hardware import hardware_sign
from estimator.reading import WIDTH
from estimator.robot import GO2, Description
from estimator.sample import Log

FIELDS = (
    *(f"imu_state.{sensor}.{axis}" for sensor in ("gyroscope", "accelerometer") for axis in range(3)),
    *(f"motor_state.{joint}.{name}" for name in ("q", "dq", "tau_est") for joint in range(12)),
    *(f"foot_force.{leg}" for leg in range(4)),
    "tick",
)
"""The plain log's columns after the time, then the tick."""
BATCH = 2000
Decoder = Callable[[list[bytes]], np.ndarray]
"""Messages to rows of `FIELDS`; NaN for a message that does not fit the definition."""


def read_bag(path: Path, topic_name: str | None, progress: bool, robot: Description = GO2) -> Raw:
    """LowState is stamped with the times of reception, and comes with the robot's tick.

    Without it, the log is made of Imu and JointState. `topic_name` may then name both, with a comma between.
    """
    with Bag(path) as bag:
        names = [name.strip() for name in (topic_name or "").split(",") if name.strip()]
        if topics := _low_state_topics(bag, topic_name):
            return _read_low_state(bag, topics[0], progress)
        kinds = {topic.kind for topic in bag.topics_named(None)}
        named = [topic for name in names for topic in bag.topics_named(name) if topic.kind in KINDS]
        if kinds >= set(KINDS) and len(named) == len(names):
            return read_streams(bag, names, robot, progress), None
        raise InputError(
            f"{bag.path} has no LowState messages{f' on {topic_name}' if topic_name else ''}, nor both Imu and "
            f"JointState. Its topics: {bag.listing()}"
        )


def _read_low_state(bag: Bag, topic: Topic, progress: bool) -> Raw:
    limits.check_samples(bag.path, topic.count)
    decode, messages = _decoder(topic), itertools.islice(bag.messages(topic), topic.count)
    data, tick, count, unreadable = np.empty((topic.count, WIDTH)), np.empty(topic.count), 0, 0
    with progress_bar("reading", topic.count, "messages", progress) as bar:
        while batch := list(itertools.islice(messages, BATCH)):
            values = decode([payload for _, payload in batch])
            good = np.isfinite(values[:, -1])
            rows = slice(count, count + good.sum())
            data[rows, 0] = np.array([stamp for stamp, _ in batch])[good] / 1e9
            data[rows, 1:], tick[rows] = values[good, :-1], values[good, -1]
            count, unreadable = rows.stop, unreadable + len(batch) - good.sum()
            bar.update(len(batch))
    if not count:
        raise InputError(f"no message on {topic.name} has the layout of a GO2's LowState (its type is {topic.msgtype})")
    if unreadable:
        bag.warnings.append(f"{unreadable} messages have the wrong size, and were left out")
    log = Log(data[:count], bag.warnings, str(bag.path))
    with contextlib.suppress(InputError, AttributeError):
        if any(next(bag.decoded(topic))[1].sn):
            log.hardware = hardware_sign(log, serial=True)
    return log, tick[:count]


def _low_state_topics(bag: Bag, name: str | None) -> list[Topic]:
    """The best first: a GO2's before a humanoid's, and /lowstate before /lf/lowstate."""
    topics = [topic for topic in bag.topics_named(name) if topic.kind == "LowState" and not topic.ros1]
    return sorted(topics, key=lambda t: ("unitree_hg" in t.msgtype, "lf" in t.name.split("/"), -t.count))


def _decoder(topic: Topic) -> Decoder:
    msgtype = topic.msgtype if topic.definition else LOW_STATE
    try:
        store = typestore(msgtype, topic.definition)
        layout = wire_layout(store, msgtype)
    except Exception:  # A definition that does not parse, or lacks its nested types, is no better than none.
        store = typestore(msgtype := LOW_STATE)
        layout = wire_layout(store, msgtype)

    def one_by_one(payloads: list[bytes]) -> np.ndarray:
        values = np.full((len(payloads), len(FIELDS)), np.nan)
        for row, payload in zip(values, payloads, strict=True):
            try:
                message = store.deserialize_cdr(payload, msgtype)
                row[:] = [lookup(message, path) for path in FIELDS]
            except Exception:
                continue
        return values

    if layout is None:
        return one_by_one
    if missing := [path for path in FIELDS if path not in layout]:
        raise InputError(f"{topic.msgtype} on {topic.name} is not a GO2's LowState: it has no {missing[0]}")
    size = max(offset + dtype.itemsize for offset, dtype in layout.values())
    offsets, formats = zip(*(layout[path] for path in FIELDS), strict=True)
    record = np.dtype({"names": FIELDS, "offsets": offsets, "formats": formats, "itemsize": size}).newbyteorder("<")

    def all_at_once(payloads: list[bytes]) -> np.ndarray:
        values = np.full((len(payloads), len(FIELDS)), np.nan)
        for little_endian, dtype in ((1, record), (0, record.newbyteorder(">"))):
            rows = [k for k, data in enumerate(payloads) if size <= len(data) < size + 8 and data[1] == little_endian]
            records = np.frombuffer(b"".join(payloads[k][:size] for k in rows), dtype)
            with np.errstate(invalid="ignore"):
                values[rows] = np.stack([records[path].astype(float) for path in FIELDS], axis=1)
        return values

    return all_at_once
