"""Gymnasium environments whose observations come from the filter, and not from the truth."""

from estimator import moved

__getattr__ = moved.finder(__name__)
