"""Proprioceptive state estimation for the Unitree GO2 with the Dual β-Kalman filter."""

from functools import partial

from estimator import moved
from estimator.batch import BatchEstimator
from estimator.config import read_config
from estimator.errors import InputError
from estimator.filter import Estimator
from estimator.fusion.gating import Source
from estimator.fusion.localizer import Fused, Localizer
from estimator.logs import read_log, read_truth
from estimator.logs.repairs.conventions import Conventions
from estimator.poses import Poses
from estimator.protocol import Estimate, StateEstimator
from estimator.robot import Description, load_robot
from estimator.sample import Log, Sample
from estimator.scoring.scores import score
from estimator.settings import FILTERS, MODELS, Parts, Settings
from estimator.state import State, States, Status, Trajectory

__getattr__ = partial(moved.attribute, __name__)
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
