"""A bag's LowState readings, as they are."""

import itertools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from estimator.errors import InputError
from estimator.logs import limits
from estimator.logs.bag import Bag, Topic
from estimator.logs.messages import lookup, typestore, wire_layout
from estimator.progress import progress_bar
from estimator.reading import WIDTH
from estimator.sample import Log

FIELDS = (
    *(f"imu_state.{sensor}.{axis}" for sensor in ("gyroscope", "accelerometer") for axis in range(3)),
    *(f"motor_state.{joint}.{name}" for name in ("q", "dq", "tau_est") for joint in range(12)),
    *(f"foot_force.{leg}" for leg in range(4)),
    "tick",
)
"""The plain log's columns after the time, then the tick."""
BATCH = 5000
Decoder = Callable[[list[bytes]], np.ndarray]
"""Messages to rows of `FIELDS`; NaN for a message that does not fit the definition."""


def read_bag(path: Path, topic_name: str | None, progress: bool) -> tuple[Log, np.ndarray]:
    """The log, stamped with the times of reception, and the robot's tick."""
    with Bag(path) as bag:
        topic = _choose_topic(bag, topic_name)
        limits.check_samples(path, topic.count)
        decode = _decoder(topic)
        data, tick, count, unreadable = np.empty((topic.count, WIDTH)), np.empty(topic.count), 0, 0
        messages = itertools.islice(bag.messages(topic), topic.count)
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
    return Log(data[:count], bag.warnings, str(path)), tick[:count]


def _choose_topic(bag: Bag, name: str | None) -> Topic:
    """The fastest LowState topic, so /lowstate before /lf/lowstate."""
    topics = [t for t in bag.topics_named(name) if t.msgtype.rstrip("_").endswith("LowState")]
    if not topics:
        raise InputError(
            f"{bag.path} has no LowState messages{f' on {name}' if name else ''}. Its topics: {bag.listing()}"
        )
    return max(topics, key=lambda t: ("lf" not in t.name.split("/"), t.count))


def _decoder(topic: Topic) -> Decoder:
    msgtype = topic.msgtype if topic.definition else "unitree_go/msg/LowState"
    try:
        store = typestore(msgtype, topic.definition)
        layout = wire_layout(store, msgtype)
    except Exception:  # A definition that does not parse, or lacks its nested types, is no better than none.
        store = typestore(msgtype := "unitree_go/msg/LowState")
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
