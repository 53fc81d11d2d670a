"""The messages between a GO2 and a controller, beyond the readings of `estimator.live.lowstate`."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from estimator import State
from estimator.live.wire import wire_of
from estimator.logs.formats.bags.messages import LOW_STATE
from estimator.reading import CHANNELS
from sim.dds.attitude import roll_pitch_yaw
from sim.dds.remote import Remote

LOW_CMD, SPORT_MODE_STATE = "unitree_go/msg/LowCmd", "unitree_go/msg/SportModeState"
WIRELESS_CONTROLLER = "unitree_go/msg/WirelessController"
MOTOR_FIELDS = ("q", "dq", "tau", "kp", "kd")


@cache
def _motor_words() -> np.ndarray:
    places = wire_of(LOW_CMD).places
    return np.array([[places[f"motor_cmd.{k}.{field}"][0] // 4 for k in range(12)] for field in MOTOR_FIELDS])


def motor_commands(data: bytes) -> np.ndarray | None:
    """(5, 12), the `MOTOR_FIELDS` of a `LowCmd`. None if it is malformed."""
    size = wire_of(LOW_CMD).size
    if not size <= len(data) < size + 8 or data[:2] not in (b"\0\0", b"\0\1"):
        return None
    with np.errstate(invalid="ignore"):
        return np.frombuffer(data, "<f4" if data[1] else ">f4", size // 4)[_motor_words()].astype(float)


def complete_low_state(readings: bytes, quat: Sequence[float], remote: bytes) -> bytes:
    """With the IMU's own attitude, and the remote."""
    wire, data = wire_of(LOW_STATE), bytearray(readings)
    wire.put(data, "imu_state.quaternion", *quat)
    wire.put(data, "imu_state.rpy", *roll_pitch_yaw(quat))
    wire.put(data, "wireless_remote", *remote)
    return bytes(data)


def sport_mode_state(state: State, lift: float, row: np.ndarray, stamp: float) -> bytes:
    """The base's position, raised by `lift`, and its velocity, both in the world frame."""
    wire, quat, (x, y, z) = wire_of(SPORT_MODE_STATE), state.quat_wxyz.tolist(), state.position.tolist()
    data = wire.blank()
    wire.put(data, "stamp.sec", math.floor(stamp))
    wire.put(data, "stamp.nanosec", int(stamp % 1 * 1e9))
    wire.put(data, "imu_state.quaternion", *quat)
    wire.put(data, "imu_state.rpy", *roll_pitch_yaw(quat))
    wire.put(data, "imu_state.gyroscope", *row[CHANNELS["gyro"]].tolist())
    wire.put(data, "imu_state.accelerometer", *row[CHANNELS["acc"]].tolist())
    wire.put(data, "position", x, y, z + lift)
    wire.put(data, "body_height", state.height)
    wire.put(data, "velocity", *state.velocity.tolist())
    wire.put(data, "yaw_speed", state.angular_velocity[2])
    wire.put(data, "foot_force", *map(round, row[CHANNELS["foot_force"]].tolist()))
    return bytes(data)


def wireless_controller(remote: Remote, t: float) -> bytes:
    wire = wire_of(WIRELESS_CONTROLLER)
    data = wire.blank()
    for field, value in (("lx", remote.lx), ("ly", remote.ly), ("rx", remote.rx), ("keys", remote.keys(t))):
        wire.put(data, field, value)
    return bytes(data)
