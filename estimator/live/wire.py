"""Write fields straight into one of Unitree's messages, which have a fixed size. It is far quicker than serialising."""

import struct
from functools import cache

from estimator.live.idl import store
from estimator.logs.formats.bags.messages import wire_layout


class Wire:
    def __init__(self, msgtype: str) -> None:
        self.places = wire_layout(store(), msgtype) or {}
        """Each number's offset and type, by a path such as "motor_cmd.3.kp"."""
        self.size = max(offset + dtype.itemsize for offset, dtype in self.places.values())

    def blank(self) -> bytearray:
        """Little-endian, and padded to whole words."""
        padding = -self.size % 4
        return bytearray(bytes([0, 1, 0, padding]).ljust(self.size + padding, b"\0"))

    def put(self, data: bytearray, field: str, *values: float) -> None:
        """One number, or the first of an array's."""
        offset, dtype = self.places.get(field) or self.places[f"{field}.0"]
        struct.pack_into(f"<{len(values)}{dtype.char}", data, offset, *values)


@cache
def wire_of(msgtype: str) -> Wire:
    return Wire(msgtype)
