"""The kinds of ground that a scenario can ask for, and their geoms."""

import math
from dataclasses import dataclass

import mujoco
import numpy as np

from estimator.custom.typed import require, typed

GROUND_GROUP = 1
GROUND_ONLY = (np.arange(6) == GROUND_GROUP).astype(np.uint8)
"""The group of the geoms that bear a foot, and the mask by which a ray hits only those."""
HILL_HALF_WIDTH = 20.0
BUMP_GRID = 81
"""Corners a side. Beyond them the floor is level."""


@typed
@dataclass(frozen=True)
class Patch:
    """A rectangle of floor with its own friction, centred on (x, y)."""

    x: float
    y: float
    length: float = 0.6
    width: float = 0.6
    friction: float = 0.12

    def __post_init__(self) -> None:
        require("friction", self.friction, 0.01, 2.0)
        require("a patch's size (m)", min(self.length, self.width), 0.01, math.inf)


@typed
@dataclass(frozen=True)
class Tiles:
    """Slippery patches drawn from the seed: a grid of squares, each slippery with probability `share`."""

    friction: float = 0.12
    share: float = 0.3
    size: float = 0.5

    def __post_init__(self) -> None:
        require("friction", self.friction, 0.01, 2.0)
        require("the share of slippery tiles", self.share, 0.0, 1.0)
        require("a tile's size (m)", self.size, 0.1, 10.0)


@typed
@dataclass(frozen=True)
class Hill:
    """A ramp up along x, a level top and a ramp down."""

    start: float = 1.5
    run: float = 4.0
    """The horizontal length of each ramp."""
    top: float = 2.0
    angle_deg: float = 8.0

    def __post_init__(self) -> None:
        require("a hill's angle (degrees)", self.angle_deg, 0.1, 20.0)
        require("a hill's start (m)", self.start, 0.5, math.inf)
        require("a hill's run and top (m)", min(self.run, self.top), 0.01, math.inf)

    @property
    def height(self) -> float:
        return self.run * math.tan(math.radians(self.angle_deg))

    @property
    def profile(self) -> tuple[np.ndarray, np.ndarray]:
        """The x and z of its four edges."""
        return self.start + np.cumsum([0, self.run, self.top, self.run]), self.height * np.array([0, 1, 1, 0])


@typed
@dataclass(frozen=True)
class Stairs:
    """A flight up along x, a landing and a flight down."""

    start: float = 1.5
    steps: int = 8
    rise: float = 0.06
    tread: float = 0.35
    top: float = 2.0

    def __post_init__(self) -> None:
        require("the stairs' start (m)", self.start, 0.5, math.inf)
        require("the number of steps", self.steps, 1, 100)
        require("a step's rise (m)", self.rise, 0.005, 0.25)
        require("a tread and the landing (m)", min(self.tread, self.top), 0.1, math.inf)

    @property
    def spans(self) -> np.ndarray:
        """The x at which each step begins and ends, from the lowest up."""
        inset = self.tread * np.arange(self.steps)
        return self.start + np.stack([inset, 2 * inset[-1] + self.top - inset], axis=1)


@typed
@dataclass(frozen=True)
class Bumps:
    """Rough ground drawn from the seed: a height from 0 to `height` at each corner of a grid, from x = `start` on."""

    height: float = 0.06
    size: float = 0.25
    start: float = 0.75

    def __post_init__(self) -> None:
        require("the bumps' height (m)", self.height, 0.001, 0.3)
        require("a bump's size (m)", self.size, 0.1, 2.0)
        require("the bumps' start (m)", self.start, 0.5, math.inf)


def add_ground(spec: mujoco.MjSpec, hill: Hill | None, stairs: Stairs | None, bumps: Bumps | None) -> None:
    spec.worldbody.add_geom(name="floor", type=mujoco.mjtGeom.mjGEOM_PLANE, size=[0, 0, 0.5], contype=0)
    if hill:
        x, z = hill.profile
        for k in range(3):
            _add_slab(spec, f"hill_{k}", np.array([x[k], 0, z[k]]), np.array([x[k + 1], 0, z[k + 1]]))
    if stairs:
        for k, (start, end) in enumerate(stairs.spans):
            top = (k + 1) * stairs.rise
            _add_slab(spec, f"step_{k}", np.array([start, 0, top]), np.array([end, 0, top]))
    if bumps:
        _add_bumps(spec, bumps)
    for geom in spec.worldbody.geoms:
        geom.group = GROUND_GROUP


def _add_slab(spec: mujoco.MjSpec, name: str, start: np.ndarray, end: np.ndarray) -> None:
    """A box whose top face runs from `start` to `end`."""
    half_depth = 0.5
    angle = math.atan2(end[2] - start[2], end[0] - start[0])
    spec.worldbody.add_geom(
        name=name,
        type=mujoco.mjtGeom.mjGEOM_BOX,
        size=[np.linalg.norm(end - start) / 2, HILL_HALF_WIDTH, half_depth],
        pos=(start + end) / 2 - half_depth * np.array([-math.sin(angle), 0, math.cos(angle)]),
        quat=[math.cos(angle / 2), 0, -math.sin(angle / 2), 0],
        contype=0,
    )


def _add_bumps(spec: mujoco.MjSpec, bumps: Bumps) -> None:
    """A height field, which each run fills with its floor's relief."""
    half = bumps.size * (BUMP_GRID - 1) / 2
    size, flat = [half, half, bumps.height, 0.1], np.zeros(BUMP_GRID**2).tolist()
    spec.add_hfield(name="bumps", size=size, nrow=BUMP_GRID, ncol=BUMP_GRID, userdata=flat)
    kind = mujoco.mjtGeom.mjGEOM_HFIELD
    spec.worldbody.add_geom(name="bumps", type=kind, hfieldname="bumps", pos=[bumps.start + half, 0, 0], contype=0)
