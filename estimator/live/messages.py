"""A state as ROS 2 messages, by REP-103 and REP-105."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from estimator.live.idl import dds_type, store
from estimator.live.motion import ACC_VARIANCE, GYRO_VARIANCE, motion_of
from estimator.robot import LEGS
from estimator.sample.reading import ACC, DQ, TAU, Q
from estimator.state import State, Status
from estimator.toolkit.quaternions import rotation_matrix

ODOMETRY, TRANSFORMS = "nav_msgs/msg/Odometry", "tf2_msgs/msg/TFMessage"
DIAGNOSTICS, JOINTS, IMU = "diagnostic_msgs/msg/DiagnosticArray", "sensor_msgs/msg/JointState", "sensor_msgs/msg/Imu"
OK, WARN, STALE = 0, 1, 3
DEAD_JOINT = " has constant readings, as from a motor that does not answer, so its leg is left out"
Pair = tuple[np.ndarray, np.ndarray]
Link = tuple[str, str, Sequence[float] | np.ndarray, Sequence[float] | np.ndarray]
"""A parent frame, its child, and the child's position and quaternion in it."""


def covariances(state: State) -> tuple[np.ndarray, np.ndarray]:
    """Of the pose, about the world's axes, and of the twist in the body frame. Each is linear, then angular."""
    motion = motion_of(state)
    return motion["pose_covariance"], motion["twist_covariance"]


def _new(name: str, *fields: Any) -> Any:
    package, name = name.split("/")
    return store().types[f"{package}_msgs/msg/{name}"](*fields)


def _header(stamp: float, frame: str) -> Any:
    nanoseconds = math.floor(stamp) * 10**9 + round(stamp % 1 * 1e9)
    time = store().types["builtin_interfaces/msg/Time"](*divmod(nanoseconds, 10**9))
    return _new("std/Header", time, frame)


def pose_of(position: np.ndarray, quat_wxyz: np.ndarray) -> Any:
    w, x, y, z = quat_wxyz.tolist()
    return _new("geometry/Pose", _new("geometry/Point", *position.tolist()), _new("geometry/Quaternion", x, y, z, w))


def pose_message(position: np.ndarray, quat_wxyz: np.ndarray, stamp: float, frame: str) -> Any:
    return _new("geometry/PoseStamped", _header(stamp, frame), pose_of(position, quat_wxyz))


def odometry_of(pose: Any, speeds: Pair, spread: Pair, stamp: float, frames: tuple[str, str]) -> Any:
    """`speeds` are the linear and the angular one, in the body frame."""
    twist = _new("geometry/Twist", *(_new("geometry/Vector3", *speed.tolist()) for speed in speeds))
    pose = _new("geometry/PoseWithCovariance", pose, spread[0].ravel())
    twist = _new("geometry/TwistWithCovariance", twist, spread[1].ravel())
    return _new("nav/Odometry", _header(stamp, frames[0]), frames[1], pose, twist)


def odometry_message(motion: Any, spread: Pair, stamp: float, frames: tuple[str, str]) -> Any:
    """`motion` has a state's position, quaternion and velocities."""
    speeds = (np.array(rotation_matrix(motion.quat_wxyz.tolist())) @ motion.velocity, motion.angular_velocity)
    return odometry_of(pose_of(motion.position, motion.quat_wxyz), speeds, spread, stamp, frames)


def serialised(message: Any) -> bytes:
    return bytes(store().serialize_cdr(message, message.__msgtype__, little_endian=True))


def send(writer: Any, message: Any) -> None:
    writer.write(dds_type(message.__msgtype__)(serialised(message)))


def transforms_message(links: Sequence[Link], stamp: float) -> Any:
    def transform(parent: str, child: str, position: Any, quat: Any) -> Any:
        shift, turn = _new("geometry/Vector3", *position), _new("geometry/Quaternion", *quat[1:], quat[0])
        return _new("geometry/TransformStamped", _header(stamp, parent), child, _new("geometry/Transform", shift, turn))

    return _new("tf2/TFMessage", [transform(*link) for link in links])


def joints_message(names: Sequence[str], row: np.ndarray, stamp: float) -> Any:
    return _new("sensor/JointState", _header(stamp, ""), list(names), *(row[k : k + 12] for k in (Q, DQ, TAU)))


def imu_message(state: State, row: np.ndarray, stamp: float, frame: str) -> Any:
    """The estimated attitude, and the readings less their estimated biases."""
    w, x, y, z = state.quat_wxyz.tolist()
    spin, push = (_new("geometry/Vector3", *v) for v in (state.angular_velocity, row[ACC : ACC + 3] - state.acc_bias))
    turn, eye = (_new("geometry/Quaternion", x, y, z, w), covariances(state)[0][3:, 3:].ravel()), np.eye(3).ravel()
    return _new("sensor/Imu", _header(stamp, frame), *turn, spin, GYRO_VARIANCE * eye, push, ACC_VARIANCE * eye)


def diagnostics_message(parts: Sequence[tuple[str, int, str, dict[str, object]]], stamp: float) -> Any:
    """Each part has a name, a level, a message and facts."""
    statuses = []
    for name, level, text, facts in parts:
        values = [_new("diagnostic/KeyValue", key, str(value)) for key, value in facts.items()]
        statuses.append(_new("diagnostic/DiagnosticStatus", level, f"go2_estimator: {name}", text, "", values))
    return _new("diagnostic/DiagnosticArray", _header(stamp, ""), statuses)


def slip_facts(state: State | None) -> dict[str, object]:
    """None without a state."""
    if state is None:
        return {}
    speeds = {f"slip_speed_{leg}": f"{speed:.3f}" for leg, speed in zip(LEGS, state.slip_speed, strict=True)}
    return {**speeds, "friction": f"{state.friction:.3f}"}


def trust_in(state: State | None) -> str:
    if state is None or state.trusted:
        return "no data" if state is None else "trusted"
    return "untrusted: " + ", ".join(str(flag.name).lower() for flag in Status if flag & state.status)
