"""Outside poses from a ROS 2 topic, put on the robot's clock and fused."""

import importlib
import math
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from estimator.fusion.gating import FOLLOWED
from estimator.fusion.localizer import Fused, Localizer
from estimator.live.idl import store
from estimator.live.network import Network, dds_topic, taken
from estimator.live.recorder import Recorder
from estimator.logs.formats.bags.bag_truth import variances
from estimator.state import State

TYPES = ("nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PoseWithCovarianceStamped")
PATIENCE = 3.0
"""s without a publisher, or from then on without a first pose, before the other topics are named."""
BACKLOG = 1000
"""Poses that may wait for the robot's next message."""


class PoseFeed:
    """With a `topic` it subscribes once a publisher shows the type. Without, the caller gives `localizer` its poses."""

    def __init__(self, localizer: Localizer, topic: str | None) -> None:
        self.localizer, self.topic = localizer, topic and dds_topic(topic)
        self.frame = ""
        """As the poses name it."""
        self.used = self._undated = False
        self.reader: Any = None
        self.network: Network | None = None
        self.recorder: Recorder | None = None
        self._type = self._unreadable = ""
        self._directories, self._pending = list[tuple[Network, Any]](), deque[list[float]](maxlen=BACKLOG)
        self._others, self._heard, self._since = set[str](), False, math.inf
        for module in ("scipy.ndimage", "scipy.spatial.transform"):  # Now, or their first use would stall the robot's.
            importlib.import_module(module)

    def look_on(self, networks: Sequence[Network]) -> None:
        from cyclonedds.builtin import BuiltinDataReader, BuiltinTopicDcpsPublication

        self.reader, self._heard, self._since = None, False, math.inf
        self._directories = [
            (network, BuiltinDataReader(network.participant, BuiltinTopicDcpsPublication))
            for network in networks
            if self.topic
        ]

    def subscribe(self) -> bool:
        """True when that has just been done."""
        had_reader, ours = bool(self.reader), [network.participant.guid for network, _ in self._directories]
        for network, directory in self._directories:
            for found in (found for found in directory.take(200) if getattr(found, "topic_name", "")):
                kind = found.type_name.replace("::dds_", "").replace("::", "/").removesuffix("_")
                if found.topic_name != self.topic:
                    if kind in TYPES and found.participant_key not in ours:
                        self._others.add(found.topic_name[2:])
                elif not self.reader and kind in TYPES:
                    self.reader, self.network = network.reader(found.topic_name, kind), network
                    self._type, self._unreadable, self._since = kind, "", math.inf
                elif not self.reader:
                    self._unreadable = f"{found.topic_name[2:]} is a {kind}, and not one of {', '.join(TYPES)}"
        return bool(self.reader) and not had_reader

    def receive(self, offset: float) -> None:
        """`offset` is this host's time less the robot's."""
        for sample in taken(self.reader, 64):
            try:
                message = store().deserialize_cdr(sample.data, self._type)
            except Exception:  # The decoder has no error of its own for a damaged message.
                self._unreadable = f"a message on the poses' topic was not a whole {self._type}"
                continue
            self._heard, self._directories, self.frame = True, [], message.header.frame_id.strip("/")
            if math.isfinite(offset):
                stamp, pose = message.header.stamp, getattr(message.pose, "pose", message.pose)
                self._undated |= not (stamp.sec or stamp.nanosec)
                t, p, q = (stamp.sec + stamp.nanosec / 1e9 or time.time()) - offset, pose.position, pose.orientation
                self._pending.append([t, p.x, p.y, p.z, q.x, q.y, q.z, q.w, *variances(message)])

    def step(self, state: State) -> Fused:
        while self._pending:
            pose = self._pending.popleft()
            self.localizer.observe(pose[0], pose[1:4], [pose[7], *pose[4:7]], pose[8:])
            if self.recorder:
                self.recorder.rows.append(np.array([*pose[:8], state.t, *pose[8:]]))
        fused = self.localizer.step(state)
        self.used |= fused.source in FOLLOWED
        return fused

    def problems(self, now: float) -> list[str]:
        self._since = min(self._since, now)
        if self._unreadable:
            return [self._unreadable, *self.localizer.problems()]
        if self.topic and not self._heard and now - self._since > PATIENCE:
            return [self._silence(self.topic[2:])]
        return self.localizer.problems()

    def notes(self) -> list[str]:
        undated = ["the poses have no stamps, so they are dated by their arrival"] if self._undated else []
        return undated + self.localizer.notes()

    def _silence(self, topic: str) -> str:
        silent = f"{topic} has a publisher, but no pose comes" if self.reader else f"nobody publishes poses on {topic}"
        if self._others:
            return f"{silent}; the pose topics here are {', '.join(sorted(self._others))}. Check --poses-topic"
        return (
            f"{silent}, and no other pose topic is seen. Check that the source runs, --ros-interface and --ros-domain"
        )
