"""Write states to ROS 2's topics."""

import time
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from estimator.fusion.gating import FOLLOWED, Source
from estimator.fusion.localizer import Fused
from estimator.live import messages
from estimator.live.messages import (
    ODOMETRY,
    OK,
    STALE,
    TRANSFORMS,
    WARN,
    covariances,
    odometry_message,
    send,
    trust_in,
)
from estimator.live.motion import motion_of
from estimator.live.network import Network, dds_topic
from estimator.live.outputs import Outputs
from estimator.state import State
from estimator.state.fields import odom_pose
from estimator.toolkit.quaternions import quat_conjugate, quat_multiply, quat_rotate


def _seen_from(state: State, position: np.ndarray, quat: np.ndarray) -> SimpleNamespace:
    """The state's motion, in the frame in which the base has this pose."""
    turn = quat_multiply(quat.tolist(), quat_conjugate(state.quat_wxyz.tolist()))
    velocity = np.array(quat_rotate(turn, state.velocity.tolist()))
    return SimpleNamespace(
        position=position, quat_wxyz=quat, velocity=velocity, angular_velocity=state.angular_velocity
    )


class Publisher:
    def __init__(self, network: Network, outputs: Outputs, fusing: bool = False) -> None:
        self.outputs, topics = outputs, outputs.topics | {messages.JOINTS: outputs.joints_topic}
        topics[messages.IMU] = outputs.imu_topic
        self.writers = {kind: network.writer(dds_topic(name), kind) for kind, name in topics.items() if name}
        if fusing and outputs.fused_topic:
            self.writers["fused"] = network.writer(dds_topic(outputs.fused_topic), ODOMETRY)
        self.children = set[str]()
        """The frames that it has given a parent."""
        if outputs.static_topic:
            self.writers["static"] = network.writer(dds_topic(outputs.static_topic), TRANSFORMS, latched=True)
            link = (outputs.base_frame, outputs.urdf_frame, (0.0, 0.0, 0.0), (1.0, 0.0, 0.0, 0.0))
            self._send_links([link], time.time(), "static")

    def odometry(self, state: State, stamp: float) -> None:
        names, motion = self.outputs, motion_of(state)
        position, quat = odom_pose(state.records[0])
        spread, frames = (motion["odom_covariance"], motion["twist_covariance"]), (names.odom_frame, names.base_frame)
        self._send(odometry_message(_seen_from(state, position, quat), spread, stamp, frames))
        links = list[messages.Link]()
        if names.odom_tf:
            links.append((names.odom_frame, names.base_frame, position.tolist(), quat.tolist()))
        if names.is_extra(names.footprint_frame):
            footprint = (motion["footprint_position"].tolist(), motion["footprint_quat_wxyz"].tolist())
            links.append((names.base_frame, names.footprint_frame, *footprint))
        self._send_links(links, stamp)

    def fused(self, state: State, fused: Fused, stamp: float, frame: str) -> None:
        """The base in the source's frame, with the legs' own twist."""
        motion, spread = _seen_from(state, fused.position, fused.quat_wxyz), (fused.covariance, covariances(state)[1])
        self._send(odometry_message(motion, spread, stamp, (frame, self.outputs.base_frame)), "fused")

    def correction(self, fused: Fused, stamp: float, frame: str, source_frame: str = "") -> None:
        """From the map to the odometry's frame, and to the source's if that is named."""
        poses = {self.outputs.odom_frame: fused.odom_pose} if self.outputs.odom_tf else {}
        if source_frame:
            poses[source_frame] = fused.source_pose
        self._send_links([(frame, child, at.tolist(), turn.tolist()) for child, (at, turn) in poses.items()], stamp)

    def readings(self, state: State, row: np.ndarray, joints: Sequence[str], stamp: float) -> None:
        if messages.JOINTS in self.writers and np.isfinite(row[messages.Q : messages.Q + 12]).all():
            self._send(messages.joints_message(joints, row, stamp))
        if messages.IMU in self.writers and np.isfinite(row[: messages.Q]).all():
            self._send(messages.imu_message(state, row, stamp, self.outputs.base_frame))

    def diagnostics(
        self,
        state: State | None,
        stamp: float,
        facts: dict[str, object],
        problems: Sequence[str] = (),
        poses: tuple[Source, Sequence[str]] | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        """Without a state, the robot is silent. `poses` is what is made of the outside poses, and their problems.

        `notes` on those poses raise no alarm.
        """
        level = STALE if state is None else OK if state.trusted and not problems else WARN
        parts = [("odometry", level, "; ".join([trust_in(state), *problems]), facts)]
        if poses:
            source, faults = poses
            level = OK if source in FOLLOWED and not faults else WARN
            parts.append(("outside poses", level, "; ".join([str(source), *faults, *notes]), {"source": source}))
        self._send(messages.diagnostics_message(parts, stamp))

    def _send_links(self, links: Sequence[messages.Link], stamp: float, name: str = "") -> None:
        if links:
            self.children.update(child for _, child, _, _ in links)
            self._send(messages.transforms_message(links, stamp), name)

    def _send(self, message: Any, name: str = "") -> None:
        if writer := self.writers.get(name or message.__msgtype__):
            send(writer, message)
