"""Proprioceptive state estimation for the Unitree GO2 with the Dual β-Kalman filter."""

from estimator.errors import InputError
from estimator.filter import Estimator
from estimator.poses import Poses
from estimator.sample import Log, Sample
from estimator.scores import score
from estimator.settings import FILTERS, MODELS, Parts, Settings
from estimator.state import State, Status, Trajectory
