"""The state as users get it: the base's, not the IMU's."""

import math
from typing import Annotated

from estimator.core.kalman.belief import ACC_BIAS, ATTITUDE, FOOTHOLDS, GYRO_BIAS, POSITION, REPORTED, VELOCITY
from estimator.core.memory import Filter, Setup
from estimator.core.refinements.compliance import JOINTS
from estimator.core.refinements.drift import ZERO_TILT, unseen_covariance
from estimator.core.refinements.grip import friction
from estimator.core.refinements.inertial import corrected_gyro
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, put_quat, quat_product, quat_rotate, rotation_matrix
from estimator.toolkit.records import Array, Quaternion, Record, Vector, dtype_of
from estimator.toolkit.vectors import ZERO, Mat, apply, clip, cross, get, put, sub

CoarseVector = Annotated[Array, 3, "f4"]
"""Single precision is ample for these, and an hour of them must fit in memory."""


class Output(Record):
    """The record behind a `State`, with the same fields."""

    t: float
    position: Vector
    velocity: Vector
    quat_wxyz: Quaternion
    angular_velocity: Vector
    calf_length: Annotated[Array, 4]
    weight: Annotated[Array, 4]
    gyro_bias: CoarseVector
    acc_bias: CoarseVector
    footholds: Annotated[Array, (4, 3), "f4"]
    position_std: CoarseVector
    velocity_std: CoarseVector
    attitude_std: CoarseVector
    contact: Annotated[Array, 4, "u1"]
    status: Annotated[int, (), "u1"]
    joint_compliance: Vector
    height: float
    rezeros: int
    slip_speed: Annotated[Array, 4, "f4"]
    friction: float
    odom_position: Vector
    odom_quat_wxyz: Quaternion
    dead_joints: int


OUTPUT = dtype_of(Output)


@compiled
def ground_height(setup: Setup, f: Filter, rotation: Mat) -> float:
    """Under the feet, where they stand or last stood. Until one has, under the lowest."""
    total, count, lowest = 0.0, 0, math.inf
    for i in range(4):
        if f.footholds[i].known:
            total, count = total + f.belief.x[FOOTHOLDS + 3 * i + 2] - setup.robot.legs[i].foot_radius, count + 1
    if count:
        return total / count
    for i in range(4):
        lowest = min(lowest, apply(rotation, get(f.limbs[i].leg.foot, 0))[2] - setup.robot.legs[i].foot_radius)
    return f.belief.x[POSITION + 2] + lowest


@compiled
def write_state(setup: Setup, f: Filter, t: float, out: Output) -> None:
    x, P, lever = f.belief.x, f.belief.P, get(setup.robot.imu_position, 0)
    rotation = rotation_matrix(get_quat(f.belief.quat))
    rate = corrected_gyro(x, get(f.imu.gyro, 0), f.imu.turn_rate)
    unseen = unseen_covariance(f.drift, f.belief, setup.settings.scale_std)
    out.t = t if math.isfinite(t) else f.clock.t
    put(out.position, 0, sub(get(x, POSITION), apply(rotation, lever)) if f.started else ZERO)
    put(out.velocity, 0, sub(get(x, VELOCITY), apply(rotation, cross(rate, lever))))
    put_quat(out.quat_wxyz, get_quat(f.belief.quat))
    put(out.angular_velocity, 0, rate)
    odom_quat = quat_product(get_quat(f.odom.from_world), get_quat(f.belief.quat))
    put(out.odom_position, 0, sub(get(f.odom.position, 0), quat_rotate(odom_quat, lever)) if f.started else ZERO)
    put_quat(out.odom_quat_wxyz, odom_quat)
    for k in range(3):
        out.joint_compliance[k] = f.pairs.gains[JOINTS + k]
        out.gyro_bias[k] = x[GYRO_BIAS + k]
        out.acc_bias[k] = x[ACC_BIAS + k]
        out.position_std[k] = math.sqrt(max(P[POSITION + k, POSITION + k], 0.0) + unseen[k][k])
        out.velocity_std[k] = math.sqrt(max(P[VELOCITY + k, VELOCITY + k], 0.0))
        out.attitude_std[k] = math.sqrt(max(P[ATTITUDE + k, ATTITUDE + k], 0.0) + (ZERO_TILT**2 if k < 2 else 0.0))
    since_legs = clip(f.joints.t - f.noise.t, 0.0, 0.004)
    for i in range(4):
        out.calf_length[i] = f.limbs[i].calf.length + since_legs * f.limbs[i].calf.rate
        out.weight[i] = f.footholds[i].weight * (1.0 - f.limbs[i].slip.freedom)
        out.slip_speed[i] = f.limbs[i].slip.speed if f.limbs[i].leg.contact else 0.0
        out.contact[i] = f.limbs[i].leg.contact
        for k in range(3):
            out.footholds[i, k] = x[FOOTHOLDS + 3 * i + k]
    out.friction = friction(f.grip)
    out.rezeros, out.dead_joints = f.rezeros, f.dead.bits
    out.status = f.trust.status
    out.height = out.position[2] - ground_height(setup, f, rotation) if f.joints.seen else 0.0


@compiled
def write_covariance(setup: Setup, f: Filter, covariance: Array) -> None:
    for i in range(REPORTED):
        for j in range(0, REPORTED, 3):
            put(covariance[i], j, get(f.belief.P[i], j))
    unseen = unseen_covariance(f.drift, f.belief, setup.settings.scale_std)
    for i in range(3):
        for j in range(3):
            covariance[POSITION + i, POSITION + j] += unseen[i][j]
    for k in (ATTITUDE, ATTITUDE + 1):
        covariance[k, k] += ZERO_TILT**2
