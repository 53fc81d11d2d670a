"""How large a log may be. It is held in memory, with its trajectory."""

import contextlib
import sys
from pathlib import Path

import psutil

from estimator.errors import InputError

MAX_SAMPLES = 10_000_000
"""Five and a half hours at 500 Hz."""
MAX_TEXT_BYTES = 10 * 2**30
MAX_UNPACKED_BYTES = 64 * 2**30
MAX_CHUNK_BYTES = 2**28
MAX_MESSAGE_BYTES = 2**16
"""Unpacked, on a topic that is read."""
MAX_LINE = 2**20
"""Characters."""
SAMPLE_BYTES = 700


def check_samples(path: Path, count: float) -> None:
    if count > MAX_SAMPLES:
        raise InputError(f"{path} holds about {count:,.0f} samples, over the limit of {MAX_SAMPLES:,}; split it")
    if count > 100_000 and count * SAMPLE_BYTES > (limit := memory_limit()):
        raise InputError(
            f"{path} holds about {count:,.0f} samples, which need {count * SAMPLE_BYTES / 1e9:.1f} GB of memory, "
            f"and this process may have {limit / 1e9:.1f} GB; split it"
        )


def check_bytes(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{path} is too large: the limit is {limit / 2**30:g} GiB; split it")


def memory_limit() -> int:
    """Bytes: the least of the machine's, its container's and the process's own limits."""
    limits = [psutil.virtual_memory().total]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    if sys.platform == "linux":
        limits += [psutil.Process().rlimit(kind)[0] for kind in (psutil.RLIMIT_AS, psutil.RLIMIT_DATA)]
    return min(limit for limit in limits if limit > 0)
