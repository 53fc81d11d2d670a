"""One runnable module for each scenario, and the benchmarks."""

import importlib

from estimator.errors import check_choice
from sim import Scenario

NAMES = ("flat_ground", "slippery_floor", "soft_calves", "slip_and_flex", "slope", "stairs", "rough_ground", "flexing_joints")


def load(name: str) -> Scenario:
    check_choice("scenario", name, NAMES)
    return importlib.import_module(f"scenarios.{name}").SCENARIO
