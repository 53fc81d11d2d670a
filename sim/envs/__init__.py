"""Gymnasium environments whose observations come from the filter, and not from the truth."""

from functools import partial

from estimator import moved

__getattr__ = partial(moved.attribute, __name__)
