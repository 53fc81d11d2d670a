"""Forces on the base."""

import numpy as np

from estimator.toolkit.jit import compiled
from estimator.toolkit.native import array_at
from estimator.toolkit.records import Record
from estimator.toolkit.vectors import ZERO, add, get, put


class Pushes(Record):
    force: int
    """The address of the force on the base."""
    table: int
    """The address of a row for each: its first tick, the ticks that it lasts and that it repeats in, and its force."""
    count: int


@compiled
def push(pushes: Pushes, tick: int) -> None:
    table, force = array_at(pushes.table, (pushes.count, 6), np.float64), ZERO
    for k in range(pushes.count):
        if tick >= table[k, 0] and (tick - table[k, 0]) % table[k, 2] < table[k, 1]:
            force = add(force, get(table[k], 3))
        put(array_at(pushes.force, 3, np.float64), 0, force)
