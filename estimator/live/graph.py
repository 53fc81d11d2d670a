"""Show as a node in ROS 2, which learns of nodes from the topic `ros_discovery_info`."""

import os
import struct
from collections.abc import Sequence
from typing import Any

from estimator.live.idl import dds_type
from estimator.live.network import Network

NODE, TOPIC, ENTITIES = "go2_estimator", "ros_discovery_info", "rmw_dds_common/msg/ParticipantEntitiesInfo"
LONG_IDS = ("foxy", "galactic", "humble")
"""These releases' ids have 24 bytes, and later ones' 16."""


def node_message(
    participant: bytes, readers: Sequence[bytes], writers: Sequence[bytes], distro: str, name: str = NODE
) -> bytes:
    """Either kind of release reads the other's message as naming no node, rather than as rubbish.

    For that the later kind begins with a hidden node, whose empty namespace an earlier release takes for a count of 0.
    """
    size = 24 if distro in LONG_IDS else 16

    def text(value: str) -> bytes:
        return struct.pack("<I", len(value) + 1) + value.encode() + bytes(4 - len(value) % 4)

    def ids(values: Sequence[bytes]) -> bytes:
        return struct.pack("<I", len(values)) + b"".join(value.ljust(size, b"\0") for value in values)

    nodes = [text("") + text(f"_{name}") + ids([]) + ids([])] if size == 16 else []
    nodes.append(text("/") + text(name) + ids(readers) + ids(writers))
    return b"\0\1\0\0" + participant.ljust(size, b"\0") + struct.pack("<I", len(nodes)) + b"".join(nodes)


class Graph:
    def __init__(self, network: Network, name: str = NODE) -> None:
        self._name = name
        self._id, self._writer = network.participant.guid.bytes, network.writer(TOPIC, ENTITIES, latched=True)

    def announce(self, readers: Sequence[Any], writers: Sequence[Any]) -> None:
        ids = [[entity.guid.bytes for entity in entities] for entities in (readers, writers)]
        message = node_message(self._id, ids[0], ids[1], os.environ.get("ROS_DISTRO", ""), self._name)
        self._writer.write(dds_type(ENTITIES)(message))
