"""What a scenario is made of: a route, and the settings of each part of the loop."""

import os
from dataclasses import dataclass, field, replace

from controllers import MAX_COMMAND, Gait
from estimator.custom.typed import freeze, require, typed
from estimator.errors import InputError, check_choice
from sim.body.legs import Calves, Joints
from sim.disturbances.payload import Payload
from sim.disturbances.pushes import Push, shoves
from sim.motors.kinds import Motors
from sim.terrain.own import Terrain
from sim.terrain.shapes import Bumps, Hill, Patch, Stairs, Tiles

CONTACTS = ("stiff", "soft")
CONTROLLERS = ("trot", "policy", "march")
SENSORS = ("go2", "ideal", "worn")
FASTEST = 10.0
"""m/s or rad/s, which no GO2 reaches."""


@typed
@dataclass(frozen=True)
class Move:
    """One stretch of a route: speeds in m/s and a turn rate in rad/s, held for `duration` seconds."""

    duration: float
    forward: float = 0.0
    sideways: float = 0.0
    turn: float = 0.0

    def __post_init__(self) -> None:
        require("a move's duration (s)", self.duration, 1e-3, 86400)
        names = ("forward speed (m/s)", "sideways speed (m/s)", "turn rate (rad/s)")
        for name, value in zip(names, self.command, strict=True):
            require(name, value, -FASTEST, FASTEST)

    @property
    def command(self) -> tuple[float, float, float]:
        return (self.forward, self.sideways, self.turn)


@typed
@dataclass(frozen=True)
class Scenario:
    """A route, the ground under it, and the robot that walks it. Lengths are in metres."""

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
    motors: Motors = field(default_factory=Motors)
    payload: Payload | None = None
    pushes: tuple[Push, ...] = ()
    terrain: Terrain | str | os.PathLike | None = None
    """A file's name is made a `Terrain`."""
    hung: bool = False
    """The base is held in the air, as on a stand."""

    def __post_init__(self) -> None:
        freeze(self, "route", "patches", "pushes")
        if self.terrain is not None and not isinstance(self.terrain, Terrain):
            object.__setattr__(self, "terrain", Terrain(self.terrain))
        check_choice("contact", self.contact, CONTACTS)
        check_choice("controller", self.controller, CONTROLLERS)
        check_choice("sensors", self.sensors, SENSORS)
        require("friction", self.friction, 0.01, 2.0)
        if not self.route:
            raise InputError(f"scenario {self.name} needs a route of at least one Move")

    @property
    def own_terrain(self) -> Terrain | None:
        return self.terrain if isinstance(self.terrain, Terrain) else None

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
        latency: float | None = None,
        motor_strength: float | None = None,
        payload: float | None = None,
        push: float | None = None,
        stairs: float | None = None,
        slope: float | None = None,
        bumps: float | None = None,
    ) -> "Scenario":
        """A copy, as the flags of these names make it. `friction` is the patches', or without any the floor's."""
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
        if latency is not None:
            result = replace(result, motors=replace(result.motors, latency=latency))
        if motor_strength is not None:
            result = replace(result, motors=replace(result.motors, strength=motor_strength))
        if payload is not None:
            result = replace(result, payload=replace(self.payload or Payload(0.0), mass=payload))
        if push is not None:
            result = replace(result, pushes=shoves(push))
        if stairs is not None:
            result = replace(result, stairs=replace(self.stairs or Stairs(), rise=stairs) if stairs else None)
        if slope is not None:
            result = replace(result, hill=replace(self.hill or Hill(), angle_deg=slope) if slope else None)
        if bumps is not None:
            result = replace(result, bumps=replace(self.bumps or Bumps(), height=bumps) if bumps else None)
        return result


def _retimed(route: tuple[Move, ...], speed: float) -> tuple[Move, ...]:
    """The same path at another top speed. No move is sped up to sidestep or turn faster than our gaits can."""
    require("speed (m/s)", speed, 0.05, FASTEST)
    top = max(abs(move.forward) for move in route) or speed
    moves = []
    for move in route:
        pairs = zip(move.command[1:], MAX_COMMAND[1:], strict=True)
        limits = [max(limit / abs(value), 1.0) for value, limit in pairs if value]
        k = min([speed / top, *limits]) if any(move.command) else 1.0
        moves.append(Move(move.duration / k, k * move.forward, k * move.sideways, k * move.turn))
    return tuple(moves)
