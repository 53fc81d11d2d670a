"""Notice another node that sends a transform of ours. A frame has one parent, so the two would fight."""

import contextlib
from collections.abc import Collection

from estimator.live.idl import store
from estimator.live.messages import TRANSFORMS
from estimator.live.network import Network, dds_topic, taken
from estimator.live.outputs import Outputs

DEPTH = 10
"""Messages that are looked at each time. On a busy /tf a conflict is found a little later."""
MEMORY = 10.0
"""s after its last message, for which a conflict is still named."""


class TransformConflicts:
    def __init__(self, network: Network, outputs: Outputs) -> None:
        self._outputs, self._seen = outputs, dict[str, tuple[str, str, float]]()
        topics = {outputs.tf_topic: False, f"{outputs.tf_topic}_static": True} if outputs.tf_topic else {}
        self.readers = {
            name: network.sampler(dds_topic(name), TRANSFORMS, DEPTH, latched) for name, latched in topics.items()
        }

    def problems(self, ours: Collection[str], now: float) -> list[str]:
        """`ours` are the frames to which this node gives a parent."""
        for topic, reader in self.readers.items():
            until = now + MEMORY if topic == self._outputs.tf_topic else float("inf")
            for sample in taken(reader, DEPTH):
                with contextlib.suppress(Exception):  # The decoder has no error of its own for a damaged message.
                    for link in store().deserialize_cdr(sample.data, TRANSFORMS).transforms:
                        if (child := link.child_frame_id.strip("/")) in ours:
                            self._seen[child] = link.header.frame_id, topic, until
        return [
            f"another node also gives {child} a parent, {parent}, on {topic}, and the two fight; turn its transform "
            f"off, or ours with {self._flag(child)}"
            for child, (parent, topic, until) in self._seen.items()
            if now < until
        ]

    def _flag(self, child: str) -> str:
        flags = {self._outputs.footprint_frame: "--footprint-frame ''", self._outputs.urdf_frame: "--urdf-frame ''"}
        return flags[child] if child in flags and self._outputs.is_extra(child) else "--no-odom-tf"
