"""The floor of one run: where it is slippery, and how high."""

from dataclasses import dataclass

import numpy as np

from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array
from sim.scenario import Patch, Scenario

GRID = 64
"""Tiles a side. The pattern repeats beyond that, so the floor has no edge."""
CLEARING = 0.7
"""m. No tile that reaches this close to the start is slippery."""


@dataclass(frozen=True)
class Floor:
    scenario: Scenario
    grid: np.ndarray
    """Each tile's friction."""
    tile_size: float
    patches: np.ndarray
    """A row each: x, y, half length, half width, friction."""

    @classmethod
    def draw(cls, scenario: Scenario, rng: np.random.Generator) -> "Floor":
        grid = np.full((GRID, GRID), float(scenario.friction))
        tiles = scenario.tiles
        if tiles:
            index = np.arange(GRID)
            far = np.minimum(index, GRID - 1 - index) * tiles.size >= CLEARING
            grid[(rng.random(grid.shape) < tiles.share) & (far[:, None] | far)] = tiles.friction
        rows = [(p.x, p.y, p.length / 2, p.width / 2, p.friction) for p in scenario.patches]
        return cls(scenario, grid, float(tiles.size) if tiles else 1.0, np.array(rows, dtype=float).reshape(-1, 5))

    def patches_near(self, x: float, y: float, radius: float) -> list[Patch]:
        """The scenario's own patches, and the slippery tiles in a square around a point."""
        size = self.tile_size
        columns, rows = (range(int((c - radius) // size), int((c + radius) // size) + 1) for c in (x, y))
        cells = ((i, j, self.grid[i % GRID, j % GRID]) for i in columns for j in rows)
        tiles = [
            Patch((i + 0.5) * size, (j + 0.5) * size, size, size, f) for i, j, f in cells if f != self.scenario.friction
        ]
        return [*tiles, *self.scenario.patches]

    def height(self, x: float) -> float:
        return float(np.interp(x, *self.scenario.hill.profile)) if self.scenario.hill else 0.0


@compiled
def friction_at(grid: Array, tile_size: float, patches: Array, x: float, y: float) -> float:
    for k in range(patches.shape[0]):
        if abs(x - patches[k, 0]) <= patches[k, 2] and abs(y - patches[k, 1]) <= patches[k, 3]:
            return patches[k, 4]
    return grid[int(x // tile_size) % GRID, int(y // tile_size) % GRID]
