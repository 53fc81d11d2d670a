"""Unitree's requests and responses on the wire: `rt/api/SERVICE/request`, and `rt/api/SERVICE/response`."""

import struct
from collections.abc import Callable, Sequence
from typing import NamedTuple

from estimator.live.idl import dds_type
from estimator.live.network import Network, all_taken

REQUEST, RESPONSE = "unitree_api/msg/Request", "unitree_api/msg/Response"
_HEAD = "qqqi?3xI"
"""Id, api id, lease, priority, noreply, and the parameter's length."""


class Request(NamedTuple):
    service: str
    api: int
    parameter: bytes


class Response(NamedTuple):
    code: int = 0
    data: str = ""


def response_message(identity: int, api: int, response: Response) -> bytes:
    text = response.data.encode() + b"\0"
    head = struct.pack("<qqiI", identity, api, response.code, len(text))
    return b"\0\1\0\0" + head + text + bytes(-len(text) % 4) + bytes(4)


class Services:
    """It reads requests, and never writes one."""

    def __init__(self, network: Network, names: Sequence[str]) -> None:
        # A client sends as soon as it finds our reader, so the writer comes first.
        self._writers = {name: network.writer(f"rt/api/{name}/response", RESPONSE, depth=200) for name in names}
        self._readers = {name: network.reader(f"rt/api/{name}/request", REQUEST, reliable=True) for name in names}

    def serve(self, answer: Callable[[Request], Response]) -> None:
        """All that are waiting. Cyclone hands over no message that is too short for its type."""
        for name, reader in self._readers.items():
            for message in all_taken(reader, 4):
                head = struct.Struct(("<" if message.data[1] & 1 else ">") + _HEAD)
                identity, api, _, _, noreply, length = head.unpack_from(message.data, 4)
                parameter = message.data[4 + head.size :][:length].rstrip(b"\0")
                response = answer(Request(name, api, parameter))
                if not noreply:
                    self._writers[name].write(dds_type(RESPONSE)(response_message(identity, api, response)))
