"""Unitree's messages, for bags that carry no definitions, and their layout on the wire."""

from typing import Any

import numpy as np

_DEFINITIONS = {
    "IMUState": """float32[4] quaternion; float32[3] gyroscope; float32[3] accelerometer; float32[3] rpy
        int8 temperature""",
    "MotorState": """uint8 mode; float32 q; float32 dq; float32 ddq; float32 tau_est; float32 q_raw; float32 dq_raw
        float32 ddq_raw; int8 temperature; uint32 lost; uint32[2] reserve""",
    "BmsState": """uint8 version_high; uint8 version_low; uint8 status; uint8 soc; int32 current; uint16 cycle
        int8[2] bq_ntc; int8[2] mcu_ntc; uint16[15] cell_vol""",
    "LowState": """uint8[2] head; uint8 level_flag; uint8 frame_reserve; uint32[2] sn; uint32[2] version
        uint16 bandwidth; IMUState imu_state; MotorState[20] motor_state; BmsState bms_state; int16[4] foot_force
        int16[4] foot_force_est; uint32 tick; uint8[40] wireless_remote; uint8 bit_flag; float32 adc_reel
        int8 temperature_ntc1; int8 temperature_ntc2; float32 power_v; float32 power_a; uint16[4] fan_frequency
        uint32 reserve; uint32 crc""",
    "TimeSpec": "int32 sec; uint32 nanosec",
    "SportModeState": """TimeSpec stamp; uint32 error_code; IMUState imu_state; uint8 mode; float32 progress
        uint8 gait_type; float32 foot_raise_height; float32[3] position; float32 body_height; float32[3] velocity
        float32 yaw_speed; float32[4] range_obstacle; int16[4] foot_force; float32[12] foot_position_body
        float32[12] foot_speed_body""",
}
_SDK = _DEFINITIONS | {
    "MotorCmd": "uint8 mode; float32 q; float32 dq; float32 tau; float32 kp; float32 kd; uint32[3] reserve",
    "BmsCmd": "uint8 off; uint8[3] reserve",
    "LowCmd": """uint8[2] head; uint8 level_flag; uint8 frame_reserve; uint32[2] sn; uint32[2] version
        uint16 bandwidth; MotorCmd[20] motor_cmd; BmsCmd bms_cmd; uint8[40] wireless_remote; uint8[12] led
        uint8[2] fan; uint8 gpio; uint32 reserve; uint32 crc""",
    "PathPoint": "float32 t_from_start; float32 x; float32 y; float32 yaw; float32 vx; float32 vy; float32 vyaw",
    "SportModeState": _DEFINITIONS["SportModeState"] + "; PathPoint[10] path_point",
    "WirelessController": "float32 lx; float32 ly; float32 rx; float32 ry; uint16 keys",
}
"""As Unitree's SDK has them on DDS. Its SportModeState is longer than the ROS 2 message."""
_API = {
    "RequestIdentity": "int64 id; int64 api_id",
    "RequestLease": "int64 id",
    "RequestPolicy": "int32 priority; bool noreply",
    "RequestHeader": "RequestIdentity identity; RequestLease lease; RequestPolicy policy",
    "Request": "RequestHeader header; string parameter; uint8[] binary",
    "ResponseStatus": "int32 code",
    "ResponseHeader": "RequestIdentity identity; ResponseStatus status",
    "Response": "ResponseHeader header; string data; uint8[] binary",
}
_OLD_HEAD = "uint8 level_flag; uint16 comm_version; uint16 robot_id; uint32 sn; uint8 band_width"
_NEW_HEAD = "uint8[2] head; uint8 level_flag; uint8 frame_reserve; uint32[2] sn; uint32[2] version; uint16 band_width"
_LEGGED_END = "int16[4] foot_force; int16[4] foot_force_est; uint32 tick; uint8[40] remote; uint32 reserve; uint32 crc"
_BATTERY, _ANGLES = "BmsState bms; ", "; float32[3] rpy"
_LEGGED = [
    {
        "IMUState": _DEFINITIONS["IMUState"].replace(_ANGLES, angles),
        "MotorState": _DEFINITIONS["MotorState"].replace(" uint32 lost;", ""),
        "BmsState": _DEFINITIONS["BmsState"].replace("[15]", "[10]"),
        "LowState": f"{head}; IMUState imu; MotorState[20] motor_state; {battery}{_LEGGED_END}",
    }
    for head, battery, angles in (
        (_NEW_HEAD, _BATTERY, _ANGLES),
        (_OLD_HEAD, _BATTERY, _ANGLES),
        (_OLD_HEAD, "", _ANGLES),
        (_OLD_HEAD, "", ""),
    )
]
"""The Go1's and the A1's LowState, in each version of Unitree's SDK. They differ in size."""
LOW_STATE = "unitree_go/msg/LowState"
HEADER = 4
"""Bytes before a CDR message's first field. The second says whether it is little-endian."""


def typestore(msgtype: str, definition: str = "") -> Any:
    """A `rosbags` type store that knows `msgtype`: from the bag's own definition, or else ROS's and Unitree's."""
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    if definition.strip():
        store = get_typestore(Stores.EMPTY)
        store.register(get_types_from_msg(definition, msgtype))
        return store
    store = get_typestore(Stores.ROS2_HUMBLE)
    if msgtype not in store.fielddefs:
        _register(store, msgtype, _DEFINITIONS)
    return store


def sdk_store() -> Any:
    """ROS 2's messages, and those of Unitree's SDK."""
    from rosbags.typesys import Stores, get_typestore

    return _register(_register(get_typestore(Stores.ROS2_HUMBLE), LOW_STATE, _SDK), "unitree_api/msg/Request", _API)


def legged_stores(msgtype: str) -> list[Any]:
    """A store for each version of the Go1's and the A1's LowState."""
    from rosbags.typesys import Stores, get_typestore

    return [_register(get_typestore(Stores.EMPTY), msgtype, definitions) for definitions in _LEGGED]


def _register(store: Any, msgtype: str, definitions: dict[str, str]) -> Any:
    from rosbags.typesys import get_types_from_msg

    for name, fields in definitions.items():
        lines = "\n".join(field.strip() for field in fields.replace("\n", ";").split(";"))
        store.register(get_types_from_msg(lines, f"{msgtype.split('/')[0]}/msg/{name}"))
    return store


def wire_layout(store: Any, msgtype: str, ros1: bool = False) -> dict[str, tuple[int, np.dtype]] | None:
    """Each number's offset and type, by a path such as "motor_state.3.q". None if the size varies by message.

    With it NumPy decodes thousands of messages at once. ROS 1 has no header and no padding.
    """
    layout: dict[str, tuple[int, np.dtype]] = {}

    def place(path: str, field: Any, offset: int) -> int:
        kind, detail = field[0].name, field[1]
        if kind == "NAME":
            for name, inner in store.fielddefs[detail][1]:
                offset = place(f"{path}.{name}", inner, offset)
        elif kind == "ARRAY":
            for index in range(detail[1]):
                offset = place(f"{path}.{index}", detail[0], offset)
        elif kind == "BASE" and "string" not in detail[0]:
            dtype = np.dtype("u1" if detail[0] in ("byte", "char", "octet") else detail[0])
            offset += 0 if ros1 else -offset % dtype.itemsize
            layout[path] = (offset if ros1 else HEADER + offset, dtype)
            offset += dtype.itemsize
        else:
            raise TypeError
        return offset

    try:
        end = 0
        for name, field in store.fielddefs[msgtype][1]:
            end = place(name, field, end)
    except TypeError:
        return None
    return layout


def header_time(message: Any) -> float:
    """s. NaN for a message without a header."""
    stamp = getattr(getattr(message, "header", None), "stamp", None)
    return stamp.sec + stamp.nanosec / 1e9 if stamp else np.nan


def lookup(message: Any, path: str) -> Any:
    """The value at a path in a deserialised message."""
    for part in path.split("."):
        message = message[int(part)] if part.isdigit() else getattr(message, part)
    return message
