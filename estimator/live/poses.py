"""Outside poses from a ROS 2 topic, put on the robot's clock and fused."""

import math
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from estimator.fusion.gating import FOLLOWED
from estimator.fusion.localizer import Fused, Localizer
from estimator.live.idl import store
from estimator.live.network import Network, dds_topic, taken
from estimator.live.recorder import Recorder
from estimator.state import State

TYPES = ("nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PoseWithCovarianceStamped")
SPACING = 0.018
"""s. Of poses whose stamps are closer, only the first is used: a source's errors do not change so fast."""
CHECK_PERIOD = 20.0
"""s between checks of the mount and the clock."""


class PoseFeed:
    """With a `topic` it subscribes once a publisher shows the type. Without, the caller gives `localizer` its poses."""

    def __init__(self, localizer: Localizer, topic: str | None) -> None:
        self.localizer, self.topic = localizer, topic and dds_topic(topic)
        self.frame = ""
        """As the poses name it."""
        self.used = False
        self.reader: Any = None
        self.network: Network | None = None
        self.recorder: Recorder | None = None
        self._type = self._unreadable = ""
        self._directories, self._pending, self._notes = list[tuple[Network, Any]](), list[list[float]](), list[str]()
        self._last_stamp = self._next_check = -math.inf

    def look_on(self, networks: Sequence[Network]) -> None:
        from cyclonedds.builtin import BuiltinDataReader, BuiltinTopicDcpsPublication

        self.reader = None
        self._directories = [
            (network, BuiltinDataReader(network.participant, BuiltinTopicDcpsPublication))
            for network in networks
            if self.topic
        ]

    def subscribe(self) -> bool:
        """True when that has just been done."""
        for network, directory in self._directories:
            for found in (found for found in directory.take(200) if getattr(found, "topic_name", "") == self.topic):
                self._type = found.type_name.replace("::dds_", "").replace("::", "/").removesuffix("_")
                if self._type in TYPES:
                    self.reader, self.network = network.reader(found.topic_name, self._type), network
                    self._directories, self._unreadable = [], ""
                    return True
                self._unreadable = f"{found.topic_name[2:]} is a {self._type}, and not one of {', '.join(TYPES)}"
        return False

    def receive(self, offset: float) -> None:
        """`offset` is this host's time less the robot's."""
        for sample in taken(self.reader, 64):
            try:
                message = store().deserialize_cdr(sample.data, self._type)
            except Exception:  # The decoder has no error of its own for a damaged message.
                self._unreadable = f"a message on the poses' topic was not a whole {self._type}"
                continue
            stamp = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
            if math.isfinite(offset) and not 0 < stamp - self._last_stamp < SPACING:
                pose = getattr(message.pose, "pose", message.pose)
                p, q, self._last_stamp = pose.position, pose.orientation, stamp
                self._pending = [*self._pending[-200:], [stamp - offset, p.x, p.y, p.z, q.x, q.y, q.z, q.w]]
                self.frame = message.header.frame_id

    def step(self, state: State) -> Fused:
        while self._pending:
            pose = self._pending.pop(0)
            self.localizer.observe(pose[0], pose[1:4], [pose[7], *pose[4:7]])
            if self.recorder:
                self.recorder.rows.append(np.array([*pose, state.t]))
        fused = self.localizer.step(state)
        self.used |= fused.source in FOLLOWED
        return fused

    def warnings(self, now: float) -> list[str]:
        """The check of the mount is slow, so it runs on a thread of its own, and its last result is given."""
        if now > self._next_check and self.localizer.received:
            self._next_check = now + CHECK_PERIOD
            threading.Thread(target=self._check, daemon=True).start()
        return [self._unreadable] * bool(self._unreadable) + self._notes

    def _check(self) -> None:
        self._notes = self.localizer.warnings()
