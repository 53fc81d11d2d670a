"""Start from the first sample, whether the robot is lying, standing or in mid-stride."""

import math

from estimator.core import reading
from estimator.core.algebra import apply, get, get_quat, norm, put, put_quat, quat_exp, quat_multiply, rotation_matrix
from estimator.core.jit import compiled
from estimator.core.memory import (
    ACC_BIAS,
    ATTITUDE,
    CALF_LAG,
    COMPLIANCE,
    GYRO_BIAS,
    POSITION,
    VELOCITY,
    YAW_GAIN,
    Memory,
)
from estimator.core.recovery import FORCED_TIME
from estimator.robot import CALF_LENGTH, GRAVITY, IMU_POSITION

GYRO_BIAS_STD = 0.01
ACC_BIAS_STD = (0.08, 0.08, 0.3)
"""m/s². A GO2 reads about 0.28 low along its z axis."""
COMPLIANCE_STD = 1e-4
"""m/N, around rigid."""
CALF_LAG_TIME, CALF_LAG_STD = 0.01, 0.7
FORCE_GAIN_STD = 0.002


@compiled
def looks_quiet(f: Memory) -> bool:
    """Whether one sample looks like rest, so that its accelerometer shows which way is up."""
    quiet = norm(get(f.gyro, 0)) < 0.1 and abs(norm(get(f.acc, 0)) - GRAVITY) < 0.8
    for k in range(12):
        quiet &= not abs(f.reading[reading.DQ + k]) > 0.5
    return quiet


@compiled
def start(f: Memory) -> None:
    """The base starts at the origin, heading along x. In motion, level is a better guess than the accelerometer."""
    f.t = f.joint_t = f.reading[reading.TIME]
    f.stray_t = math.nan
    gyro, acc = get(f.reading, reading.GYRO), get(f.reading, reading.ACC)
    put(f.gyro, 0, gyro)
    put(f.acc, 0, acc)
    put(f.mean_acc, 0, acc)
    quiet = looks_quiet(f)
    if quiet:
        roll, pitch = math.atan2(acc[1], acc[2]), math.atan2(-acc[0], math.hypot(acc[1], acc[2]))
        put_quat(f.quat, quat_multiply(quat_exp((0.0, pitch, 0.0)), quat_exp((roll, 0.0, 0.0))))
    put(f.x, POSITION, apply(rotation_matrix(get_quat(f.quat)), IMU_POSITION))
    for k in range(3):
        f.P[POSITION + k, POSITION + k] = 1e-10
        f.P[VELOCITY + k, VELOCITY + k] = 0.3**2 if quiet else 1.0
        f.P[ATTITUDE + k, ATTITUDE + k] = 1e-10 if k == 2 else (0.05 if quiet else 0.15) ** 2
        f.P[GYRO_BIAS + k, GYRO_BIAS + k] = GYRO_BIAS_STD**2
        f.P[ACC_BIAS + k, ACC_BIAS + k] = ACC_BIAS_STD[k] ** 2
    if f.parts.sensor_model:
        f.P[YAW_GAIN, YAW_GAIN] = f.settings.gyro_gain_std**2
    start_calves(f)
    f.started = True
    f.off_level = math.inf
    f.forced_time = FORCED_TIME


@compiled
def start_calves(f: Memory) -> None:
    f.x[CALF_LAG] = math.log(CALF_LAG_TIME)
    if f.parts.compliance_from_motion:
        f.P[CALF_LAG, CALF_LAG] = CALF_LAG_STD**2
    for i in range(4):
        leg = f.legs[i]
        leg.sensor.floor = 20.0
        if f.parts.compliance_from_motion or f.parts.compensated_statics:
            f.P[COMPLIANCE + i, COMPLIANCE + i] = COMPLIANCE_STD**2
        leg.calf[0], leg.calf[1] = (CALF_LENGTH if f.parts.literal_statics else 0.0), 1.0
        leg.calf_covariance[0, 0] = 0.005**2 if f.parts.literal_statics else COMPLIANCE_STD**2
        leg.calf_covariance[1, 1] = 0.0 if f.parts.literal_statics else FORCE_GAIN_STD**2
