"""On level ground, keep the footholds at one height.

The estimate is only shifted up or down, which nothing else in the filter can observe. So a ramp that is taken for
level at first bends neither the attitude nor the biases, and its climb can be given back. Off the level, the drift
that was seen on it is still taken out.
"""

import math

from estimator.core.paper.belief import FOOTHOLDS, POSITION, Belief
from estimator.core.refinements.terrain import Terrain, coarseness
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Record
from estimator.toolkit.vectors import clip

STEP_HEIGHT = 0.012
"""m. A foothold further from the level than this, and its usual scatter, is on something else."""
DRIFT = 0.003
"""m of height that the odometry may drift from one foothold to the next."""
MAX_MISSES = 4
"""After that many footholds in a row off the level, it is given up."""
UNDO_MEMORY = 12.0
"""Footholds: about as many as it takes to notice a gentle ramp."""
RATE_MEMORY = 300.0
"""Footholds over which the drift per metre is learnt."""
MAX_RATE = 0.02


class Level(Record):
    height: float
    recent_shift: float
    recent_travel: float
    """The last few shifts, and the way that they were made over. They may yet prove to have been on a ramp."""
    sure_shift: float
    sure_travel: float
    """The same for older ones. Their ratio is the drift per metre."""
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
def remember_shift(level: Level, rise: float, travel: float) -> None:
    aged_shift, aged_travel = level.recent_shift / UNDO_MEMORY, level.recent_travel / UNDO_MEMORY
    level.recent_shift += rise - aged_shift
    level.recent_travel += travel - aged_travel
    level.sure_shift += aged_shift - level.sure_shift / RATE_MEMORY
    level.sure_travel += aged_travel - level.sure_travel / RATE_MEMORY


@compiled
def hold_height(
    level: Level, terrain: Terrain, belief: Belief, i: int, noise: float, roughness: float, size: float
) -> None:
    """After leg i's foothold has been surveyed."""
    travel = math.hypot(terrain.move[0], terrain.move[1])
    if not terrain.level:
        rate = clip(level.sure_shift / (level.sure_travel + 0.5 * size), -MAX_RATE, MAX_RATE)
        shift(belief, terrain, rate * (travel + level.recent_travel) - level.recent_shift)
        level.recent_shift, level.recent_travel, level.holding = 0.0, 0.0, False
        return
    if not level.holding or level.misses >= MAX_MISSES:
        level.height, level.misses, level.holding = terrain.centre[2], 0, True
    error, unit = terrain.anchors[3 * i + 2] - level.height, size * coarseness(roughness)
    if abs(error) > STEP_HEIGHT * unit + 2.0 * terrain.scatter:
        level.misses += 1
        return
    rise = -error * DRIFT * unit / (DRIFT * unit + max(noise, terrain.scatter))
    shift(belief, terrain, rise)
    remember_shift(level, rise, travel)
    level.misses = 0
