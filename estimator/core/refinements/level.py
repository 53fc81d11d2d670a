"""On level ground, keep the footholds at one height.

The estimate is only shifted up or down, which nothing else in the filter can observe. So a ramp that is taken for
level at first bends neither the attitude nor the biases, and its climb can be given back.
"""

from estimator.core.paper.belief import FOOTHOLDS, POSITION, Belief
from estimator.core.refinements.terrain import Terrain, coarseness
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Record

STEP_HEIGHT = 0.012
"""m. A foothold further from the level than this, and its usual scatter, is on something else."""
DRIFT = 0.003
"""m of height that the odometry may drift from one foothold to the next."""
MAX_MISSES = 4
"""After that many footholds in a row off the level, it is given up."""
UNDO_MEMORY = 12.0
"""Footholds: about as many as it takes to notice a gentle ramp."""


class Level(Record):
    height: float
    recent_shift: float
    misses: int
    holding: bool


@compiled
def shift(belief: Belief, terrain: Terrain, rise: float) -> None:
    belief.x[POSITION + 2] += rise
    terrain.centre[2] += rise
    for i in range(4):
        belief.x[FOOTHOLDS + 3 * i + 2] += rise
        terrain.anchors[3 * i + 2] += rise


@compiled
def hold_height(
    level: Level, terrain: Terrain, belief: Belief, i: int, noise: float, roughness: float, size: float
) -> None:
    """After leg i's foothold has been surveyed."""
    if not terrain.level:
        if level.holding:
            shift(belief, terrain, -level.recent_shift)
        level.holding = False
        return
    if not level.holding or level.misses >= MAX_MISSES:
        level.height, level.recent_shift, level.misses, level.holding = terrain.centre[2], 0.0, 0, True
    error, unit = terrain.anchors[3 * i + 2] - level.height, size * coarseness(roughness)
    if abs(error) > STEP_HEIGHT * unit + 2.0 * terrain.scatter:
        level.misses += 1
        return
    rise = -error * DRIFT * unit / (DRIFT * unit + max(noise, terrain.scatter))
    shift(belief, terrain, rise)
    level.recent_shift += rise - level.recent_shift / UNDO_MEMORY
    level.misses = 0
