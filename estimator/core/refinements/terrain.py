"""The ground under the last four footholds: its normal, and where it is level, a height to hold on to."""

import math
from typing import Annotated

from estimator.core.paper.belief import FOOTHOLDS, GROUND, STATES, Belief, forget
from estimator.core.paper.update import Update, gated_update, observe_state
from estimator.core.refinements.footholds import Foothold
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array, PerLeg, Record, Vector
from estimator.toolkit.vectors import UP, clip, get, norm, put, scale

LEVEL_SLOPE = 0.03
"""Ground that rises less than this, 1.7° at a roughness of 1, counts as level."""
MAX_SLOPE = 0.4
STEP_HEIGHT = 0.022
"""m. A foothold further than this from the level is on something else."""
MAX_MISSES = 4
"""After that many footholds in a row off the level, or on a slope, the level is given up."""


class Terrain(Record):
    anchors: Annotated[Array, (4, 3)]
    """Each leg's last surveyed foothold."""
    normal: Vector
    slope: Annotated[Array, 2]
    off_level: float
    """Footholds in a row that missed the level."""


@compiled
def start_terrain(terrain: Terrain) -> None:
    terrain.normal[2], terrain.off_level = 1.0, math.inf


@compiled
def coarseness(roughness: float) -> float:
    """Rough odometry cannot make out a gentle slope or a low step. However rough, 4° or 5 cm is not level."""
    return min(roughness, 2.2)


@compiled
def is_level(terrain: Terrain, roughness: float) -> bool:
    return math.hypot(terrain.slope[0], terrain.slope[1]) < LEVEL_SLOPE * coarseness(roughness)


@compiled
def survey(terrain: Terrain, belief: Belief, footholds: PerLeg[Foothold], roughness: float, size: float) -> None:
    """Fit the plane that is parallel to both diagonals. A trot lands each diagonal at once, so drift cancels."""
    for i in range(4):
        if footholds[i].planted:
            put(terrain.anchors[i], 0, get(belief.x, FOOTHOLDS + 3 * i))
    a, b, c, d = terrain.anchors[0], terrain.anchors[1], terrain.anchors[2], terrain.anchors[3]
    ux, uy, uz = a[0] - d[0], a[1] - d[1], a[2] - d[2]
    vx, vy, vz = b[0] - c[0], b[1] - c[1], b[2] - c[2]
    area = ux * vy - uy * vx
    if area > 0.03 * size**2:
        for axis, rise in enumerate((uz * vy - uy * vz, ux * vz - uz * vx)):
            terrain.slope[axis] = clip(rise / area, -MAX_SLOPE, MAX_SLOPE)
    normal = UP if is_level(terrain, roughness) else (-terrain.slope[0], -terrain.slope[1], 1.0)
    put(terrain.normal, 0, scale(1.0 / norm(normal), normal))


@compiled
def begin_level(belief: Belief, height: int, noise: float) -> None:
    """The ground's height becomes a copy of a foothold's."""
    forget(belief, GROUND, 1)
    belief.x[GROUND] = belief.x[height]
    for j in range(STATES):
        belief.P[GROUND, j] = belief.P[j, GROUND] = belief.P[height, j]
    belief.P[GROUND, GROUND] = belief.P[height, height] + noise**2


@compiled
def hold_height(
    terrain: Terrain, belief: Belief, update: Update, i: int, noise: float, roughness: float, size: float
) -> None:
    """On level ground, measure a new foothold as being as high as those before it."""
    height, level = FOOTHOLDS + 3 * i + 2, is_level(terrain, roughness)
    if terrain.off_level >= MAX_MISSES:
        begin_level(belief, height, noise)
    elif not level or abs(belief.x[height] - belief.x[GROUND]) > STEP_HEIGHT * size * coarseness(roughness):
        terrain.off_level += 1.0
        return
    else:
        observe_state(belief, update, 0, height, belief.x[GROUND], noise)
        update.H[0, GROUND] = -1.0 / noise
        gated_update(belief, update, 1, math.inf)
    if level:
        terrain.off_level = 0.0
