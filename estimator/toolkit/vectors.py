"""Vectors and 3 × 3 matrices as tuples, which compile to registers."""

import math

from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array

Vec = tuple[float, float, float]
Mat = tuple[Vec, Vec, Vec]
"""Three columns."""

ZERO = (0.0, 0.0, 0.0)
UP = (0.0, 0.0, 1.0)


@compiled
def get(array: Array, start: int) -> Vec:
    return (array[start], array[start + 1], array[start + 2])


@compiled
def put(array: Array, start: int, v: Vec) -> None:
    array[start], array[start + 1], array[start + 2] = v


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
def mix(a: float, b: float, share: float) -> float:
    """`a` at a share of 0, and `b` at 1."""
    return a + share * (b - a)


@compiled
def flat(a: Vec) -> Vec:
    return (a[0], a[1], 0.0)


@compiled
def at_most(a: Vec, length: float) -> Vec:
    """Shortened to that, if it is longer."""
    return scale(min(1.0, length / (norm(a) + 1e-9)), a)


@compiled
def smoothing(dt: float, time_constant: float) -> float:
    """The share of a new reading that a first-order low-pass takes in."""
    return dt / (dt + time_constant)


@compiled
def within(array: Array, start: int, count: int, limit: float) -> bool:
    """Whether a stretch of numbers is no larger than `limit`. False also for NaN."""
    good = True
    for k in range(start, start + count):
        good &= abs(array[k]) <= limit
    return good
