"""The floor of one run: where it is slippery, and how high."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.ndimage import map_coordinates

from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array
from sim.terrain.shapes import BUMP_GRID, Patch

if TYPE_CHECKING:
    from sim.scenario import Scenario

GRID = 64
"""Tiles a side. The pattern repeats beyond that, so the floor has no edge."""
CLEARING = 0.7
"""m. No tile that reaches this close to the start is slippery."""


@dataclass(frozen=True)
class Floor:
    scenario: "Scenario"
    grid: np.ndarray
    """Each tile's friction."""
    tile_size: float
    patches: np.ndarray
    """A row each: x, y, half length, half width, friction."""
    relief: np.ndarray | None = None
    """The bumps' heights as shares of the highest, by y and then x."""

    @classmethod
    def draw(cls, scenario: "Scenario", rng: np.random.Generator) -> "Floor":
        grid = np.full((GRID, GRID), float(scenario.friction))
        tiles = scenario.tiles
        if tiles:
            index = np.arange(GRID)
            far = np.minimum(index, GRID - 1 - index) * tiles.size >= CLEARING
            grid[(rng.random(grid.shape) < tiles.share) & (far[:, None] | far)] = tiles.friction
        rows = [(p.x, p.y, p.length / 2, p.width / 2, p.friction) for p in scenario.patches]
        relief = np.pad(rng.random((BUMP_GRID - 2, BUMP_GRID - 2)), 1) if scenario.bumps else None
        return cls(scenario, grid, float(tiles.size) if tiles else 1.0, np.array(rows, float).reshape(-1, 5), relief)

    def patches_near(self, x: float, y: float, radius: float) -> list[Patch]:
        """The scenario's own patches, and the slippery tiles in a square around a point."""
        size = self.tile_size
        columns, rows = (range(int((c - radius) // size), int((c + radius) // size) + 1) for c in (x, y))
        cells = ((i, j, self.grid[i % GRID, j % GRID]) for i in columns for j in rows)
        tiles = [
            Patch((i + 0.5) * size, (j + 0.5) * size, size, size, f) for i, j, f in cells if f != self.scenario.friction
        ]
        return [*tiles, *self.scenario.patches]

    def height(self, x: float, y: float = 0.0, below: float = math.inf) -> float:
        """Of the highest ground, but for those parts of a user's terrain that are not `below` a height."""
        hill, stairs, bumps = self.scenario.hill, self.scenario.stairs, self.scenario.bumps
        height = float(np.interp(x, *hill.profile)) if hill else 0.0
        if stairs:
            height = max(height, stairs.rise * sum(start <= x <= end for start, end in stairs.spans.tolist()))
        if bumps:
            corner = [[y / bumps.size + (BUMP_GRID - 1) / 2], [(x - bumps.start) / bumps.size]]
            height = max(height, bumps.height * float(map_coordinates(self.relief, corner, order=1)[0]))
        if terrain := self.scenario.own_terrain:
            height = max(height, terrain.height_below(x, y, below))
        return height


@compiled
def friction_at(grid: Array, tile_size: float, patches: Array, x: float, y: float) -> float:
    for k in range(patches.shape[0]):
        if abs(x - patches[k, 0]) <= patches[k, 2] and abs(y - patches[k, 1]) <= patches[k, 3]:
            return patches[k, 4]
    return grid[int(x // tile_size) % GRID, int(y // tile_size) % GRID]
