"""A state as ROS 2 messages, by REP-103 and REP-105."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimator.errors import InputError
from estimator.live.idl import dds_type, store
from estimator.live.network import Network, dds_topic
from estimator.state import State, Status
from estimator.toolkit.quaternions import rotation_matrix
from estimator.toolkit.vectors import skew

ODOMETRY, TRANSFORMS = "nav_msgs/msg/Odometry", "tf2_msgs/msg/TFMessage"
DIAGNOSTICS = "diagnostic_msgs/msg/DiagnosticArray"
OK, WARN, STALE = 0, 1, 3
UNTRUSTED_VARIANCE = 100.0
"""Added to each variance of a state that is not trusted, so that a filter downstream passes over it."""
GYRO_VARIANCE = 0.012**2
"""Of one reading."""
UNITREE_TOPICS = re.compile(
    r"(^|/)(low_?(cmd|state)|sportmode\w*|wirelesscontroller\w*)(/|$)"
    r"|^rt/(api|lf|mf|utlidar|uslam|audio\w*|arm_\w+|gpt\w+|servicestate\w*|multiplestate|frontvideostream|webrtc\w+)(/|$)",
    re.IGNORECASE,
)
_POSE = np.ix_([0, 1, 2, 6, 7, 8], [0, 1, 2, 6, 7, 8])


@dataclass(frozen=True)
class Outputs:
    """What is published, and under which names. An empty topic is left out."""

    rate: float = 100.0
    odom_topic: str = "/odom"
    tf_topic: str = "/tf"
    diagnostics_topic: str = "/diagnostics"
    odom_frame: str = "odom"
    base_frame: str = "base_link"

    def __post_init__(self) -> None:
        if not 0 < self.rate <= 10_000:
            raise InputError(f"the rate must be over 0 and at most 10,000 Hz, not {self.rate}")
        names = [dds_topic(name) for name in self.topics.values()]
        if theirs := [name for name in names if UNITREE_TOPICS.search(name)]:
            raise InputError(f"{theirs[0][2:]} is one of Unitree's topics, and this only ever listens to the robot")
        if len(set(names)) < len(names) or len({self.odom_frame, self.base_frame} - {""}) < 2:
            raise InputError("each topic, and each of the two frames, needs a name of its own")

    @property
    def topics(self) -> dict[str, str]:
        names = {ODOMETRY: self.odom_topic, TRANSFORMS: self.tf_topic, DIAGNOSTICS: self.diagnostics_topic}
        return {msgtype: name for msgtype, name in names.items() if name}


def covariances(state: State) -> tuple[np.ndarray, np.ndarray]:
    """Of the pose, about the world's axes, and of the twist in the body frame. Each is linear, then angular."""
    assert state.covariance is not None
    to_body = np.array(rotation_matrix(state.quat_wxyz.tolist()))
    jacobian = np.zeros((6, 15))
    jacobian[:3, 3:6], jacobian[:3, 6:9] = to_body, -to_body @ np.array(skew(state.velocity.tolist()))
    jacobian[3:, 9:12] = -np.eye(3)
    doubt = 0.0 if state.trusted else UNTRUSTED_VARIANCE
    twist = jacobian @ state.covariance @ jacobian.T + np.diag([doubt] * 3 + [doubt + GYRO_VARIANCE] * 3)
    return state.covariance[_POSE] + doubt * np.eye(6), twist


def _new(name: str, *fields: Any) -> Any:
    package, name = name.split("/")
    return store().types[f"{package}_msgs/msg/{name}"](*fields)


def _header(stamp: float, frame: str) -> Any:
    time = store().types["builtin_interfaces/msg/Time"](math.floor(stamp), int(stamp % 1 * 1e9))
    return _new("std/Header", time, frame)


def odometry_message(motion: Any, spread: tuple[np.ndarray, np.ndarray], stamp: float, frames: tuple[str, str]) -> Any:
    """`motion` has a state's position, quaternion and velocities."""
    w, x, y, z = quat = motion.quat_wxyz.tolist()
    pose = _new(
        "geometry/Pose", _new("geometry/Point", *motion.position.tolist()), _new("geometry/Quaternion", x, y, z, w)
    )
    speeds = (np.array(rotation_matrix(quat)) @ motion.velocity, motion.angular_velocity)
    twist = _new("geometry/Twist", *(_new("geometry/Vector3", *speed.tolist()) for speed in speeds))
    pose = _new("geometry/PoseWithCovariance", pose, spread[0].ravel())
    twist = _new("geometry/TwistWithCovariance", twist, spread[1].ravel())
    return _new("nav/Odometry", _header(stamp, frames[0]), frames[1], pose, twist)


def send(writer: Any, message: Any) -> None:
    data = store().serialize_cdr(message, message.__msgtype__, little_endian=True)
    writer.write(dds_type(message.__msgtype__)(bytes(data)))


class Publisher:
    def __init__(self, network: Network, outputs: Outputs) -> None:
        self.outputs = outputs
        self.writers = {kind: network.writer(dds_topic(name), kind) for kind, name in outputs.topics.items()}

    def odometry(self, state: State, stamp: float) -> None:
        message = odometry_message(state, covariances(state), stamp, (self.outputs.odom_frame, self.outputs.base_frame))
        shift = _new("geometry/Vector3", *state.position.tolist())
        transform = _new("geometry/Transform", shift, message.pose.pose.orientation)
        self._send(message)
        self._send(
            _new(
                "tf2/TFMessage", [_new("geometry/TransformStamped", message.header, message.child_frame_id, transform)]
            )
        )

    def diagnostics(self, state: State | None, stamp: float, facts: dict[str, object]) -> None:
        """Without a state, the robot is silent."""
        level = STALE if state is None else OK if state.trusted else WARN
        values = [_new("diagnostic/KeyValue", key, str(value)) for key, value in facts.items()]
        status = _new("diagnostic/DiagnosticStatus", level, "go2_estimator: odometry", trust_in(state), "", values)
        self._send(_new("diagnostic/DiagnosticArray", _header(stamp, ""), [status]))

    def _send(self, message: Any) -> None:
        if writer := self.writers.get(message.__msgtype__):
            send(writer, message)


def trust_in(state: State | None) -> str:
    if state is None or state.trusted:
        return "no data" if state is None else "trusted"
    return "untrusted: " + ", ".join(str(flag.name).lower() for flag in Status if flag & state.status)
