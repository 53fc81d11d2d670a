"""On level ground, keep the footholds at one height.

The estimate is only shifted up or down, which nothing else in the filter can observe. So the climb of a ramp that is
taken for level at first can be given back. Off the level, the drift that was seen on it is still taken out.
Two feet that stand together also show the tilt, and through it the accelerometer's bias.
"""

import math
from typing import Annotated

from estimator.core.paper.belief import FOOTHOLDS, POSITION, Belief
from estimator.core.paper.update import Update, gated_update, observe_state
from estimator.core.refinements.terrain import Terrain, coarseness
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array, Record
from estimator.toolkit.vectors import clip

STEP_HEIGHT = 0.012
"""m. A foothold further from the level than this, and its usual scatter, is on something else."""
DRIFT = 0.003
"""m of height that the odometry may drift from one foothold to the next."""
MAX_MISSES = 4
"""After that many footholds in a row off the level, it is given up."""
UNDO_MEMORY = 14
"""Footholds: about as many as it takes to notice a gentle ramp."""
RATE_MEMORY = 300.0
"""Footholds over which the drift per metre is learnt."""
MAX_RATE = 0.04
FLATNESS, MOST_UNEVEN = 0.0005, 0.003
"""m, of a floor between two feet, at best and at worst."""
PAIR_GATE = 9.0


class Level(Record):
    height: float
    recent: Annotated[Array, (UNDO_MEMORY, 2)]
    """The last few shifts, and the way that each was made over. They may yet prove to have been on a ramp."""
    oldest: int
    sure_shift: float
    sure_travel: float
    """The sums of older ones. Their ratio is the drift per metre."""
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
    slot, level.oldest = level.recent[level.oldest], (level.oldest + 1) % UNDO_MEMORY
    level.sure_shift += slot[0] - level.sure_shift / RATE_MEMORY
    level.sure_travel += slot[1] - level.sure_travel / RATE_MEMORY
    slot[0], slot[1] = rise, travel


@compiled
def level_pair(belief: Belief, update: Update, terrain: Terrain, i: int, j: int, scatter: float, size: float) -> None:
    """Measure that footholds i and j are at one height, unless they clearly are not."""
    noise = 1.5 * math.sqrt((FLATNESS * size) ** 2 + scatter**2 + min(terrain.scatter, MOST_UNEVEN * size) ** 2)
    observe_state(belief, update, 0, FOOTHOLDS + 3 * i + 2, belief.x[FOOTHOLDS + 3 * j + 2], noise)
    update.H[0, FOOTHOLDS + 3 * j + 2] = -1.0 / noise
    gated_update(belief, update, 1, PAIR_GATE)


@compiled
def hold_height(
    level: Level, terrain: Terrain, belief: Belief, i: int, noise: float, roughness: float, size: float
) -> None:
    """After leg i's foothold has been surveyed."""
    travel = math.hypot(terrain.move[0], terrain.move[1])
    if not terrain.level:
        rate = clip(level.sure_shift / (level.sure_travel + 0.2 * size), -MAX_RATE, MAX_RATE)
        rise, level.holding = rate * travel, False
        for k in range(UNDO_MEMORY):
            rise += rate * level.recent[k, 1] - level.recent[k, 0]
            level.recent[k, 0] = level.recent[k, 1] = 0.0
        shift(belief, terrain, rise)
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
