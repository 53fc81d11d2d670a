"""What every part of the speed benchmark uses: a line of its table, a stopwatch, and a choice of cores."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator

import numpy as np

Line = dict[str, object]


def line(measure: str, value: float, at_most: float | None = None, at_least: float | None = None) -> Line:
    if at_most is None and at_least is None:
        return {"Measure": measure, "Value": float(value), "Target": "", "Met": ""}
    target = f"≥ {at_least:g}" if at_most is None else f"≤ {at_most:g}"
    met = (at_least or 0) <= value <= (np.inf if at_most is None else at_most)
    return {"Measure": measure, "Value": float(value), "Target": target, "Met": bool(met)}


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


@contextlib.contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Where the system can pin a process."""
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    try:
        if cores:
            os.sched_setaffinity(0, cores[-count:])
        yield
    finally:
        if cores:
            os.sched_setaffinity(0, cores)
