"""A GO2's `LowState` on the wire, to and from a row of the plain log."""

from functools import cache
from typing import NamedTuple

import numpy as np

from estimator.live.idl import store
from estimator.logs.formats.bags.bag_log import ATTITUDE, FIELDS
from estimator.logs.formats.bags.messages import LOW_STATE, wire_layout
from estimator.sample.reading import FOOT_FORCE, FULL_WIDTH, QUAT, WIDTH


class Layout(NamedTuple):
    size: int
    floats: np.ndarray
    """Places in the message as 32-bit words, of the readings before the foot forces. The rest are in bytes."""
    forces: int
    tick: int
    serial: int


@cache
def layout() -> Layout:
    places = wire_layout(store(), LOW_STATE) or {}
    floats = np.array([places[field][0] // 4 for field in FIELDS[: FOOT_FORCE - 1]])
    size = max(offset + dtype.itemsize for offset, dtype in places.values())
    return Layout(size, floats, *(places[field][0] for field in ("foot_force.0", "tick", "sn.0")))


@cache
def attitude_place() -> int:
    return (wire_layout(store(), LOW_STATE) or {})[ATTITUDE[0]][0]


def decode(data: bytes, row: np.ndarray) -> tuple[int, bool] | None:
    """Fill a row but for its time, with the attitude if it has room.

    Returns the tick and whether there is a serial number, or None if the message is malformed.
    """
    size, floats, forces, tick, serial = layout()
    if not size <= len(data) < size + 8 or data[:2] not in (b"\0\0", b"\0\1"):
        return None
    end = "<" if data[1] else ">"
    with np.errstate(invalid="ignore"):
        row[1:FOOT_FORCE] = np.frombuffer(data, f"{end}f4", size // 4)[floats]
        if len(row) == FULL_WIDTH:
            row[QUAT:] = np.frombuffer(data, f"{end}f4", 4, attitude_place())
    row[FOOT_FORCE:WIDTH] = np.frombuffer(data, f"{end}i2", 4, forces)
    return int.from_bytes(data[tick : tick + 4], "little" if data[1] else "big"), any(data[serial : serial + 8])


def encode(row: np.ndarray, tick: int) -> bytes:
    """As a simulator sends it: with no serial number, and zeros in what the filter does not read."""
    size, floats, forces, tick_place, _ = layout()
    data = bytearray(b"\0\1\0\0\xfe\xef".ljust(size, b"\0"))
    np.frombuffer(data, "<f4")[floats] = row[1:FOOT_FORCE]
    np.frombuffer(data, "<i2", 4, forces)[:] = np.nan_to_num(row[FOOT_FORCE:WIDTH]).round()
    if len(row) == FULL_WIDTH:
        np.frombuffer(data, "<f4", 4, attitude_place())[:] = row[QUAT:]
    data[tick_place : tick_place + 4] = (tick % 2**32).to_bytes(4, "little")
    return bytes(data)
