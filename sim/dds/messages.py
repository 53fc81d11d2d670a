"""The messages between a GO2 and a controller, beyond the readings of `estimator.live.lowstate`."""

from functools import cache

import numpy as np

from estimator.live.sport_state import SPORT_MODE_STATE
from estimator.live.wire import wire_of
from estimator.logs.formats.bags.messages import LOW_STATE
from estimator.toolkit.quaternions import Quat, roll_pitch_yaw
from sim.dds.checksum import checksum
from sim.dds.remote import Remote

LOW_CMD = "unitree_go/msg/LowCmd"
WIRELESS_CONTROLLER = "unitree_go/msg/WirelessController"
MOTOR_FIELDS = ("q", "dq", "tau", "kp", "kd")
BATTERY = {"power_v": 32.0, "bms_state.soc": 90}
"""V and %. It never runs down."""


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


def complete_low_state(readings: bytes, quat: Quat, remote: bytes) -> bytes:
    """With the IMU's own attitude, the remote, motors that are on, a battery and the checksum."""
    wire, data = wire_of(LOW_STATE), bytearray(readings)
    wire.put(data, "imu_state.quaternion", *quat)
    wire.put(data, "imu_state.rpy", *roll_pitch_yaw(quat))
    wire.put(data, "wireless_remote", *remote)
    octets = np.frombuffer(data, np.uint8)
    octets |= _steady_fields()
    wire.put(data, "crc", checksum(octets))
    return bytes(data)


@cache
def _steady_fields() -> np.ndarray:
    data = bytearray(len((wire := wire_of(LOW_STATE)).blank()))
    for field, value in {**BATTERY, **{f"motor_state.{k}.mode": 1 for k in range(12)}}.items():
        wire.put(data, field, value)
    return np.frombuffer(data, np.uint8)


def with_mode(sport_state: bytes, mode: int, gait_type: int, feet: np.ndarray, foot_speeds: np.ndarray) -> bytes:
    """What the robot's own gait adds to a `SportModeState`. The feet are in the body frame."""
    wire, data = wire_of(SPORT_MODE_STATE), bytearray(sport_state)
    wire.put(data, "mode", mode)
    wire.put(data, "gait_type", gait_type)
    wire.put(data, "foot_position_body", *feet.ravel().tolist())
    wire.put(data, "foot_speed_body", *foot_speeds.ravel().tolist())
    return bytes(data)


def wireless_controller(remote: Remote, t: float) -> bytes:
    wire = wire_of(WIRELESS_CONTROLLER)
    data = wire.blank()
    for field, value in (("lx", remote.lx), ("ly", remote.ly), ("rx", remote.rx), ("keys", remote.keys(t))):
        wire.put(data, field, value)
    return bytes(data)
