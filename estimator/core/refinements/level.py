"""On level ground, keep the footholds at one height.

The estimate is only shifted up or down, which nothing else in the filter can observe. So the climb of a ramp that is
taken for level at first can be given back. Two feet that stand together also show the tilt, and through it the
accelerometer's bias.
"""

import math

from estimator.core.kalman.belief import FOOTHOLDS, POSITION, Belief
from estimator.core.kalman.update import Update, gated_update, observe_state
from estimator.core.refinements.terrain import Terrain, coarseness
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Record

STEP_HEIGHT = 0.012
"""m. A foothold further from the level than this, and its usual scatter, is on something else."""
DRIFT = 0.003
"""m of height that the odometry may drift from one foothold to the next."""
MAX_OUTLIERS = 8
"""After that many footholds in a row off the level, it is given up."""
UNDO_MEMORY = 20.0
"""Footholds: a few more than it takes to notice a gentle ramp."""
FLATNESS, MOST_UNEVEN = 0.0005, 0.003
"""m, of a floor between two feet, at best and at worst."""
PAIR_GATE = 9.0


class Level(Record):
    height: float
    recent_shift: float
    """The fading sum of the shifts. They may yet prove to have been on a ramp."""
    outliers: int
    holding: bool


@compiled
def shift(belief: Belief, terrain: Terrain, rise: float) -> None:
    belief.x[POSITION + 2] += rise
    terrain.centre[2] += rise
    for i in range(4):
        belief.x[FOOTHOLDS + 3 * i + 2] += rise
        terrain.anchors[3 * i + 2] += rise


@compiled
def level_pair(belief: Belief, update: Update, terrain: Terrain, i: int, j: int, scatter: float, size: float) -> None:
    """Measure that footholds i and j are at one height, unless they clearly are not."""
    noise = 1.5 * math.sqrt((FLATNESS * size) ** 2 + scatter**2 + min(terrain.scatter, MOST_UNEVEN * size) ** 2)
    observe_state(belief, update, 0, FOOTHOLDS + 3 * i + 2, belief.x[FOOTHOLDS + 3 * j + 2], noise)
    update.H[0, FOOTHOLDS + 3 * j + 2] = -1.0 / noise
    gated_update(belief, update, 1, PAIR_GATE)


@compiled
def hold_height(level: Level, terrain: Terrain, belief: Belief, i: int, noise: float, size: float) -> None:
    """After leg i's foothold has been surveyed."""
    if terrain.level and not level.holding:
        level.height, level.outliers, level.holding = terrain.centre[2], 0, True
    error, unit = terrain.anchors[3 * i + 2] - level.height, size * coarseness(terrain, size)
    if terrain.level and abs(error) < STEP_HEIGHT * unit + 2.0 * terrain.scatter:
        rise = -error * DRIFT * unit / (DRIFT * unit + max(noise, terrain.scatter))
        shift(belief, terrain, rise)
        level.recent_shift += rise - level.recent_shift / UNDO_MEMORY
        level.outliers = 0
        return
    level.outliers += 1
    if level.holding and level.outliers >= MAX_OUTLIERS:
        shift(belief, terrain, 0.0 if terrain.level else -level.recent_shift)
        level.recent_shift, level.holding = 0.0, False
