"""Move a filter's world frame to where the base now is, and to where it now heads. All that was learnt stays."""

import numpy as np

from estimator.core.kalman.belief import ATTITUDE, FOOTHOLDS, POSITION, VELOCITY
from estimator.core.memory import Memory
from estimator.toolkit.quaternions import get_quat, quat_about, quat_multiply, rotation_matrix
from estimator.toolkit.records import Array, first
from estimator.toolkit.rows import ROW_LENGTH
from estimator.toolkit.vectors import UP

_FEET = tuple(range(FOOTHOLDS, FOOTHOLDS + 12, 3))


def rezero(records: Array) -> None:
    memory = first(Memory, records)
    f, x = memory.filter, memory.filter.belief.x
    if not f.started:
        return
    f.rezeros += 1
    body = np.transpose(rotation_matrix(get_quat(f.belief.quat)))
    origin = x[POSITION : POSITION + 3] - body @ memory.setup.robot.imu_position
    back = quat_about(UP, -np.arctan2(body[1, 0], body[0, 0]))
    turn = np.transpose(rotation_matrix(back))
    for point in (*(x[k : k + 3] for k in (POSITION, *_FEET)), *f.terrain.anchors.reshape(4, 3), f.terrain.centre):
        point[:] = turn @ (point - origin)
    vectors = [x[VELOCITY : VELOCITY + 3], f.terrain.normal, f.terrain.move, *f.pairs.mean_gaps]
    for foothold, limb in zip(f.footholds, f.limbs, strict=True):
        footing = limb.footing
        vectors += [footing.landing, footing.plunge, footing.velocity, footing.crept, footing.moved, limb.resting_foot]
        foothold.calf_quat[:] = quat_multiply(back, get_quat(foothold.calf_quat)) if foothold.known else 0.0
    for vector in vectors:
        vector[:] = turn @ vector
    for quat in (f.belief.quat, f.rest.quat):
        quat[:] = quat_multiply(back, get_quat(quat))
    f.terrain.slope[:], f.pairs.means[:] = turn[:2, :2] @ f.terrain.slope, turn @ f.pairs.means
    f.level.height -= origin[2]
    planted = [k for k, foothold in zip(_FEET, f.footholds, strict=True) if foothold.planted]
    change = _errors(x, turn, planted)
    moved = change @ f.belief.P @ change.T
    f.belief.P[:] = (moved + moved.T) / 2
    for k in (POSITION, POSITION + 1, POSITION + 2, ATTITUDE + 2):
        f.belief.P[k, k] = 1e-10
    drift = f.drift
    drift.jumped = drift.path = drift.slid_path = drift.free_path = drift.lost_variance = drift.hidden_rise[:] = 0.0
    drift.heading_variance = 0.0


def _errors(x: Array, turn: Array, planted: list[int]) -> Array:
    """The new errors from the old. Those of the position and the heading become the frame's, and so vanish."""
    change = np.eye(ROW_LENGTH)
    for k in (POSITION, VELOCITY, ATTITUDE, *planted):
        change[k : k + 3, k : k + 3] = turn
    change[VELOCITY : VELOCITY + 3, ATTITUDE + 2] = np.cross(x[VELOCITY : VELOCITY + 3], UP)
    for k in planted:
        change[k : k + 3, ATTITUDE + 2] = np.cross(x[k : k + 3] - x[POSITION : POSITION + 3], UP)
        change[k : k + 3, POSITION : POSITION + 3] = -turn
    change[POSITION : POSITION + 3] = change[ATTITUDE + 2] = 0.0
    return change
