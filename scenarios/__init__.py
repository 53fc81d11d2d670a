"""One runnable module for each scenario, and the benchmarks."""

import importlib

from estimator import InputError
from sim import Scenario

NAMES = ("flat_ground", "slippery_floor", "soft_calves", "slip_and_flex", "slope")


def load(name: str) -> Scenario:
    if name not in NAMES:
        raise InputError(f"unknown scenario {name!r}; choose from {', '.join(NAMES)}")
    return importlib.import_module(f"scenarios.{name}").SCENARIO
