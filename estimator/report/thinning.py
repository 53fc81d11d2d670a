"""Fewer points for a plot, without losing a spike."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

BUCKETS = 10_000
"""Each keeps two samples, so a run of up to twice as many is not thinned."""
DETAIL = 0.4
"""s either side of a moment of interest, in which every sample is kept."""
MOST_SPANS = 40_000


class Spans(NamedTuple):
    """s from the start."""

    starts: np.ndarray
    ends: np.ndarray

    @property
    def seconds(self) -> float:
        return float(np.sum(self.ends - self.starts))

    def longest(self, most: int) -> list[tuple[float, float]]:
        """The longest first."""
        rows = np.argsort(self.starts - self.ends, kind="stable")[:most]
        return list(zip(self.starts[rows].tolist(), self.ends[rows].tolist(), strict=True))


def extremes(values: np.ndarray, bucket: int) -> np.ndarray:
    """The rows with each column's lowest and highest value in each `bucket` of rows, and the first and last row."""
    count = len(values)
    if bucket <= 1 or not count:
        return np.arange(count)
    keep = np.zeros(count, bool)
    keep[[0, -1]] = True
    for column in values.reshape(count, -1).T:
        buckets = (np.pad(column, (0, -count % bucket), "edge") if count % bucket else column).reshape(-1, bucket)
        starts, holes = bucket * np.arange(len(buckets)), np.isnan(buckets)
        has_holes = holes.any()
        keep[starts + (np.where(holes, np.inf, buckets) if has_holes else buckets).argmin(axis=1)] = True
        keep[starts + (np.where(holes, -np.inf, buckets) if has_holes else buckets).argmax(axis=1)] = True
    return np.flatnonzero(keep)


def bucket_size(count: int) -> int:
    return 1 if count <= 2 * BUCKETS else -(-count // BUCKETS)


def broken(holes: np.ndarray, t: np.ndarray, *columns: np.ndarray) -> tuple[np.ndarray, ...]:
    """With a row of NaN at each time in `holes`, so that no line is drawn across it."""
    holes = holes[(holes > t[0]) & (holes < t[-1])] if len(t) else holes[:0]
    rows = np.searchsorted(t, holes)
    return np.insert(t, rows, holes), *(np.insert(np.asarray(c, float), rows, np.nan, axis=0) for c in columns)


def middles(t: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Of the steps after these rows."""
    return (t[rows] + t[rows + 1]) / 2


def rows_near(t: np.ndarray, moments: Iterable[float]) -> np.ndarray:
    """A mask of the samples within `DETAIL` of any."""
    near = np.zeros(len(t), bool)
    for moment in moments:
        near[slice(*np.searchsorted(t, (moment - DETAIL, moment + DETAIL)))] = True
    return near


def spans(t: np.ndarray, active: np.ndarray) -> Spans:
    """The start and the end of each stretch that is active. It lasts until the first sample that is not."""
    edges = np.flatnonzero(np.diff(active, prepend=False, append=False))
    return Spans(t[edges[::2]], t[edges[1::2].clip(max=len(t) - 1)])


def merged(starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At most `MOST_SPANS` spans, by closing the shortest gaps between them."""
    if len(starts) <= MOST_SPANS:
        return starts, ends
    gaps = np.sort(np.argsort(starts[1:] - ends[:-1])[1 - MOST_SPANS :])
    return starts[np.r_[0, gaps + 1]], ends[np.r_[gaps, -1]]
