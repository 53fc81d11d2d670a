"""Give each foot the friction of the ground under it. A foot's own friction rules its contacts."""

import math
from typing import Annotated, Any

import numpy as np

from estimator.toolkit.jit import compiled
from estimator.toolkit.native import address_of, array_at, call
from estimator.toolkit.records import Array, Record, Vector
from estimator.toolkit.vectors import UP, get, put, scale
from sim.terrain.floor import GRID, Floor, friction_at
from sim.terrain.shapes import GROUND_ONLY


class Grip(Record):
    """A `Floor` for compiled code, with its arrays by address."""

    grid: int
    tile_size: float
    patches: int
    patch_count: int
    feet: Annotated[Array, 4, "i8"]
    """The address of each foot's friction in the model."""
    own: int
    """That of `Terrain.frictions`, or 0 without a user's terrain."""
    mj_ray: int
    groups: int
    start: Vector
    way: Vector
    hit: Annotated[Array, 1, "i4"]


def wire_grip(grip: Grip, feet: list[Array], own: Array | None) -> None:
    grip.feet[:], grip.own = list(map(address_of, feet)), 0 if own is None else address_of(own)
    grip.groups = address_of(GROUND_ONLY)


def lay_floor(grip: Any, floor: Floor) -> None:
    grip["grid"], grip["tile_size"] = address_of(floor.grid), floor.tile_size
    grip["patches"], grip["patch_count"] = address_of(floor.patches), len(floor.patches)


@compiled
def own_friction(grip: Grip, model: int, data: int, probes: Any, leg: int) -> float:
    """Of the user's geom that the foot touches, or else is above. NaN if that is the floor."""
    put(grip.start, 0, get(probes.foot_position, 3 * leg))
    put(grip.way, 0, scale(-1.0, get(probes.contact_normal, 3 * leg) if probes.on_ground[leg, 0] else UP))
    start, way, hit = int(grip.start.ctypes.data), int(grip.way.ctypes.data), int(grip.hit.ctypes.data)
    call(grip.mj_ray, model, data, start, way, grip.groups, 1, 2**30, hit, 0)  # Fixed geoms too; no body left out.
    return array_at(grip.own + 8 * int(grip.hit[0]), 1, np.float64)[0] if grip.hit[0] >= 0 else math.nan


@compiled
def set_grip(grip: Grip, model: int, data: int, probes: Any, used: Array) -> None:
    """`used` gets the frictions that the feet had until now."""
    grid = array_at(grip.grid, (GRID, GRID), np.float64)
    patches = array_at(grip.patches, (grip.patch_count, 5), np.float64)
    for leg in range(4):
        friction, (x, y, _) = array_at(grip.feet[leg], 1, np.float64), get(probes.foot_position, 3 * leg)
        own = own_friction(grip, model, data, probes, leg) if grip.own else math.nan
        used[leg], friction[0] = (
            friction[0],
            friction_at(grid, grip.tile_size, patches, x, y) if math.isnan(own) else own,
        )
