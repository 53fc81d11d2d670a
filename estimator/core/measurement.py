"""The measurement model h: a stance foot's position and velocity, by kinematics and by the state."""

from estimator.core.algebra import (
    Array,
    Mat,
    Vec,
    add,
    add_scaled,
    apply,
    apply_transposed,
    cross,
    get,
    get_quat,
    put,
    rotation_matrix,
    scale,
    skew,
    sub,
)
from estimator.core.jit import compiled
from estimator.core.memory import (
    ATTITUDE,
    CALF_LAG,
    COMPLIANCE,
    FOOTHOLDS,
    GYRO_BIAS,
    LEG_ROWS,
    POSITION,
    VELOCITY,
    Memory,
)
from estimator.core.update import clear_rows
from estimator.robot import FOOT_RADIUS


@compiled
def calf_length(f: Memory, x: Array, i: int) -> float:
    """l = l₀ - c F. Compliance stays zero in a filter that does not estimate it."""
    return f.legs[i].length - x[COMPLIANCE + i] * f.legs[i].load


@compiled
def foot_from_imu(f: Memory, x: Array, i: int) -> Vec:
    return add_scaled(get(f.legs[i].knee, 0), calf_length(f, x, i), get(f.legs[i].calf_axis, 0))


@compiled
def body_rate(f: Memory, x: Array) -> Vec:
    """The paper leaves the gyro's bias in the leg's velocity."""
    return sub(get(f.gyro, 0), get(x, GYRO_BIAS)) if f.parts.sensor_model else get(f.gyro, 0)


@compiled
def position_residual(f: Memory, x: Array, rotation: Mat, i: int) -> Vec:
    """R fk - (s - p)."""
    return sub(apply(rotation, foot_from_imu(f, x, i)), sub(get(x, FOOTHOLDS + 3 * i), get(x, POSITION)))


@compiled
def leg_velocity(f: Memory, x: Array, rotation: Mat, i: int) -> Vec:
    """R (J dq + ω × fk), with the calf's own change of length.

    The calf enters through `f.x`, as a known input: differences of load are too noisy to learn compliance from.
    """
    leg = f.legs[i]
    axis = get(leg.calf_axis, 0)
    velocity = add_scaled(get(leg.knee_velocity, 0), calf_length(f, f.x, i), cross(get(leg.calf_spin, 0), axis))
    velocity = add_scaled(velocity, -f.x[COMPLIANCE + i] * leg.load_rate, axis)
    return apply(rotation, add(velocity, cross(body_rate(f, x), foot_from_imu(f, f.x, i))))


@compiled
def rolling_velocity(f: Memory, i: int) -> Vec:
    """The paper's ds/dt: zero for a point foot, and ω_calf × r n for a ball that rolls. Also a known input."""
    spin = apply(rotation_matrix(get_quat(f.quat)), add(get(f.legs[i].calf_spin, 0), body_rate(f, f.x)))
    return scale(FOOT_RADIUS if f.parts.rolling_feet else 0.0, cross(spin, get(f.normal, 0)))


@compiled
def velocity_residual(f: Memory, x: Array, rotation: Mat, i: int) -> Vec:
    """R (J dq + ω × fk) - (ds/dt - v): the speed at which the foot seems to slide."""
    return sub(leg_velocity(f, x, rotation, i), sub(rolling_velocity(f, i), get(x, VELOCITY)))


@compiled
def position_rows(f: Memory, i: int, first: int, k: float) -> None:
    """Three rows of the residual and of H, times k."""
    leg, H, rotation = f.legs[i], f.H, rotation_matrix(get_quat(f.quat))
    put(f.residual, first, scale(k, position_residual(f, f.x, rotation, i)))
    lever = skew(scale(k, apply(rotation, foot_from_imu(f, f.x, i))))
    axis = scale(k, apply(rotation, get(leg.calf_axis, 0)))
    for a in range(3):
        row = first + a
        H[row, POSITION + a] = k
        H[row, FOOTHOLDS + 3 * i + a] = -k
        put(H[row], ATTITUDE, lever[a])  # A column of [u]× is a row of -[u]×.
        if f.parts.compliance_from_motion:
            H[row, COMPLIANCE + i] = -axis[a] * leg.load
            H[row, CALF_LAG] = -axis[a] * f.x[COMPLIANCE + i] * leg.load_by_lag


@compiled
def velocity_rows(f: Memory, i: int, first: int, k: float) -> None:
    H, rotation = f.H, rotation_matrix(get_quat(f.quat))
    put(f.residual, first, scale(k, velocity_residual(f, f.x, rotation, i)))
    lever = skew(scale(k, leg_velocity(f, f.x, rotation, i)))
    foot = skew(scale(-k, apply(rotation, foot_from_imu(f, f.x, i))))
    for a in range(3):
        row = first + a
        H[row, VELOCITY + a] = k
        put(H[row], ATTITUDE, lever[a])
        if f.parts.sensor_model:
            put(H[row], GYRO_BIAS, apply_transposed(rotation, foot[a]))  # R [fk]× = [R fk]× R.


@compiled
def stack_legs(f: Memory, group: int) -> int:
    """Fill the whitened rows of the legs whose bits are set in `group`, and return how many rows that is."""
    rows = 0
    for i in range(4):
        if group >> i & 1:
            clear_rows(f, rows, LEG_ROWS)
            position_rows(f, i, rows, 1.0 / f.position_noise)
            velocity_rows(f, i, rows + 3, 1.0 / f.velocity_noise)
            rows += LEG_ROWS
    return rows
