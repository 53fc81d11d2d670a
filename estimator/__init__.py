"""Proprioceptive state estimation for the Unitree GO2 with the Dual β-Kalman filter."""

from estimator.config import read_config
from estimator.errors import InputError
from estimator.filter import Estimator
from estimator.logs import read_log, read_truth
from estimator.poses import Poses
from estimator.robot import Description, load_robot
from estimator.sample import Log, Sample
from estimator.scores import score
from estimator.settings import FILTERS, MODELS, Parts, Settings
from estimator.state import State, Status, Trajectory

__all__ = [
    "FILTERS",
    "MODELS",
    "Description",
    "Estimator",
    "InputError",
    "Log",
    "Parts",
    "Poses",
    "Sample",
    "Settings",
    "State",
    "Status",
    "Trajectory",
    "load_robot",
    "read_config",
    "read_log",
    "read_truth",
    "score",
]
