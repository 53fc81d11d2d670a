"""What a walking policy sees and does, alike in training and in use: `Go2Walk-v1`'s observation and its PD loop."""

import math

from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, rotation_matrix
from estimator.toolkit.records import Array
from estimator.toolkit.vectors import apply_transposed, get, put

STEP = 0.02
"""s between actions."""
PERIOD = 0.4
"""s, of the gait clock."""
STANDING = 0.1
"""In Unitree's deployer, a command with a smaller norm stops that clock."""
NEUTRAL = (0.0, 0.8, -1.5)
ACTION_SCALE = 0.6
"""rad from `NEUTRAL`, for an action of 1."""
STIFFNESS, DAMPING = 50.0, 1.2
"""N·m/rad and N·m·s/rad, on the joint readings at 500 Hz."""
OBSERVATIONS = 50
BOUND = 100.0


@compiled
def joint_targets(action: Array, targets: Array) -> None:
    for k in range(12):
        targets[k] = NEUTRAL[k % 3] + ACTION_SCALE * action[k]


@compiled
def observe(
    out: Array,
    quat: Array,
    velocity: Array,
    rate: Array,
    q: Array,
    dq: Array,
    action: Array,
    command: Array,
    phase: float,
) -> None:
    """Body velocity, angular velocity, gravity's direction, joint offsets and speeds, last action, command, clock."""
    rotation = rotation_matrix(get_quat(quat))
    put(out, 0, apply_transposed(rotation, get(velocity, 0)))
    put(out, 3, get(rate, 0))
    put(out, 6, apply_transposed(rotation, (0.0, 0.0, -1.0)))
    for k in range(12):
        out[9 + k], out[21 + k], out[33 + k] = q[k] - NEUTRAL[k % 3], dq[k], action[k]
    put(out, 45, get(command, 0))
    out[48], out[49] = math.sin(2.0 * math.pi * phase), math.cos(2.0 * math.pi * phase)
    for k in range(OBSERVATIONS):
        out[k] = min(max(out[k], -BOUND), BOUND)
