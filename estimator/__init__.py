"""Proprioceptive state estimation for the Unitree GO2 with the Dual β-Kalman filter.

Data takes one way through the folders::

    logs, live → sample → filter → state → fusion → scoring → report

A name is loaded when it is first used, so a program that only steps the filter loads no reader and no plot.
"""

import importlib
from typing import TYPE_CHECKING, Any

from estimator import _compat

if TYPE_CHECKING:
    from estimator.core.settings import FILTERS, MODELS, Parts, Settings
    from estimator.custom.protocol import Estimate, StateEstimator
    from estimator.errors import InputError
    from estimator.filter import Estimator
    from estimator.filter.batch import BatchEstimator
    from estimator.filter.config import read_config
    from estimator.fusion.fused import Fused
    from estimator.fusion.gating import Source
    from estimator.fusion.localizer import Localizer
    from estimator.logs.reader import read_log
    from estimator.logs.repairs.conventions import Conventions
    from estimator.logs.truth import read_truth
    from estimator.robot import Description, load_robot
    from estimator.sample import Log, Sample
    from estimator.scoring.scores import score
    from estimator.state import State, States, Status, Trajectory
    from estimator.state.poses import Poses

__version__ = "0.2.0"
__all__ = [
    "FILTERS",
    "MODELS",
    "BatchEstimator",
    "Conventions",
    "Description",
    "Estimate",
    "Estimator",
    "Fused",
    "InputError",
    "Localizer",
    "Log",
    "Parts",
    "Poses",
    "Sample",
    "Settings",
    "Source",
    "State",
    "StateEstimator",
    "States",
    "Status",
    "Trajectory",
    "load_robot",
    "read_config",
    "read_log",
    "read_truth",
    "score",
]
_HOMES = {
    "estimator.core.settings": ("FILTERS", "MODELS", "Parts", "Settings"),
    "estimator.custom.protocol": ("Estimate", "StateEstimator"),
    "estimator.errors": ("InputError",),
    "estimator.filter": ("Estimator",),
    "estimator.filter.batch": ("BatchEstimator",),
    "estimator.filter.config": ("read_config",),
    "estimator.fusion.fused": ("Fused",),
    "estimator.fusion.gating": ("Source",),
    "estimator.fusion.localizer": ("Localizer",),
    "estimator.logs.reader": ("read_log",),
    "estimator.logs.repairs.conventions": ("Conventions",),
    "estimator.logs.truth": ("read_truth",),
    "estimator.robot": ("Description", "load_robot"),
    "estimator.sample": ("Log", "Sample"),
    "estimator.scoring.scores": ("score",),
    "estimator.state": ("State", "States", "Status", "Trajectory"),
    "estimator.state.poses": ("Poses",),
}

if not TYPE_CHECKING:  # A type checker would take any name for one of ours.

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = value = getattr(importlib.import_module(module), name)
                return value
        raise AttributeError(f"module 'estimator' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


_compat.install()
