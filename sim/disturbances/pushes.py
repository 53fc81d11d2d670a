"""Forces on the base."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from estimator.custom.typed import freeze, require, require_vector, typed
from estimator.toolkit.jit import compiled
from estimator.toolkit.native import array_at
from estimator.toolkit.records import Record
from estimator.toolkit.vectors import ZERO, add_scaled, get, put
from sim.clock import DT, RATE

MOST_FORCE = 5000.0
"""N."""


@typed
@dataclass(frozen=True)
class Push:
    """On the trunk's centre of mass, from the time `t` on."""

    t: float
    force: tuple[float, float, float]
    """N, in the world frame."""
    duration: float = 0.1
    every: float = math.inf
    """s after which it comes again."""

    def __post_init__(self) -> None:
        freeze(self, "force")
        require("a push's time t (s)", self.t, 0.0, 86400)
        require_vector("a push's force (N)", self.force, MOST_FORCE)
        require("a push's duration (s)", self.duration, DT, 86400)
        require("the time in which a push repeats, every (s)", self.every, self.duration, math.inf)


def shoves(force: float) -> tuple[Push, ...]:
    """One every 5 s, from 3 s on: along y, x, -y and -x in turn."""
    require("a push (N)", force, 0.0, MOST_FORCE)
    ways = ((0.0, force, 0.0), (force, 0.0, 0.0), (0.0, -force, 0.0), (-force, 0.0, 0.0))
    return tuple(Push(3.0 + 5 * k, way, every=20.0) for k, way in enumerate(ways) if force)


def push_table(pushes: Iterable[Push]) -> np.ndarray:
    """A row for each: when it begins, how long it lasts and when it repeats, in ticks; and its force."""
    rows = [[*(round(RATE * time, 6) for time in (p.t, p.duration, p.every)), *p.force] for p in pushes]
    return np.array(rows, float).reshape(-1, 6)


class Pushes(Record):
    force: int
    table: int
    """The addresses of the force on the base, and of a `push_table`."""
    count: int


@compiled
def push(pushes: Pushes, tick: int) -> None:
    """One that begins or ends within the tick acts for its share of it."""
    table, force = array_at(pushes.table, (pushes.count, 6), np.float64), ZERO
    for k in range(pushes.count):
        duration, every, since = table[k, 1], table[k, 2], tick + 1 - table[k, 0]
        if since > 0.0:
            share = _time_pushed(since, duration, every) - _time_pushed(max(since - 1.0, 0.0), duration, every)
            force = add_scaled(force, share, get(table[k], 3))
    if pushes.count:  # Otherwise the force is left to whoever holds the world.
        put(array_at(pushes.force, 3, np.float64), 0, force)


@compiled
def _time_pushed(since: float, duration: float, every: float) -> float:
    return since // every * duration + min(since % every, duration)
