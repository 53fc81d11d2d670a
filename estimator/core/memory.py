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

NUMBER, FLAG, BITS = "f8", "?", "i8"
VECTOR, QUATERNION, ROW = (NUMBER, 3), (NUMBER, 4), (NUMBER, PADDED)


def _record(**kinds: Any) -> np.dtype:
    return np.dtype(list(kinds.items()), align=True)


FORCE_SENSOR = _record(
    # Running moments of the reading, and of the force that the leg's torques imply.
    age=NUMBER,
    force_mean=NUMBER,
    reading_mean=NUMBER,
    force_variance=NUMBER,
    reading_variance=NUMBER,
    covariance=NUMBER,
    # Without torques: its lowest reading, and its mean.
    floor=NUMBER,
    level=NUMBER,
)

LEG = _record(
    # The latest joint reading, and the geometry that follows in the body frame. The knee is from the IMU.
    q=VECTOR,
    dq=VECTOR,
    mean_q=VECTOR,
    knee=VECTOR,
    knee_velocity=VECTOR,
    calf_axis=VECTOR,
    calf_spin=VECTOR,
    # The ground's force on the foot, and contact.
    force=VECTOR,
    force_up=NUMBER,  # Low-passed.
    torque_t=NUMBER,  # When the torques were last usable.
    sensor=FORCE_SENSOR,
    stance_time=NUMBER,
    contact=FLAG,
    planted=FLAG,  # Its foothold is in the state.
    fresh=FLAG,  # That foothold has not been surveyed yet.
    # The calf.
    length=NUMBER,  # Unloaded; in the published model, the estimate itself.
    load=NUMBER,  # Along the calf, lagged as its compression is.
    load_rate=NUMBER,
    load_by_lag=NUMBER,
    calf=(NUMBER, 2),  # The UKF's mean.
    calf_covariance=(NUMBER, (2, 2)),
    # In the world frame.
    calf_quat=QUATERNION,
    anchor=VECTOR,  # The last surveyed foothold.
    # From the last update.
    weight=NUMBER,
    slip=NUMBER,  # 1 - weight, but 0 before a foothold's first update.
    belief=NUMBER,  # The weight, slow to rise.
    sinking=NUMBER,  # The vertical velocity residual.
)

MEMORY = _record(
    P=(NUMBER, (PADDED, PADDED)),
    x=ROW,
    quat=QUATERNION,
    # The update in progress: residuals and their Jacobian, both divided by the noise's standard deviation.
    residual=(NUMBER, ROWS),
    H=(NUMBER, (ROWS, PADDED)),
    HP=(NUMBER, (ROWS, PADDED)),
    HPH=(NUMBER, (ROWS, ROWS)),
    factor=(NUMBER, (ROWS, ROWS)),
    solved=(NUMBER, ROWS),
    correction=ROW,
    # The unscented filter's workspace.
    root=(NUMBER, (PADDED, PADDED)),
    point=ROW,
    point_quat=QUATERNION,
    images=(NUMBER, (SIGMA_POINTS, PADDED)),
    factored_weight=NUMBER,  # The w that `factor` holds.
    # The latest reading, and its clock.
    reading=(NUMBER, reading.WIDTH),
    t=NUMBER,
    dt=NUMBER,
    stray_t=NUMBER,  # A stamp far from the clock, awaiting confirmation.
    joint_t=NUMBER,
    joint_dt=NUMBER,
    # The IMU.
    gyro=VECTOR,
    acc=VECTOR,
    last_gyro=VECTOR,
    last_acc=VECTOR,
    gyro_change=NUMBER,
    acc_change=NUMBER,
    # The legs, and their noise as it is now.
    legs=(LEG, 4),
    dq_gain=NUMBER,
    dq_moment=NUMBER,
    step_moment=NUMBER,
    roughness=NUMBER,
    position_noise=NUMBER,
    velocity_noise=NUMBER,
    foothold_noise=NUMBER,
    share=NUMBER,  # How much of an independent reading this one is.
    # The terrain.
    normal=VECTOR,
    slope=(NUMBER, 2),
    off_level=NUMBER,  # Footholds in a row that missed the level.
    # Rest.
    mean_gyro=VECTOR,
    mean_acc=VECTOR,
    shake=NUMBER,
    still_time=NUMBER,
    # Recovery and trust.
    doubt_time=NUMBER,
    forced_time=NUMBER,
    air_time=NUMBER,
    unsure_time=NUMBER,
    status=BITS,
    lasting=BITS,
    started=FLAG,
    rested=FLAG,
    moved=FLAG,  # Since its first rest.
    still=FLAG,
    imu_held=FLAG,
    joints_held=FLAG,
    joints_seen=FLAG,
    settings=_record(**{field.name: NUMBER for field in fields(Settings)}),
    parts=_record(**{field.name: FLAG for field in fields(Parts)}),
)
Memory = Any
Leg = Any


def new_memory(parts: Parts, settings: Settings) -> np.ndarray:
    """A filter that has seen nothing, as an array of one record that starts on a cache line."""
    space = np.zeros(MEMORY.itemsize + 64, np.uint8)
    memory = space[-space.ctypes.data % 64 :][: MEMORY.itemsize].view(MEMORY)
    for group, values in (("parts", parts), ("settings", settings)):
        for name, value in asdict(values).items():
            memory[group][name] = value
    memory["quat"] = (1, 0, 0, 0)
    memory["roughness"] = 1.0
    memory["normal"] = (0, 0, 1)
    memory["legs"]["length"] = CALF_LENGTH
    memory["legs"]["torque_t"] = np.nan
    return memory
