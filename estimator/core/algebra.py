"""Vectors, rotation matrices and quaternions as tuples, which compile to registers."""

import math
from typing import Any

from estimator.core.jit import compiled

Vec = tuple[float, float, float]
Mat = tuple[Vec, Vec, Vec]
"""Three columns."""
Quat = tuple[float, float, float, float]
"""w, x, y, z."""
Array = Any
"""A NumPy array, or an array field of a record."""

ZERO = (0.0, 0.0, 0.0)
FORWARD = (1.0, 0.0, 0.0)
UP = (0.0, 0.0, 1.0)


@compiled
def get(array: Array, start: int) -> Vec:
    return (array[start], array[start + 1], array[start + 2])


@compiled
def put(array: Array, start: int, v: Vec) -> None:
    array[start], array[start + 1], array[start + 2] = v


@compiled
def get_quat(array: Array) -> Quat:
    return (array[0], array[1], array[2], array[3])


@compiled
def put_quat(array: Array, q: Quat) -> None:
    array[0], array[1], array[2], array[3] = q


@compiled
def add(a: Vec, b: Vec) -> Vec:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


@compiled
def sub(a: Vec, b: Vec) -> Vec:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


@compiled
def scale(k: float, a: Vec) -> Vec:
    return (k * a[0], k * a[1], k * a[2])


@compiled
def add_scaled(a: Vec, k: float, b: Vec) -> Vec:
    """a + k b."""
    return (a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2])


@compiled
def dot(a: Vec, b: Vec) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@compiled
def norm(a: Vec) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


@compiled
def cross(a: Vec, b: Vec) -> Vec:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


@compiled
def apply(m: Mat, v: Vec) -> Vec:
    """M v."""
    a, b, c = m
    return (
        a[0] * v[0] + b[0] * v[1] + c[0] * v[2],
        a[1] * v[0] + b[1] * v[1] + c[1] * v[2],
        a[2] * v[0] + b[2] * v[1] + c[2] * v[2],
    )


@compiled
def apply_transposed(m: Mat, v: Vec) -> Vec:
    """Mᵀ v."""
    return (dot(m[0], v), dot(m[1], v), dot(m[2], v))


@compiled
def inverse_transposed(m: Mat) -> Mat:
    """M⁻ᵀ, fading to zero where M is singular."""
    first = cross(m[1], m[2])
    determinant = dot(m[0], first)
    k = determinant / (determinant * determinant + 1e-18)
    return (scale(k, first), scale(k, cross(m[2], m[0])), scale(k, cross(m[0], m[1])))


@compiled
def skew(v: Vec) -> Mat:
    """[v]×, so that [v]× u = v × u."""
    return ((0.0, v[2], -v[1]), (-v[2], 0.0, v[0]), (v[1], -v[0], 0.0))


@compiled
def clip(value: float, low: float, high: float) -> float:
    return low if value < low else (high if value > high else value)


@compiled
def smoothing(dt: float, time_constant: float) -> float:
    """The share of a new reading that a first-order low-pass takes in."""
    return dt / (dt + time_constant)


@compiled
def quat_multiply(a: Quat, b: Quat) -> Quat:
    """a ⊗ b, normalised."""
    w = a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3]
    x = a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2]
    y = a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1]
    z = a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0]
    k = 1.0 / math.sqrt(w * w + x * x + y * y + z * z)
    return (k * w, k * x, k * y, k * z)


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


@compiled
def quat_difference(a: Quat, b: Quat) -> Vec:
    """The rotation vector that turns b into a, in the frame that both rotate into: log(a ⊗ b⁻¹)."""
    w, x, y, z = quat_multiply(a, (b[0], -b[1], -b[2], -b[3]))
    sine = norm((x, y, z))
    k = 2.0 * math.atan2(sine, abs(w)) / sine if sine > 1e-9 else 2.0
    return scale(k if w >= 0.0 else -k, (x, y, z))


@compiled
def rotation_matrix(q: Quat) -> Mat:
    w, x, y, z = q
    return (
        (1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y + w * z), 2.0 * (x * z - w * y)),
        (2.0 * (x * y - w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z + w * x)),
        (2.0 * (x * z + w * y), 2.0 * (y * z - w * x), 1.0 - 2.0 * (x * x + y * y)),
    )
