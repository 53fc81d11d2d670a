"""What a scenario is made of: a floor, calves and a route."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from controllers import MAX_COMMAND, Gait
from estimator.custom.typed import typed
from estimator.errors import InputError, check_choice

RIGID = math.inf
CONTACTS = ("stiff", "soft")
CONTROLLERS = ("trot", "policy", "march")
SENSORS = ("go2", "ideal", "worn")
MIN_STIFFNESS, MAX_STIFFNESS = 2e3, 1e5
"""N/m. A softer calf folds under the robot, and a stiffer one is not resolved by the physics' step."""
MIN_JOINT_STIFFNESS, MAX_JOINT_STIFFNESS = 100.0, 3000.0
"""N·m/rad, for the same reasons."""


def _require(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {value:g}")


def _freeze(owner: object, *names: str) -> None:
    """Lists and arrays become tuples, so that a scenario can be hashed, as the benchmark's jobs are."""
    for name in names:
        if isinstance(value := getattr(owner, name), list | np.ndarray) and np.ndim(value):
            object.__setattr__(owner, name, tuple(value))


@typed
@dataclass(frozen=True)
class Move:
    """One stretch of a route: a velocity command, held for `duration` seconds."""

    duration: float
    forward: float = 0.0
    sideways: float = 0.0
    turn: float = 0.0

    def __post_init__(self) -> None:
        _require("a move's duration (s)", self.duration, 1e-3, 86400)
        names = ("forward speed (m/s)", "sideways speed (m/s)", "turn rate (rad/s)")
        for name, value, limit in zip(names, self.command, MAX_COMMAND, strict=True):
            _require(name, value, -limit - 1e-9, limit + 1e-9)

    @property
    def command(self) -> tuple[float, float, float]:
        return (self.forward, self.sideways, self.turn)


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
        _require("friction", self.friction, 0.01, 2.0)
        _require("a patch's size (m)", min(self.length, self.width), 0.01, math.inf)


@typed
@dataclass(frozen=True)
class Tiles:
    """Slippery patches drawn from the seed: a grid of squares, each slippery with probability `share`."""

    friction: float = 0.12
    share: float = 0.3
    size: float = 0.5

    def __post_init__(self) -> None:
        _require("friction", self.friction, 0.01, 2.0)
        _require("the share of slippery tiles", self.share, 0.0, 1.0)
        _require("a tile's size (m)", self.size, 0.1, 10.0)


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
        _require("a hill's angle (degrees)", self.angle_deg, 0.1, 20.0)
        _require("a hill's start (m)", self.start, 0.5, math.inf)
        _require("a hill's run and top (m)", min(self.run, self.top), 0.01, math.inf)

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
        _require("the stairs' start (m)", self.start, 0.5, math.inf)
        _require("the number of steps", self.steps, 1, 100)
        _require("a step's rise (m)", self.rise, 0.005, 0.25)
        _require("a tread and the landing (m)", min(self.tread, self.top), 0.1, math.inf)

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
        _require("the bumps' height (m)", self.height, 0.001, 0.3)
        _require("a bump's size (m)", self.size, 0.1, 2.0)
        _require("the bumps' start (m)", self.start, 0.5, math.inf)


@typed
@dataclass(frozen=True)
class Calves:
    """Each calf's stiffness in N/m, or `RIGID`. The seed varies each by up to the share `spread`."""

    stiffness: float | tuple[float, float, float, float] = 25e3
    damping: float = 100.0
    spread: float = 0.0

    def __post_init__(self) -> None:
        _freeze(self, "stiffness")
        if np.shape(self.stiffness) not in ((), (4,)):
            raise InputError(f"stiffness is one value or four (FR, FL, RR, RL), not {self.stiffness}")
        for value in np.atleast_1d(self.stiffness):
            if value != RIGID:
                _require("calf stiffness (N/m)", value, MIN_STIFFNESS, MAX_STIFFNESS)
        _require("calf damping (N·s/m)", self.damping, 10.0, 1e3)
        _require("the spread of stiffness", self.spread, 0.0, 0.5)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(self.stiffness) * (1 + self.spread * rng.uniform(-1, 1, 4))


@typed
@dataclass(frozen=True)
class Joints:
    """A spring in N·m/rad between each joint's encoder and its link: one value, or the hip's, thigh's and knee's."""

    stiffness: float | tuple[float, float, float] = RIGID
    damping: float = 0.5
    """N·m·s/rad."""

    def __post_init__(self) -> None:
        _freeze(self, "stiffness")
        if np.shape(self.stiffness) not in ((), (3,)):
            raise InputError(f"joint stiffness is one value or three (hip, thigh, knee), not {self.stiffness}")
        for value in self.each:
            if value != RIGID:
                _require("joint stiffness (N·m/rad)", value, MIN_JOINT_STIFFNESS, MAX_JOINT_STIFFNESS)
        _require("joint damping (N·m·s/rad)", self.damping, 0.05, 10.0)

    @property
    def each(self) -> np.ndarray:
        return np.broadcast_to(np.asarray(self.stiffness, float), 3)


@typed
@dataclass(frozen=True)
class Scenario:
    name: str
    route: tuple[Move, ...]
    tiles: Tiles | None = None
    patches: tuple[Patch, ...] = ()
    hill: Hill | None = None
    friction: float = 0.9
    """Of the floor away from tiles and patches."""
    calves: Calves = field(default_factory=Calves)
    gait: Gait = field(default_factory=Gait)
    contact: str = "stiff"
    """Or "soft": MuJoCo's default, in which a foot plunges and comes back, and creeps under shear."""
    stairs: Stairs | None = None
    bumps: Bumps | None = None
    joints: Joints = field(default_factory=Joints)
    controller: str = "trot"
    """The gait that walks it, unless another is asked for."""
    sensors: str = "go2"
    """The same for the sensors' profile."""

    def __post_init__(self) -> None:
        _freeze(self, "route", "patches")
        check_choice("contact", self.contact, CONTACTS)
        check_choice("controller", self.controller, CONTROLLERS)
        check_choice("sensors", self.sensors, SENSORS)
        _require("friction", self.friction, 0.01, 2.0)
        if not self.route:
            raise InputError(f"scenario {self.name} needs a route of at least one Move")

    @property
    def duration(self) -> float:
        return sum(move.duration for move in self.route)

    def varied(
        self,
        friction: float | None = None,
        stiffness: float | tuple[float, float, float, float] | None = None,
        speed: float | None = None,
        period: float | None = None,
        contact: str | None = None,
        joint_stiffness: float | tuple[float, float, float] | None = None,
    ) -> "Scenario":
        """A copy with other patch friction (the floor's, without patches), calves, speed, period, contact or joints."""
        result = replace(self, contact=contact or self.contact)
        if joint_stiffness is not None:
            result = replace(result, joints=replace(self.joints, stiffness=joint_stiffness))
        if friction is not None and (self.tiles or self.patches):
            tiles = self.tiles and replace(self.tiles, friction=friction)
            result = replace(result, tiles=tiles, patches=tuple(replace(p, friction=friction) for p in self.patches))
        elif friction is not None:
            result = replace(result, friction=friction)
        if stiffness is not None:
            result = replace(result, calves=replace(self.calves, stiffness=stiffness, spread=0.0))
        if speed is not None:
            result = replace(result, route=_retimed(self.route, speed))
        if period is not None:
            result = replace(result, gait=replace(self.gait, period=period))
        return result


def _retimed(route: tuple[Move, ...], speed: float) -> tuple[Move, ...]:
    """The same path at another top speed. A move that would break a limit goes as fast as it may."""
    _require("speed (m/s)", speed, 0.05, MAX_COMMAND[0])
    top = max(abs(move.forward) for move in route) or speed
    moves = []
    for move in route:
        limits = [limit / abs(value) for value, limit in zip(move.command, MAX_COMMAND, strict=True) if value]
        k = min(speed / top, *limits) if limits else 1.0
        moves.append(Move(move.duration / k, k * move.forward, k * move.sideways, k * move.turn))
    return tuple(moves)
