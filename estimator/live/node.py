"""The ROS 2 side of a listener: what goes out when, and the topic that zeroes the odometry."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from estimator.fusion.localizer import Fused
from estimator.live.conflicts import TransformConflicts
from estimator.live.graph import Graph
from estimator.live.motion import write_motion
from estimator.live.network import Network, dds_topic, taken
from estimator.live.odometry import Publisher
from estimator.live.outputs import Outputs
from estimator.live.schedule import Schedule, is_due
from estimator.state import State
from estimator.toolkit.c_functions import from_python
from estimator.toolkit.records import allocate


class Estimate(NamedTuple):
    state: State
    fused: Fused | None
    row: np.ndarray
    happened: float
    """When the robot sent its readings, by `time.monotonic`."""


class Node:
    """Its work is cut into short `jobs`, so that the listener can take in a new message between any two."""

    def __init__(self, network: Network, outputs: Outputs, joints: Sequence[str], fusing: bool) -> None:
        self._schedule, self._is_due = allocate(Schedule), from_python(is_due)
        from_python(write_motion)  # Compiles, before any message waits.
        self.network, self.outputs, self.publisher = network, outputs, Publisher(network, outputs, fusing)
        self.jobs = deque[Callable[[], None]]()
        topic = outputs.rezero_topic
        self.rezero_reader = network.reader(dds_topic(topic), "std_msgs/msg/Empty") if topic else None
        self._graph, self._joints = Graph(network), joints
        self._last: Estimate | None = None
        self._conflicts = TransformConflicts(network, outputs)
        self.announce()

    def announce(self, *readers: Any) -> None:
        own = [self.rezero_reader] if self.rezero_reader else []
        self._graph.announce([*own, *self._conflicts.readers.values(), *readers], list(self.publisher.writers.values()))

    def asked_to_rezero(self) -> bool:
        return bool(self.rezero_reader and taken(self.rezero_reader, 64))

    def problems(self, now: float) -> list[str]:
        return self._conflicts.problems(self.publisher.children, now)

    def map_frame(self, named: str, level: bool = False) -> str:
        """A source that calls its own frame `odom` cannot be the parent of ours under that name."""
        if self.outputs.map_frame:
            return self.outputs.map_frame
        if level:
            return "map_level" if named == "map" else "map"
        return named if self.outputs.is_extra(named) else "map"

    def offer(self, estimate: Estimate, poses_frame: str, level: bool = False) -> None:
        """Publish it if it is new and fresh, and the rate allows. Its stamp is when the robot sent it."""
        now, (state, fused, row, happened) = time.monotonic(), estimate
        if estimate is self._last or self.jobs or not self._is_due(self._schedule, happened, now, self.outputs.rate):
            return
        self._last = estimate
        stamp, frame, publisher = time.time() - (now - happened), self.map_frame(poses_frame, level), self.publisher
        self.jobs.append(partial(publisher.odometry, state, stamp))
        if fused and fused.trusted:
            below = poses_frame if level and poses_frame != frame and self.outputs.is_extra(poses_frame) else ""
            self.jobs.append(partial(publisher.correction, fused, stamp, frame, below))
            self.jobs.append(partial(publisher.fused, state, fused, stamp, frame))
        if self.outputs.joints_topic or self.outputs.imu_topic:
            self.jobs.append(partial(publisher.readings, state, row, self._joints, stamp))
