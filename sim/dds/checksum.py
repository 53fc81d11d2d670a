"""A `LowState`'s `crc`. Unitree takes it over the C struct, whose padding is not that of the message on the wire."""

import zlib
from functools import cache
from typing import Any

import numpy as np

from estimator.live.idl import store
from estimator.live.wire import wire_of
from estimator.logs.formats.bags.messages import LOW_STATE

_MIRRORED = np.packbits(np.unpackbits(np.arange(256, dtype=np.uint8)), bitorder="little")
"""Each byte with its bits in reverse."""


def checksum(message: np.ndarray) -> int:
    """Of a little-endian message's bytes. It is CRC-32/MPEG-2 of 32-bit words: zlib's CRC with every bit mirrored."""
    return int(f"{zlib.crc32(_MIRRORED[message[_order()]].tobytes()) ^ 0xFFFFFFFF:032b}"[::-1], 2)


@cache
def _order() -> np.ndarray:
    """The message's bytes in the order in which they are summed. For padding stands its first, which is always 0."""
    struct = np.zeros(1, _c_type(LOW_STATE))
    order = np.zeros(struct.itemsize, int)
    for path, (offset, dtype) in wire_of(LOW_STATE).places.items():
        field = struct
        for part in path.split("."):
            field = field[:, int(part)] if part.isdigit() else field[part]
        order[field.ctypes.data - struct.ctypes.data :][: dtype.itemsize] = offset + np.arange(dtype.itemsize)
    return order.reshape(-1, 4)[:-1, ::-1].ravel()


def _c_type(msgtype: str) -> np.dtype:
    def of(field: Any) -> Any:
        kind, detail = field[0].name, field[1]
        return _c_type(detail) if kind == "NAME" else (of(detail[0]), detail[1]) if kind == "ARRAY" else detail[0]

    return np.dtype([(name, of(field)) for name, field in store().fielddefs[msgtype][1]], align=True)
