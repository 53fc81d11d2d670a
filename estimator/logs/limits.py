"""How large a log may be. It is held in memory, at about 700 bytes a sample with its trajectory."""

from pathlib import Path

from estimator.errors import InputError

MAX_SAMPLES = 10_000_000
"""Five and a half hours at 500 Hz."""
MAX_TEXT_BYTES = 10 * 2**30
MAX_UNPACKED_BYTES = 64 * 2**30
MAX_LINE = 2**20
"""Characters."""


def check_samples(path: Path, count: float) -> None:
    if count > MAX_SAMPLES:
        raise InputError(f"{path} holds about {count:,.0f} samples, over the limit of {MAX_SAMPLES:,}; split it")


def check_bytes(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{path} is too large: the limit is {limit / 2**30:g} GiB; split it")
