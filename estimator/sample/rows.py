"""Many readings as one array, with or without the further channels."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from estimator.errors import InputError
from estimator.sample.channels import FURTHER, Sample
from estimator.sample.reading import WIDTH, WIDTHS

SHAPES = f"(samples, {WIDTH}), or " + ", or ".join(f"{channel.span.stop} with {channel.name}" for channel in FURTHER)
_BOUNDED = [channel for channel in FURTHER if channel.bounds]


def as_rows(data: ArrayLike) -> np.ndarray:
    try:
        rows = np.ascontiguousarray(data, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"a log is an array of numbers, of shape (samples, {WIDTH})") from None
    if rows.ndim != 2 or rows.shape[1] not in WIDTHS:
        raise InputError(f"a log has shape {SHAPES}, not {rows.shape}")
    check_bounds(rows)
    return rows


def check_bounds(rows: np.ndarray) -> None:
    for channel in _BOUNDED:
        if channel.start < rows.shape[1]:
            channel.checked(rows[:, channel.span], len(rows))


def width_of(sample: Sample) -> int:
    """Of the shortest row that holds it."""
    for channel in reversed(FURTHER):
        if getattr(sample, channel.name, None) is not None:
            return channel.span.stop
    return WIDTH


def stacked(log: Iterable[Sample]) -> np.ndarray:
    samples = list(log) if isinstance(log, Iterable) else [log]
    if odd := [sample for sample in samples if not isinstance(sample, Sample)]:
        raise InputError(f"run takes a Log, its array or Samples, not {type(odd[0]).__name__}; read_log reads a file")
    rows = np.empty((len(samples), max(map(width_of, samples), default=WIDTH)))
    for sample, row in zip(samples, rows, strict=True):
        sample.write_row(row)
    return rows


def widened(rows: np.ndarray, further: Mapping[str, np.ndarray]) -> np.ndarray:
    """Plain rows, and after them as many columns as are needed to hold these channels."""
    if not (given := [channel for channel in FURTHER if channel.name in further]):
        return rows
    wide = np.empty((len(rows), given[-1].span.stop))
    wide[:, :WIDTH], wide[:, WIDTH:] = rows, np.nan
    for channel in given:
        wide[:, channel.span] = further[channel.name]
    return wide
