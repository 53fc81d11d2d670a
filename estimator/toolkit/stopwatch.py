"""The time, in compiled code."""

import ctypes
import os
import time
from functools import cache
from typing import Annotated

from estimator.toolkit.jit import compiled
from estimator.toolkit.native import call
from estimator.toolkit.records import Array, Record

MONOTONIC = getattr(time, "CLOCK_MONOTONIC", 0)


class Stopwatch(Record):
    clock_gettime: int
    now: Annotated[Array, 2, "i8"]
    spent: float
    """s."""


@cache
def clock_gettime() -> int:
    """0 on a system without it."""
    return ctypes.cast(ctypes.CDLL(None).clock_gettime, ctypes.c_void_p).value or 0 if os.name == "posix" else 0


@compiled
def seconds(watch: Stopwatch) -> float:
    if watch.clock_gettime:
        call(watch.clock_gettime, MONOTONIC, int(watch.now.ctypes.data))
    return watch.now[0] + 1e-9 * watch.now[1]
