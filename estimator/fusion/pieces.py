"""Long sums in short pieces, so that no state waits for one.

A sum is a generator that yields after every half a millisecond or so. Its pieces are paced by the robot's clock and
not by the computer's, so a replay gives what the live run gave.
"""

import math
from collections.abc import Generator
from typing import TypeVar

T = TypeVar("T")
Pieces = Generator[None, None, T]
PERIOD = 0.002
"""s between two pieces."""
MOST = 25
"""Pieces on one sample, however long the gap before it."""


def finished(pieces: Pieces[T]) -> T:
    """All at once."""
    while True:
        try:
            next(pieces)
        except StopIteration as end:
            return end.value


def pieces_between(before: float, now: float) -> int:
    """How many fall due between two samples."""
    return min(math.floor(now / PERIOD) - math.floor(before / PERIOD), MOST)
