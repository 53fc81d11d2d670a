"""Share a kernel's items among all cores, with a delay of microseconds.

The caller starts on the items at once, and worker threads claim what is left when they wake. Nothing waits for a
worker to wake, so a busy or forked process is only slower. The kernel must release the GIL, and has this form:

    first = claim(tally, size)
    while first < count:
        ...
        report(tally, how many that was)
        first = claim(tally, size)
    wait_for(tally, count, worker)
"""

import os
import queue
import threading
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic, overload

from estimator.toolkit.jit import INLINE, compiled
from estimator.toolkit.records import Array

_CLAIMED, _DONE = 0, 8
"""Places in a tally, a cache line apart."""
_queues: list[queue.SimpleQueue] = []
_starting = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_queues.clear)


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def share(kernel: Callable[..., None], workers: int, *arguments: Any) -> None:
    """Call `kernel(worker, tally, *arguments)` on this thread, as worker 0, and on the others."""
    workers, tally = 1 if numba.config.DISABLE_JIT else workers, np.zeros(2 * _DONE, np.int64)
    while len(_queues) < workers - 1:
        with _starting:
            _queues.append(queue.SimpleQueue())
            threading.Thread(target=_work, args=(len(_queues), _queues[-1]), daemon=True).start()
    for jobs in _queues[: workers - 1]:
        jobs.put((kernel, tally, arguments))
    kernel(0, tally, *arguments)


def _work(worker: int, jobs: queue.SimpleQueue) -> None:
    while True:
        kernel, tally, arguments = jobs.get()
        kernel(worker, tally, *arguments)
        del arguments


def _fetch_and_add(tally: Array, place: int, amount: int) -> int:
    tally[place] += amount
    return int(tally[place] - amount)


@intrinsic
def _atomic_add(_: Any, tally: Any, place: Any, amount: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(tally)(context, builder, args[0]).data
        return builder.atomic_rmw("add", builder.gep(data, [args[1]]), args[2], "seq_cst")

    return types.int64(tally, types.int64, types.int64), emit


@overload(_fetch_and_add, **INLINE)
def _compiled_add(*_: Any) -> Any:
    return lambda tally, place, amount: _atomic_add(tally, place, amount)


@compiled
def claim(tally: Array, size: int) -> int:
    return _fetch_and_add(tally, _CLAIMED, size)


@compiled
def report(tally: Array, size: int) -> None:
    _fetch_and_add(tally, _DONE, size)


@compiled
def wait_for(tally: Array, count: int, worker: int) -> None:
    """The caller waits for the items that others have begun."""
    while worker == 0 and _fetch_and_add(tally, _DONE, 0) < count:
        pass
