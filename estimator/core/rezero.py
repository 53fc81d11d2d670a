"""Move a filter's world frame to where the base now is, and to where it now heads. All that was learnt stays."""

from estimator.core.kalman.belief import ATTITUDE, FOOTHOLDS, POSITION, STATES, VELOCITY
from estimator.core.kalman.heading import carry_covariance, write_turn
from estimator.core.memory import Filter, Memory
from estimator.core.odom import restart_odom
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import (
    Quat,
    get_quat,
    put_quat,
    quat_about,
    quat_multiply,
    quat_rotate,
    roll_pitch_yaw,
)
from estimator.toolkit.records import Array
from estimator.toolkit.vectors import UP, ZERO, Vec, add_scaled, cross, get, put, sub


@compiled
def rezero(memory: Memory) -> None:
    f, x = memory.filter, memory.filter.belief.x
    if not f.started:
        return
    f.rezeros += 1
    carry_covariance(f.belief, memory.work.update.correction, memory.work.update.solved)
    quat = get_quat(f.belief.quat)
    origin = sub(get(x, POSITION), quat_rotate(quat, get(memory.setup.robot.imu_position, 0)))
    back = quat_about(UP, -roll_pitch_yaw(quat)[2])
    _move_states(f, origin, back)
    _move_covariance(f, back)
    restart_odom(f.odom, f.belief)
    if memory.setup.refined:
        write_turn(f.belief, f.belief.turn)
    drift = f.drift
    drift.jumped = drift.slid_path = drift.free_path = drift.lost_variance = 0.0
    drift.hidden_rise[:] = 0.0


@compiled
def _move(array: Array, start: int, origin: Vec, back: Quat) -> None:
    put(array, start, quat_rotate(back, sub(get(array, start), origin)))


@compiled
def _turn(vector: Array, back: Quat) -> None:
    _move(vector, 0, ZERO, back)


@compiled
def _move_states(f: Filter, origin: Vec, back: Quat) -> None:
    x, terrain = f.belief.x, f.terrain
    _move(x, POSITION, origin, back)
    _move(x, VELOCITY, ZERO, back)
    put_quat(f.belief.quat, quat_multiply(back, get_quat(f.belief.quat)))
    put_quat(f.rest.quat, quat_multiply(back, get_quat(f.rest.quat)))
    for i in range(4):
        _move(x, FOOTHOLDS + 3 * i, origin, back)
        _move(terrain.anchors, 3 * i, origin, back)
        footing, foothold = f.limbs[i].footing, f.footholds[i]
        for vector in (footing.landing, footing.plunge, footing.velocity, footing.crept, footing.moved):
            _turn(vector, back)
        slip = f.limbs[i].slip
        for vector in (
            slip.offset,
            slip.velocity,
            slip.prompt_velocity,
            slip.force,
            slip.slow_force,
            slip.steady_velocity,
            slip.steady_force,
        ):
            _turn(vector, back)
        _turn(f.limbs[i].resting_foot, back)
        if foothold.known:
            put_quat(foothold.calf_quat, quat_multiply(back, get_quat(foothold.calf_quat)))
    _move(terrain.centre, 0, origin, back)
    _turn(f.grip.misfit, back)
    _turn(terrain.normal, back)
    _turn(terrain.move, back)
    terrain.slope[0], terrain.slope[1], _ = quat_rotate(back, (terrain.slope[0], terrain.slope[1], 0.0))
    f.level.height -= origin[2]
    for pair in range(len(f.pairs.means)):
        _turn(f.pairs.mean_gaps[pair], back)
        for k in range(f.pairs.means.shape[2]):
            _turn(f.pairs.means[pair, :, k], back)


@compiled
def _move_covariance(f: Filter, back: Quat) -> None:
    """P ← C P Cᵀ, where `_move_errors` is C."""
    P = f.belief.P
    for k in range(STATES):
        _move_errors(f, P[k], back)
    for k in range(STATES):
        _move_errors(f, P[:, k], back)
    for i in range(STATES):
        for j in range(i):
            P[i, j] = P[j, i] = (P[i, j] + P[j, i]) / 2
    for k in (POSITION, POSITION + 1, POSITION + 2, ATTITUDE + 2):
        P[k, k] = 1e-10


@compiled
def _move_errors(f: Filter, errors: Array, back: Quat) -> None:
    """The new errors from the old. Those of the position and the heading become the frame's, and so vanish."""
    x, shift, heading = f.belief.x, get(errors, POSITION), errors[ATTITUDE + 2]
    _move(errors, VELOCITY, ZERO, back)
    put(errors, VELOCITY, add_scaled(get(errors, VELOCITY), heading, cross(get(x, VELOCITY), UP)))
    for i in range(4):
        if f.footholds[i].planted:
            k = FOOTHOLDS + 3 * i
            _move(errors, k, shift, back)
            put(errors, k, add_scaled(get(errors, k), heading, cross(sub(get(x, k), get(x, POSITION)), UP)))
    _move(errors, ATTITUDE, ZERO, back)
    put(errors, POSITION, ZERO)
    errors[ATTITUDE + 2] = 0.0
