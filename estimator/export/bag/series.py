"""Many messages of one shape. One is serialised, and NumPy fills in the numbers of the rest."""

import struct
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from estimator.live.messages import serialised

MARKED_STAMP = 0x7A5B3C1D + 0.75
_STAMP = struct.pack("<iI", int(MARKED_STAMP), 750_000_000)


def nanoseconds(t: np.ndarray) -> np.ndarray:
    """The seconds are split off first, since a double cannot hold a date in nanoseconds."""
    return np.floor(t).astype(np.int64) * 10**9 + np.rint(t % 1 * 1e9).astype(np.int64)


class Series:
    """`build` makes a message from a stamp and a row of `width` numbers, and must put each in as it is."""

    def __init__(self, build: Callable[[float, np.ndarray], Any], width: int) -> None:
        marks = np.pi + np.arange(width) / 7
        message = build(MARKED_STAMP, marks)
        self.msgtype, self._blank = message.__msgtype__, serialised(message)
        self._numbers = [(place, k) for k, mark in enumerate(marks) for place in self._places(struct.pack("<d", mark))]
        self._stamps = list(self._places(_STAMP))

    def _places(self, mark: bytes) -> Iterator[int]:
        place = self._blank.index(mark)
        while place >= 0:
            yield place
            place = self._blank.find(mark, place + len(mark))

    def messages(self, t: np.ndarray, rows: np.ndarray) -> list[tuple[int, bytes]]:
        """Each one's time in ns, and its bytes."""
        data, times = np.tile(np.frombuffer(self._blank, np.uint8), (len(t), 1)), nanoseconds(t)
        for place, k in self._numbers:
            data[:, place : place + 8].view("<f8")[:, 0] = rows[:, k]
        for place in self._stamps:
            data[:, place : place + 8].view("<u4")[:] = np.column_stack(np.divmod(times, 10**9))
        return list(zip(times.tolist(), map(bytes, data), strict=True))
