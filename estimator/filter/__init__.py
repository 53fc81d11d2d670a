"""The filter as users call it: an `Estimator` for one robot, a batch for many, and their settings file.

The maths is in `estimator.core`.
"""

from estimator.core.settings import DEFAULT_FILTER, DEFAULT_MODEL
from estimator.filter.estimator import Estimator

__all__ = ["DEFAULT_FILTER", "DEFAULT_MODEL", "Estimator"]
