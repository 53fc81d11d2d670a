"""The state propagation model f, and its Jacobian F. The readings come in with their biases taken out."""

from estimator.core.kalman.belief import ACC_BIAS, ATTITUDE, GYRO_BIAS, POSITION, VELOCITY, Belief
from estimator.core.settings import Settings
from estimator.robot import GRAVITY
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, put_quat, quat_exp, quat_multiply
from estimator.toolkit.records import Array
from estimator.toolkit.vectors import UP, Mat, Vec, add_scaled, apply, get, put, scale, skew


@compiled
def translate(x: Array, rotation: Mat, acc: Vec, dt: float) -> None:
    """Equation (5), rows 1 and 2: p += v δt, and v += (R a + g) δt."""
    put(x, POSITION, add_scaled(get(x, POSITION), dt, get(x, VELOCITY)))
    put(x, VELOCITY, add_scaled(get(x, VELOCITY), dt, add_scaled(apply(rotation, acc), -GRAVITY, UP)))


@compiled
def rotate(quat: Array, gyro: Vec, dt: float) -> None:
    """Equation (5), row 3: q ← q ⊗ Φ(ω δt)."""
    put_quat(quat, quat_multiply(get_quat(quat), quat_exp(scale(dt, gyro))))


@compiled
def translation_jacobian(F: Array, rotation: Mat, acc: Vec, dt: float) -> None:
    """F of equation (21), for `translate`: δp += δt δv, and δv -= δt ([R a]× δθ + R δb_a). F must start at zero."""
    tilt = skew(scale(dt, apply(rotation, acc)))
    for a in range(3):
        F[POSITION + a, POSITION + a], F[POSITION + a, VELOCITY + a], F[VELOCITY + a, VELOCITY + a] = 1.0, dt, 1.0
        put(F[VELOCITY + a], ATTITUDE, tilt[a])  # A column of [u]× is a row of -[u]×.
        put(F[VELOCITY + a], ACC_BIAS, scale(-dt, (rotation[0][a], rotation[1][a], rotation[2][a])))


@compiled
def rotation_jacobian(F: Array, rotation: Mat, dt: float) -> None:
    """F of equation (21), for `rotate`: δθ -= δt R δb_ω."""
    for a in range(3):
        F[ATTITUDE + a, ATTITUDE + a] = 1.0
        put(F[ATTITUDE + a], GYRO_BIAS, scale(-dt, (rotation[0][a], rotation[1][a], rotation[2][a])))


@compiled
def add_process_noise(belief: Belief, settings: Settings, gyro_noise: float, dt: float) -> None:
    """Q of equation (21), for the noise in equations (2) and (3)."""
    for k in range(3):
        belief.P[VELOCITY + k, VELOCITY + k] += settings.acc_noise**2 * dt
        belief.P[ATTITUDE + k, ATTITUDE + k] += gyro_noise**2 * dt
        belief.P[GYRO_BIAS + k, GYRO_BIAS + k] += settings.gyro_bias_noise**2 * dt
        belief.P[ACC_BIAS + k, ACC_BIAS + k] += settings.acc_bias_noise**2 * dt
