"""The measurement model h, and its Jacobian H: a stance foot's motion, by kinematics and by the state."""

from estimator.core.kalman.belief import ATTITUDE, FOOTHOLDS, POSITION, VELOCITY
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array
from estimator.toolkit.vectors import Mat, Vec, add, apply, cross, get, put, scale, skew, sub


@compiled
def position_residual(x: Array, foot: Vec, i: int) -> Vec:
    """Equation (9), upper half: R fk - (s - p), which is (6) less (7). `foot` is R fk."""
    return sub(foot, sub(get(x, FOOTHOLDS + 3 * i), get(x, POSITION)))


@compiled
def leg_velocity(rotation: Mat, foot: Vec, foot_velocity: Vec, gyro: Vec) -> Vec:
    """Equation (8), first line: R (J dφ + ω × fk)."""
    return apply(rotation, add(foot_velocity, cross(gyro, foot)))


@compiled
def velocity_residual(x: Array, velocity: Vec, slide: Vec) -> Vec:
    """Equation (9), lower half: `leg_velocity` - (ds/dt - v). `slide` is ds/dt, which the paper takes for zero."""
    return sub(velocity, sub(slide, get(x, VELOCITY)))


@compiled
def position_jacobian(H: Array, first: int, foot: Vec, i: int, k: float) -> None:
    """H of equation (21), for `position_residual`: three rows, times k."""
    lever = skew(scale(k, foot))
    for a in range(3):
        H[first + a, POSITION + a], H[first + a, FOOTHOLDS + 3 * i + a] = k, -k
        put(H[first + a], ATTITUDE, lever[a])  # A column of [u]× is a row of -[u]×.


@compiled
def velocity_jacobian(H: Array, first: int, velocity: Vec, k: float) -> None:
    """H of equation (21), for `velocity_residual`: three rows, times k."""
    lever = skew(scale(k, velocity))
    for a in range(3):
        H[first + a, VELOCITY + a] = k
        put(H[first + a], ATTITUDE, lever[a])
