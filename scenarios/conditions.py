"""What a walk can be put through. A scenario's flag takes one value of each, and the benchmark's several."""

import argparse
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from estimator.commands import common
from sim import RIGID, Scenario
from sim.motors.kinds import USUAL_LATENCY
from sim.sensors.wear import MOST_WEAR

NO_TERRAIN = "none"


def stiffness(text: str) -> float:
    """An argparse type: N/m, or "rigid"."""
    return RIGID if text.lower() == "rigid" else common.number()(text)


def _nearest_to_one(values: Collection[float]) -> float:
    return min(values, key=lambda value: abs(value - 1))


def _bare_floor(values: Collection[str]) -> str:
    return NO_TERRAIN if NO_TERRAIN in values else next(iter(values))


@dataclass(frozen=True)
class Condition:
    title: str
    """In tables and plots, with its unit."""
    metavar: str
    meaning: str
    mildest: Callable[[Any], Any] = min
    """Picks, from some values, the one that is kindest to a gait."""
    parse: Callable[[str], Any] = common.number()  # noqa: RUF009


CONDITIONS = {
    "friction": Condition("friction", "MU", "the friction coefficient of the ice or, without any, of the floor", max),
    "stiffness": Condition("calf stiffness (N/m)", "N/M", "the calves' stiffness, or rigid", max, stiffness),
    "joint_stiffness": Condition(
        "joint stiffness (N·m/rad)", "N·M/RAD", "the joints' stiffness, or rigid", max, stiffness
    ),
    "latency": Condition(
        "latency (s)", "S", f"the time that a command takes to reach the motors (default: {USUAL_LATENCY:g})"
    ),
    "motor_strength": Condition(
        "motor strength", "F", "the share of each torque that the motors give (default: 1)", _nearest_to_one
    ),
    "payload": Condition("payload (kg)", "KG", "a load on the robot's back"),
    "push": Condition("push (N)", "N", "a level shove of 0.1 s, at 3 s and then every 5 s, from each side in turn"),
    "wear": Condition(
        "wear",
        "F",
        f"the sensors' flaws: 0 is a new robot's, 1 a used one's, and {MOST_WEAR:g} the most",
        parse=common.number(float, 0, MOST_WEAR),
    ),
    "stairs": Condition("rise of a step (m)", "M", "the rise of each step, of stairs ahead; 0 for none"),
    "slope": Condition("slope (°)", "DEG", "the angle of a hill ahead; 0 for none"),
    "bumps": Condition("height of bumps (m)", "M", "the height of bumps ahead; 0 for none"),
    "terrain": Condition(
        "terrain",
        "FILE",
        f"ground to add to the floor: an MJCF of fixed geoms, or a height map; or {NO_TERRAIN}",
        _bare_floor,
        str,
    ),
}


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def add_flags(parser: argparse.ArgumentParser, names: Iterable[str], several: bool = False) -> None:
    group = parser.add_argument_group("conditions to sweep, each with one or more values") if several else parser
    many: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []} if several else {}
    for name in names:
        condition = CONDITIONS[name]
        group.add_argument(flag(name), type=condition.parse, metavar=condition.metavar, help=condition.meaning, **many)


def shown(value: float | str) -> str:
    return value if isinstance(value, str) else "rigid" if value == RIGID else f"{value:g}"


def as_flags(values: Mapping[str, Any]) -> tuple[str, ...]:
    """That give exactly these values."""
    words = []
    for name, value in values.items():
        is_exact = isinstance(value, str) or value == RIGID or float(shown(value)) == value
        words += [flag(name), shown(value) if is_exact else repr(value)]
    return tuple(words)


def under(scenario: Scenario, values: Mapping[str, Any]) -> Scenario:
    """The wear is not a scenario's, but its sensors'. None leaves a condition as it is."""
    if (terrain := values.get("terrain")) is not None:
        scenario = replace(scenario, terrain=None if terrain == NO_TERRAIN else terrain)
    return scenario.varied(**{name: value for name, value in values.items() if name not in ("terrain", "wear")})
