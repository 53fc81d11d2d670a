"""The ways into the filter. All call the one compiled `step_native` by its address, so all give the same numbers."""

import math
from functools import cache
from typing import Annotated

from estimator.core.kalman.belief import REPORTED
from estimator.core.memory import MEMORY, Filter, Memory, Setup, Workspace
from estimator.core.output import Output, write_covariance
from estimator.core.refinements.pairs import Pairs
from estimator.core.step import step
from estimator.sample import reading
from estimator.toolkit.jit import compiled, load_native
from estimator.toolkit.native import array_at, call, prefetch
from estimator.toolkit.records import CACHE_LINE, Array, Record, allocate, dtype_of, offset_of
from estimator.toolkit.thread_pool import claim, report, wait_for

CACHED = 128
"""About as many filters as stay in the cores' caches."""
BUSY = offset_of(Pairs, "gains")
"""Bytes at the start of a filter that most steps leave alone, and that need not be fetched ahead."""
CHUNK = 8
"""Robots that a thread takes at a time."""


class Snapshot(Record):
    state: Output
    covariance: Annotated[Array, (REPORTED, REPORTED)]


SNAPSHOT = dtype_of(Snapshot)


def step_native(setup: Setup, f: Filter, work: Workspace, out: Output) -> None:
    step(setup, f, work, work.row, out)
    for k in range(reading.WIDTH, reading.LONGEST_WIDTH):  # So that a caller without these need not say so.
        work.row[k] = math.nan


@cache
def native_step() -> int:
    return load_native(step_native, "the filter", *(allocate(kind)[0] for kind in (Setup, Filter, Workspace, Output)))


def covariance_native(setup: Setup, f: Filter, out: Snapshot) -> None:
    write_covariance(setup, f, out.covariance)


@cache
def native_covariance() -> int:
    """For the C library."""
    return load_native(covariance_native, "the covariance", *(allocate(kind)[0] for kind in (Setup, Filter, Snapshot)))


@compiled
def _copy(row: Array, start: int, values: Array) -> None:
    for k in range(len(values)):
        row[start + k] = values[k]


@compiled
def step_memory(native: int, memory: Memory, row: Array, out: Output) -> None:
    _copy(memory.work.row, 0, row)
    call(native, memory.setup, memory.filter, memory.work, out)


def run(native: int, memories: Array, readings: Array, states: Array, covariance: Array) -> None:
    """A state for each reading, and the last covariance."""
    memory: Memory = memories[0]
    for n in range(readings.shape[0]):
        step_memory(native, memory, readings[n], states[n])
    write_covariance(memory.setup, memory.filter, covariance)


def step_sample(
    native: int,
    address: int,
    t: float,
    gyro: Array,
    acc: Array,
    q: Array,
    dq: Array,
    tau: Array,
    force: Array,
    out: Array,
) -> bool:
    """One sample, from its own arrays. False, with nothing done, if one has the wrong length.

    `out` has room for a `Snapshot`.
    """
    if (len(gyro), len(acc), len(q), len(dq), len(tau), len(force)) != (3, 3, 12, 12, 12, 4):
        return False
    memory: Memory = array_at(address, 1, MEMORY)[0]
    result: Snapshot = array_at(out.ctypes.data, 1, SNAPSHOT)[0]
    row = memory.work.row
    row[reading.TIME] = t
    _copy(row, reading.GYRO, gyro)
    _copy(row, reading.ACC, acc)
    _copy(row, reading.Q, q)
    _copy(row, reading.DQ, dq)
    _copy(row, reading.TAU, tau)
    _copy(row, reading.FOOT_FORCE, force)
    call(native, memory.setup, memory.filter, memory.work, result.state)
    write_covariance(memory.setup, memory.filter, result.covariance)
    return True


@compiled
def _fetch(array: Array, n: int, start: int) -> None:
    for offset in range(start, array.strides[0], CACHE_LINE):
        prefetch(int(array.ctypes.data) + n * array.strides[0] + offset)


def step_many(
    worker: int,
    tally: Array,
    native: int,
    memories: Array,
    filters: Array,
    rows: Array,
    states: Array,
    covariances: Array,
) -> None:
    """One sample for each robot. Every worker has a memory of its own, for the setup and the workspace."""
    memory: Memory = memories[worker]
    first = claim(tally, CHUNK)
    while first < len(filters):
        last = min(first + CHUNK, len(filters))
        for n in range(first, last):
            if len(filters) > CACHED:  # Each is read in no order, so the processor would not fetch ahead by itself.
                _fetch(filters, n + 1, BUSY)
                _fetch(covariances, n, 0)
            _copy(memory.work.row, 0, rows[n])
            call(native, memory.setup, filters[n], memory.work, states[n])
            write_covariance(memory.setup, filters[n], covariances[n])
        report(tally, last - first)
        first = claim(tally, CHUNK)
    wait_for(tally, len(filters), worker)
