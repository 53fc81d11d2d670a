"""Recordings in: tables, arrays and bags, checked and repaired."""

from estimator.logs.reader import read_log
from estimator.logs.truth import read_truth

__all__ = ["read_log", "read_truth"]
