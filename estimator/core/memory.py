"""Everything a filter remembers between samples, as one record, and the names of the state's blocks."""

from dataclasses import asdict, fields
from typing import Any

import numpy as np

from estimator.core import reading
from estimator.robot import CALF_LENGTH
from estimator.settings import Parts, Settings

# The error state. Position and velocity are the IMU's, and the attitude error is in the world frame:
# R = exp(δθ) R̂. The nominal state `x` has the same layout, with the attitude in `quat` instead.
POSITION = 0
VELOCITY = 3
ATTITUDE = 6
GYRO_BIAS = 9
ACC_BIAS = 12
FOOTHOLDS = 15
GROUND = 27
"""The height of footholds on the present stretch of level ground."""
YAW_GAIN = 28
"""The share of its z reading that the gyro has too much."""
COMPLIANCE = 29
CALF_LAG = 33
"""The logarithm of the time constant with which the calves follow their load."""
STATES = 34
PADDED = 36
"""Rows are padded with zeros to a whole number of SIMD registers."""
MOVING = 9
"""Only the first nine states change in propagation."""
REPORTED = 15
RIGID_STATES = COMPLIANCE
"""The states of a filter without calves."""
SIGMA_POINTS = 2 * RIGID_STATES

LEG_ROWS = 6
"""A leg's residual: position, then velocity."""
ROWS = 4 * LEG_ROWS


def _record(scalars: str, flags: str = "", **arrays: Any) -> np.dtype:
    items: list[Any] = [(name, *kind) if isinstance(kind, tuple) else (name, kind) for name, kind in arrays.items()]
    items += [(name, "f8") for name in scalars.split()] + [(name, "?") for name in flags.split()]
    return np.dtype(items, align=True)


VECTOR, QUATERNION = ("f8", 3), ("f8", 4)

FORCE_SENSOR = _record(
    "force_mean reading_mean force_variance reading_variance covariance age floor level",
)
"""Running moments of a foot's sensor against the force that its leg's torques imply."""

LEG = _record(
    "length load load_rate load_by_lag force_up stance_time weight slip belief sinking torque_t",
    "contact planted fresh sensed",
    # In the body frame, from the latest joint reading. Positions are from the IMU.
    knee=VECTOR,
    calf_axis=VECTOR,
    knee_velocity=VECTOR,
    calf_spin=VECTOR,
    force=VECTOR,
    q=VECTOR,
    dq=VECTOR,
    mean_q=VECTOR,
    # In the world frame.
    calf_quat=QUATERNION,
    anchor=VECTOR,
    # The calf's UKF.
    calf=("f8", 2),
    calf_covariance=("f8", (2, 2)),
    sensor=FORCE_SENSOR,
)

MEMORY = _record(
    "t dt joint_t joint_dt stray_t gyro_change acc_change dq_gain dq_moment step_moment share factored_weight "
    "roughness position_noise velocity_noise foothold_noise shake still_time doubt_time forced_time air_time unsure_time off_level",
    "started moved still imu_held joints_held joints_seen",
    P=("f8", (PADDED, PADDED)),
    x=("f8", PADDED),
    quat=QUATERNION,
    # The update in progress: residuals and their Jacobian, both divided by the noise's standard deviation.
    residual=("f8", ROWS),
    H=("f8", (ROWS, PADDED)),
    HP=("f8", (ROWS, PADDED)),
    HPH=("f8", (ROWS, ROWS)),
    factor=("f8", (ROWS, ROWS)),
    solved=("f8", ROWS),
    correction=("f8", PADDED),
    # The unscented filter's workspace.
    root=("f8", (PADDED, PADDED)),
    point=("f8", PADDED),
    point_quat=QUATERNION,
    images=("f8", (SIGMA_POINTS, PADDED)),
    # The latest reading, and the IMU's before it.
    reading=("f8", reading.WIDTH),
    gyro=VECTOR,
    acc=VECTOR,
    last_gyro=VECTOR,
    last_acc=VECTOR,
    mean_gyro=VECTOR,
    mean_acc=VECTOR,
    normal=VECTOR,
    slope=("f8", 2),
    legs=(LEG, 4),
    status="i8",
    lasting="i8",
    settings=_record(" ".join(f.name for f in fields(Settings))),
    parts=_record("", " ".join(f.name for f in fields(Parts))),
)
Memory = Any
Leg = Any


def new_memory(parts: Parts, settings: Settings) -> np.ndarray:
    """A filter that has seen nothing, as an array of one record."""
    memory = np.zeros(1, MEMORY)
    for group, values in (("parts", parts), ("settings", settings)):
        for name, value in asdict(values).items():
            memory[group][name] = value
    memory["quat"] = (1, 0, 0, 0)
    memory["roughness"] = 1.0
    memory["normal"] = (0, 0, 1)
    memory["legs"]["length"] = CALF_LENGTH
    return memory
