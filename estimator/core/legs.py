"""Read the joints: each leg's geometry, the force on its foot, its load, and whether it is in contact."""

import math

from estimator.core import reading, status
from estimator.core.algebra import (
    UP,
    ZERO,
    Vec,
    add_scaled,
    apply,
    clip,
    dot,
    get,
    put,
    scale,
    smoothing,
    sub,
)
from estimator.core.calves import LONGEST, SHORTEST, track_compliance, track_length
from estimator.core.force_sensor import compare, force_without_torques
from estimator.core.guard import JOINT_TIMEOUT, MAX_DQ, MAX_FORCE, MAX_TAU, within
from estimator.core.jit import compiled
from estimator.core.kinematics import LegPose, calf_spin, leg_pose, point_jacobian
from estimator.core.measurement import calf_length
from estimator.core.memory import CALF_LAG, Leg, Memory
from estimator.core.statics import compensated_torque, ground_force
from estimator.robot import CALF_LENGTH, IMU_POSITION

FORCE_SMOOTHING = 0.004
"""s."""
RESTING_FORCE = 10.0
"""N. A foot that is not moving is in contact under a lighter load."""
MAX_LOAD = 400.0


@compiled
def learn_dq_gain(f: Memory) -> float:
    """How much faster dq reads than q changes: 1.07 on one robot."""
    if f.parts.sensor_model and f.joint_dt < 0.03 and not f.still and within(f.reading, reading.DQ, 12, MAX_DQ):
        keep = 1.0 - smoothing(f.joint_dt, 10.0)
        f.dq_moment *= keep
        f.step_moment *= keep
        for i in range(4):
            mean = scale(0.5, add_scaled(get(f.reading, reading.DQ + 3 * i), 1.0, get(f.legs[i].dq, 0)))
            f.dq_moment += dot(mean, mean) * f.joint_dt
            f.step_moment += dot(mean, sub(get(f.reading, reading.Q + 3 * i), get(f.legs[i].q, 0)))
    return clip((f.dq_moment + 5.0) / (max(f.step_moment, 0.0) + 5.0), 0.8, 1.25)


@compiled
def joint_speeds(f: Memory, i: int) -> tuple[Vec, Vec]:
    """dq and ddq. Where dq is missing, the change in q stands in."""
    leg, dq_gain, rate = f.legs[i], f.dq_gain, 1.0 / max(f.joint_dt, 1e-3)
    q, dq = get(f.reading, reading.Q + 3 * i), get(f.reading, reading.DQ + 3 * i)
    if not within(f.reading, reading.DQ + 3 * i, 3, MAX_DQ):
        dq = scale(rate * dq_gain, sub(q, get(leg.q, 0)))
    ddq = scale(rate / dq_gain, sub(dq, get(leg.dq, 0)))
    if f.joint_dt > JOINT_TIMEOUT:
        put(leg.mean_q, 0, q)
    put(leg.q, 0, q)
    put(leg.dq, 0, dq)
    return scale(1.0 / dq_gain, dq), ddq


@compiled
def follow_load(f: Memory, leg: Leg, axial: float, dt: float) -> None:
    """A spring-damper's compression is its compliance times the load, low-passed. Also track ∂load/∂log(lag)."""
    lag = math.exp(clip(f.x[CALF_LAG], -7.0, -3.0))
    k = 1.0 - math.exp(-dt / lag)
    step = clip(axial, -MAX_LOAD, MAX_LOAD) - leg.load
    leg.load_by_lag = (1.0 - k) * (leg.load_by_lag - step * dt / lag)
    leg.load += k * step
    leg.load_rate = k * step / max(dt, 1e-3)


@compiled
def feel_ground(f: Memory, i: int, pose: LegPose, dq: Vec, ddq: Vec, dt: float) -> None:
    """The force on the foot from the torques, or else from its sensor; then the parameter filter."""
    leg, value = f.legs[i], f.reading[reading.FOOT_FORCE + i]
    has_sensor = abs(value) <= MAX_FORCE
    force = get(leg.force, 0)
    if within(f.reading, reading.TAU + 3 * i, 3, MAX_TAU):
        raw = get(f.reading, reading.TAU + 3 * i)
        torque = compensated_torque(i, pose, raw, get(f.acc, 0), dq, ddq)
        length = clip(calf_length(f, f.x, i), SHORTEST, LONGEST)
        force = ground_force(pose, CALF_LENGTH if f.parts.literal_statics else length, torque)
        leg.torque_t = f.t
        if has_sensor:
            compare(leg.sensor, value, force[2], dt)
            if f.parts.literal_statics:
                track_length(f, leg, pose, raw, value, dt)
            elif f.parts.compensated_statics:
                track_compliance(f, leg, pose, torque, value, dt)
    elif abs(f.t - leg.torque_t) < JOINT_TIMEOUT:
        f.status |= status.BAD_SAMPLE
    else:
        force = scale(force_without_torques(leg.sensor, value, dt), UP) if has_sensor else ZERO
    put(leg.force, 0, force)
    leg.force_up += smoothing(dt, FORCE_SMOOTHING) * (force[2] - leg.force_up)
    if f.still:  # Noise on a constant load would teach the filter that the calf is rigid.
        leg.load_rate = 0.0
    else:
        follow_load(f, leg, -dot(force, pose.calf_axis), dt)


@compiled
def detect_contact(f: Memory, leg: Leg, dt: float) -> None:
    """A threshold on the force along the body's z, with hysteresis."""
    threshold = RESTING_FORCE if f.still else f.settings.contact_force
    leg.contact = leg.force_up > threshold * (f.settings.release_share if leg.contact else 1.0)
    leg.stance_time = leg.stance_time + dt if leg.contact else 0.0


@compiled
def read_legs(f: Memory) -> None:
    f.dq_gain, dt = learn_dq_gain(f), min(f.joint_dt, JOINT_TIMEOUT)
    for i in range(4):
        leg = f.legs[i]
        dq, ddq = joint_speeds(f, i)
        pose = leg_pose(i, get(leg.q, 0))
        put(leg.knee, 0, sub(pose.knee, IMU_POSITION))
        put(leg.calf_axis, 0, pose.calf_axis)
        put(leg.knee_velocity, 0, apply(point_jacobian(pose, pose.knee), dq))
        put(leg.calf_spin, 0, calf_spin(pose, dq))
        feel_ground(f, i, pose, dq, ddq, dt)
        detect_contact(f, leg, dt)
