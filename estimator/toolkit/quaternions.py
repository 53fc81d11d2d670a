"""Rotations as quaternions, in tuples of w, x, y, z."""

import math

import numpy as np

from estimator.toolkit.jit import compiled, inlined
from estimator.toolkit.records import Array
from estimator.toolkit.vectors import Mat, Vec, add, add_scaled, cross, dot, norm, scale

Quat = tuple[float, float, float, float]


@compiled
def get_quat(array: Array) -> Quat:
    return (array[0], array[1], array[2], array[3])


@compiled
def put_quat(array: Array, q: Quat) -> None:
    array[0], array[1], array[2], array[3] = q


@compiled
def quat_product(a: Quat, b: Quat) -> Quat:
    """a ⊗ b."""
    return (
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    )


@compiled
def quat_multiply(a: Quat, b: Quat) -> Quat:
    """a ⊗ b, normalised."""
    w, x, y, z = quat_product(a, b)
    k = 1.0 / math.sqrt(w * w + x * x + y * y + z * z)
    return (k * w, k * x, k * y, k * z)


@compiled
def quat_about(axis: Vec, angle: float) -> Quat:
    """A turn about a unit axis."""
    sine = np.sin(0.5 * angle)
    return (np.cos(0.5 * angle), sine * axis[0], sine * axis[1], sine * axis[2])


@compiled
def quat_rotate(q: Quat, v: Vec) -> Vec:
    axis = (q[1], q[2], q[3])
    twice = scale(2.0, cross(axis, v))
    return add(add_scaled(v, q[0], twice), cross(axis, twice))


@compiled
def quat_exp(v: Vec) -> Quat:
    """The paper's Φ: a rotation vector as a quaternion."""
    squared = dot(v, v)
    if squared < 1e-4:
        w = 1.0 - squared / 8.0 + squared * squared / 384.0
        k = 0.5 - squared / 48.0 + squared * squared / 3840.0
    else:
        angle = math.sqrt(squared)
        w, k = math.cos(0.5 * angle), math.sin(0.5 * angle) / angle
    return (w, k * v[0], k * v[1], k * v[2])


@inlined
def quat_difference(a: Quat, b: Quat) -> Vec:
    """The rotation vector that turns b into a, in the frame that both rotate into: log(a ⊗ b⁻¹)."""
    w, x, y, z = quat_multiply(a, quat_conjugate(b))
    sine = norm((x, y, z))
    if sine < 0.02:  # The series of 2 asin(s) / s is exact to rounding here, and quicker.
        squared = sine * sine
        k = 2.0 + squared * (1.0 / 3.0 + squared * (3.0 / 20.0 + squared * 5.0 / 56.0))
    else:
        k = 2.0 * math.atan2(sine, abs(w)) / sine
    return scale(k if w >= 0.0 else -k, (x, y, z))


@compiled
def rotation_matrix(q: Quat) -> Mat:
    w, x, y, z = q
    return (
        (1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y + w * z), 2.0 * (x * z - w * y)),
        (2.0 * (x * y - w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z + w * x)),
        (2.0 * (x * z + w * y), 2.0 * (y * z - w * x), 1.0 - 2.0 * (x * x + y * y)),
    )


@compiled
def quat_conjugate(q: Quat) -> Quat:
    return (q[0], -q[1], -q[2], -q[3])


@compiled
def roll_pitch_yaw(quat: Quat) -> Vec:
    w, x, y, z = quat
    pitch = math.asin(min(max(2 * (w * y - z * x), -1.0), 1.0))
    roll = math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
    return roll, pitch, math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
