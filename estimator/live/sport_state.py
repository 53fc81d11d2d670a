"""The estimate as Unitree's `SportModeState`, and when it may be written. `go2_node` runs this code too."""

import math
from typing import Annotated

import numpy as np

from estimator.core.kernels import Snapshot
from estimator.live.motion import in_odom
from estimator.sample import reading
from estimator.toolkit.c_functions import from_python
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, put_quat, quat_product, quat_rotate, roll_pitch_yaw
from estimator.toolkit.records import Array, Record, dtype_of
from estimator.toolkit.vectors import get, put

SPORT_MODE_STATE = "unitree_go/msg/SportModeState"
DISCOVERY = 1.0
"""s for which the robot must have been heard, and no other writer seen, before the topic counts as free."""
Floats = Annotated[Array, 3, "f4"]


class SportModeState(Record):
    """The SDK's message, byte for byte as a little-endian processor sends it."""

    encoding: Annotated[Array, 4, "u1"]
    sec: Annotated[int, (), "i4"]
    nanosec: Annotated[int, (), "u4"]
    error_code: Annotated[int, (), "u4"]
    quaternion: Annotated[Array, 4, "f4"]
    gyroscope: Floats
    accelerometer: Floats
    rpy: Floats
    temperature_to_foot_raise_height: Annotated[Array, 16, "u1"]
    position: Floats
    body_height: Annotated[float, (), "f4"]
    velocity: Floats
    yaw_speed: Annotated[float, (), "f4"]
    range_obstacle: Annotated[Array, 4, "f4"]
    foot_force: Annotated[Array, 4, "i2"]
    feet_and_path: Annotated[Array, 2 * 12 + 10 * 7, "f4"]


class Readings(Record):
    row: Annotated[Array, reading.WIDTH]


@compiled
def write_sport_state(estimate: Snapshot, sample: Readings, lift: float, stamp: float, out: SportModeState) -> None:
    """Into a message of zeros. The position, raised by `lift`, and the velocity are in the odometry's frame."""
    state, row, ((x, y, z), turn) = estimate.state, sample.row, in_odom(estimate.state)
    quat = quat_product(turn, get_quat(state.quat_wxyz))
    out.encoding[1], out.error_code = 1, state.status
    out.sec = math.floor(stamp)
    out.nanosec = int((stamp - math.floor(stamp)) * 1e9)
    put_quat(out.quaternion, quat)
    put(out.rpy, 0, roll_pitch_yaw(quat))
    put(out.gyroscope, 0, get(row, reading.GYRO))
    put(out.accelerometer, 0, get(row, reading.ACC))
    put(out.position, 0, (x, y, z + lift))
    put(out.velocity, 0, quat_rotate(turn, get(state.velocity, 0)))
    out.body_height, out.yaw_speed = state.height, state.angular_velocity[2]
    for leg in range(4):
        force = row[reading.FOOT_FORCE + leg]
        out.foot_force[leg] = int(np.rint(force)) if abs(force) < 2**15 - 1 else 0


def sport_state_message(snapshot: Array, lift: float, row: np.ndarray, stamp: float) -> bytes:
    message, sample = np.zeros(1, dtype_of(SportModeState)), np.array(row[: reading.WIDTH], float)
    from_python(write_sport_state)(snapshot, sample.view(dtype_of(Readings)), lift, stamp, message)
    return message.tobytes()


class Floor(Record):
    lift: float
    rezeros: int
    settled: bool


@compiled
def floor_lift(floor: Floor, estimate: Snapshot) -> float:
    """m to add to z, so that it is 0 on the floor where the odometry began, as in Unitree's simulator."""
    state = estimate.state
    if not floor.settled or state.rezeros != floor.rezeros:
        floor.lift, floor.rezeros = state.height - in_odom(state)[0][2], state.rezeros
        floor.settled = state.status == 0
    return floor.lift


class Vacancy(Record):
    since: float
    vacant: bool


@compiled
def topic_is_free(vacancy: Vacancy, other_writers: int, robot_heard: bool, now: float) -> bool:
    """Until the robot is heard, its own writer of the topic may be undiscovered too."""
    if other_writers or not robot_heard:
        vacancy.vacant = False
    elif not vacancy.vacant:
        vacancy.vacant, vacancy.since = True, now
    return vacancy.vacant and now - vacancy.since >= DISCOVERY
