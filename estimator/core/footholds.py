"""A foothold's life: planted at touchdown, rolled and loosened through stance, forgotten at lift-off."""

from estimator.core.algebra import (
    add,
    add_scaled,
    cross,
    get,
    get_quat,
    put,
    put_quat,
    quat_difference,
    quat_multiply,
)
from estimator.core.jit import compiled
from estimator.core.kinematics import calf_orientation
from estimator.core.measurement import position_rows
from estimator.core.memory import FOOTHOLDS, STATES, Memory
from estimator.core.update import clear_rows, project
from estimator.robot import FOOT_RADIUS


@compiled
def forget(f: Memory, index: int, count: int) -> None:
    """Take states out of the covariance."""
    for k in range(index, index + count):
        for j in range(STATES):
            f.P[k, j] = f.P[j, k] = 0.0


@compiled
def plant(f: Memory, i: int) -> None:
    """s = p + R fk, with the covariance that this sum has."""
    index = FOOTHOLDS + 3 * i
    forget(f, index, 3)
    clear_rows(f, 0, 3)
    position_rows(f, i, 0, 1.0)
    project(f, 3)
    put(f.x, index, add(get(f.x, index), get(f.residual, 0)))
    for a in range(3):
        for j in range(STATES):
            f.P[index + a, j] = f.P[j, index + a] = f.HP[a, j]
    for a in range(3):
        for b in range(a + 1):
            f.P[index + a, index + b] = f.P[index + b, index + a] = f.HPH[a, b]
        f.P[index + a, index + a] += f.position_noise**2 / f.share


@compiled
def lift(f: Memory, i: int) -> None:
    leg = f.legs[i]
    if leg.planted:
        forget(f, FOOTHOLDS + 3 * i, 3)
    leg.planted, leg.weight, leg.slip = False, 0.0, 0.0


@compiled
def roll(f: Memory, i: int) -> None:
    """A ball's centre moves by θ × r n as it turns through θ. The turn comes from the angles, not from dq."""
    leg, index = f.legs[i], FOOTHOLDS + 3 * i
    calf = quat_multiply(get_quat(f.quat), calf_orientation(get(leg.q, 0)))
    if leg.planted:
        turn = quat_difference(calf, get_quat(leg.calf_quat))
        put(f.x, index, add_scaled(get(f.x, index), FOOT_RADIUS, cross(turn, get(f.normal, 0))))
    put_quat(leg.calf_quat, calf)


@compiled
def loosen(f: Memory, i: int) -> None:
    """The foothold's random walk: none at rest, and more for a foot whose weight says that it slides."""
    s, index = f.settings, FOOTHOLDS + 3 * i
    density = 0.0 if f.still and f.parts.standstill else f.foothold_noise**2
    slip = (s.slip_noise * f.legs[i].slip ** 2) ** 2 if f.parts.weighted_covariance else 0.0
    for a in range(3):
        f.P[index + a, index + a] += (density + slip) * f.joint_dt


@compiled
def move_footholds(f: Memory) -> int:
    """Returns the legs that can be measured now, as bits."""
    ready = 0
    for i in range(4):
        leg = f.legs[i]
        if not (leg.contact and leg.stance_time > f.settings.settle_time):
            lift(f, i)
            continue
        if f.parts.rolling_feet:
            roll(f, i)
        if leg.planted:
            loosen(f, i)
            ready |= 1 << i
        else:
            plant(f, i)
            leg.planted = leg.fresh = True
    return ready
