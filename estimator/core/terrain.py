"""The ground under the last four footholds: its normal, and where it is level, a height to hold on to."""

import math

from estimator.core.algebra import UP, clip, get, norm, put, scale
from estimator.core.footholds import forget
from estimator.core.jit import compiled
from estimator.core.memory import FOOTHOLDS, GROUND, STATES, Memory
from estimator.core.update import gated_update, observe_state

LEVEL_SLOPE = 0.03
"""Ground that rises less than this, 1.7° at a roughness of 1, counts as level."""
MAX_SLOPE = 0.4
STEP_HEIGHT = 0.022
"""m. A foothold further than this from the level is on something else."""
MAX_MISSES = 4
"""After that many footholds in a row off the level, or on a slope, the level is given up."""


@compiled
def fit_slope(f: Memory) -> None:
    """The plane that is parallel to both diagonals. A trot lands each diagonal at once, so drift cancels."""
    a, b, c, d = f.legs[0].anchor, f.legs[1].anchor, f.legs[2].anchor, f.legs[3].anchor
    ux, uy, uz = a[0] - d[0], a[1] - d[1], a[2] - d[2]
    vx, vy, vz = b[0] - c[0], b[1] - c[1], b[2] - c[2]
    area = ux * vy - uy * vx
    if area > 0.03:
        for axis, rise in enumerate((uz * vy - uy * vz, ux * vz - uz * vx)):
            f.slope[axis] = clip(rise / area, -MAX_SLOPE, MAX_SLOPE)
    normal = UP if is_level(f) else (-f.slope[0], -f.slope[1], 1.0)
    put(f.normal, 0, scale(1.0 / norm(normal), normal))


@compiled
def coarseness(f: Memory) -> float:
    """Rough odometry cannot make out a gentle slope or a low step. However rough, 4° or 5 cm is not level."""
    return min(f.roughness, 2.2)


@compiled
def is_level(f: Memory) -> bool:
    return math.hypot(f.slope[0], f.slope[1]) < LEVEL_SLOPE * coarseness(f)


@compiled
def begin_level(f: Memory, height: int) -> None:
    """The ground's height becomes a copy of a foothold's."""
    forget(f, GROUND, 1)
    f.x[GROUND] = f.x[height]
    for j in range(STATES):
        f.P[GROUND, j] = f.P[j, GROUND] = f.P[height, j]
    f.P[GROUND, GROUND] = f.P[height, height] + f.settings.ground_noise**2


@compiled
def hold_height(f: Memory, i: int) -> None:
    """On level ground, measure a new foothold as being as high as those before it."""
    height, noise = FOOTHOLDS + 3 * i + 2, f.settings.ground_noise
    level = is_level(f)
    if f.off_level >= MAX_MISSES:
        begin_level(f, height)
    elif not level or abs(f.x[height] - f.x[GROUND]) > STEP_HEIGHT * coarseness(f):
        f.off_level += 1.0
        return
    else:
        observe_state(f, 0, height, f.x[GROUND], noise)
        f.H[0, GROUND] = -1.0 / noise
        gated_update(f, 1, math.inf)
    if level:
        f.off_level = 0.0


@compiled
def survey(f: Memory, i: int) -> None:
    """Once a step, when the foot has settled."""
    for other in range(4):
        if f.legs[other].planted:
            put(f.legs[other].anchor, 0, get(f.x, FOOTHOLDS + 3 * other))
    fit_slope(f)
    if f.parts.level_ground:
        hold_height(f, i)
