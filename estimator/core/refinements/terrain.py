"""The lie of the ground, from where the feet have stood, in any gait.

The legs say twice whether the robot climbs: by the plane through its last four footholds, and by how that plane
rises as it goes. A tilted calibration fakes the first and drift fakes the second, so a slope needs both.
"""

import math
from typing import Annotated

from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array, Record, Vector
from estimator.toolkit.vectors import UP, ZERO, Vec, add_scaled, clip, get, norm, put, scale, sub

LEVEL_SLOPE = 0.015
"""Ground that rises less than this, 0.9°, counts as level on smooth odometry."""
MAX_SLOPE = 0.8
FINE, SMOOTH, BROKEN = 0.002, 0.006, 0.02
"""m of footholds' scatter about their plane. Beyond these, it is a real robot's; on steps; and no level to speak of."""
FIT_MEMORY, CLIMB_MEMORY = 6.0, 24.0
"""Footholds."""


class Terrain(Record):
    anchors: Annotated[Array, 12]
    """Each leg's last surveyed foothold."""
    centre: Vector
    """Their mean."""
    normal: Vector
    slope: Annotated[Array, 2]
    scatter: float
    run_moment: float
    rise_moment: float
    """Of the centre's moves up the slope. Their ratio is the slope that the odometry has climbed."""
    move: Vector
    """Of the centre, at the last survey."""
    level_slope: float
    """The steepest ground that counts as level now."""
    seen: int
    """The legs that have an anchor, as bits."""
    level: bool


@compiled
def coarseness(terrain: Terrain, size: float) -> float:
    """Among footholds that scatter, a gentle slope or a low step cannot be made out."""
    return clip(terrain.scatter / (FINE * size), 1.0, 2.0)


@compiled
def seems_level(terrain: Terrain, tilt_std: float) -> bool:
    """Where the tilt is as unsure as a slow log of a run leaves it, the footholds scatter on any floor."""
    unsure = tilt_std > 2.0 * LEVEL_SLOPE
    return terrain.level or (unsure and math.hypot(terrain.slope[0], terrain.slope[1]) < terrain.level_slope)


@compiled
def fit_plane(terrain: Terrain, size: float) -> None:
    """Move the slope towards the plane that is parallel to both diagonals. Drift between them cancels over a stride."""
    u, v = sub(get(terrain.anchors, 0), get(terrain.anchors, 9)), sub(get(terrain.anchors, 3), get(terrain.anchors, 6))
    area = u[0] * v[1] - u[1] * v[0]
    if area > 0.03 * size**2:
        for axis, rise in enumerate((u[2] * v[1] - u[1] * v[2], u[0] * v[2] - u[2] * v[0])):
            terrain.slope[axis] += (clip(rise / area, -MAX_SLOPE, MAX_SLOPE) - terrain.slope[axis]) / FIT_MEMORY


@compiled
def follow_climb(terrain: Terrain, move: Vec, size: float) -> float:
    """The slope that the odometry has climbed, along the plane's own. With no way made along it, the plane's."""
    steepness = math.hypot(terrain.slope[0], terrain.slope[1])
    run = (terrain.slope[0] * move[0] + terrain.slope[1] * move[1]) / (steepness + 1e-9)
    keep = 1.0 - 1.0 / CLIMB_MEMORY
    terrain.run_moment = keep * terrain.run_moment + abs(run)
    terrain.rise_moment = keep * terrain.rise_moment + math.copysign(1.0, run) * move[2]
    prior = 0.1 * size
    return (terrain.rise_moment + prior * steepness) / (terrain.run_moment + prior)


@compiled
def classify(terrain: Terrain, climbed: float, tilt_std: float, size: float) -> None:
    """Level or not, and the normal. Each tread of a staircase is level, whatever the plane through the feet."""
    coarse, steepness = coarseness(terrain, size), math.hypot(terrain.slope[0], terrain.slope[1])
    terrain.level_slope = max(LEVEL_SLOPE * max(coarse, terrain.scatter / (SMOOTH * size)), 2.0 * tilt_std)
    limit = terrain.level_slope * (1.0 if terrain.level else 0.7)
    flat = steepness < limit or (climbed < 0.7 * limit and steepness < 4.0 * limit)
    terrain.level = flat and terrain.scatter < BROKEN * size * math.sqrt(coarse)
    ramp = not terrain.level and terrain.scatter < SMOOTH * size * coarse
    normal = (-terrain.slope[0], -terrain.slope[1], 1.0) if ramp else UP
    put(terrain.normal, 0, scale(1.0 / norm(normal), normal))


@compiled
def survey(terrain: Terrain, i: int, foothold: Vec, tilt_std: float, size: float) -> bool:
    """Take in a settled foothold. False until every leg has had one."""
    known, away = terrain.seen == 0b1111, sub(foothold, get(terrain.centre, 0))
    off_plane = abs(away[2] - terrain.slope[0] * away[0] - terrain.slope[1] * away[1])
    put(terrain.anchors, 3 * i, foothold)
    terrain.seen |= 1 << i
    centre = ZERO
    for leg in range(4):
        centre = add_scaled(centre, 0.25, get(terrain.anchors, 3 * leg))
    move = sub(centre, get(terrain.centre, 0))
    put(terrain.centre, 0, centre)
    if not known:
        return False
    fit_plane(terrain, size)
    put(terrain.move, 0, move)
    terrain.scatter += (min(off_plane, 0.05 * size) - terrain.scatter) / (2.0 * FIT_MEMORY)
    classify(terrain, follow_climb(terrain, move, size), tilt_std, size)
    return True
