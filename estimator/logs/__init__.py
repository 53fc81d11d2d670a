"""Recordings in. `reader.py` takes a file through `formats`, then `repairs`, then `checks`."""

from functools import partial

from estimator import moved
from estimator.logs.reader import read_log
from estimator.logs.truth import read_truth

__getattr__ = partial(moved.attribute, __name__)
__all__ = ["read_log", "read_truth"]
