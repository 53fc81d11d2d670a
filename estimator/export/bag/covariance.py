"""The covariances that a `Trajectory` does not keep."""

import numpy as np

from estimator.core.kalman.belief import ATTITUDE, POSITION, VELOCITY
from estimator.core.kernels import SNAPSHOT
from estimator.custom.checked import CheckedEstimator
from estimator.filter.estimator import Estimator, fresh_copy
from estimator.live.motion import Motion, write_motion
from estimator.sample import Log
from estimator.state import Trajectory
from estimator.toolkit.c_functions import from_python
from estimator.toolkit.records import dtype_of

SAME = 1e-6
"""m."""


class Covariances:
    """Of a run's parts, in order. A copy of our filter takes the log again, and gives the whole covariance.

    A user's estimator, or a run that the log does not hold from its start, has only its variances. Unknown ones are 0.
    """

    def __init__(self, estimator: Estimator | CheckedEstimator) -> None:
        self._copy = fresh_copy(estimator) if isinstance(estimator, Estimator) else None

    def motions(self, log: Log, states: Trajectory) -> np.ndarray:
        """A `Motion` for each state."""
        snapshots, motions = np.zeros(len(states), SNAPSHOT), np.zeros(len(states), dtype_of(Motion))
        snapshots["state"] = states.records
        snapshots["state"]["status"] = 0  # Or the variances of an untrusted state would be inflated, as they are live.
        if not self._repeat(log, states, snapshots["covariance"]):
            self._copy, snapshots["covariance"] = None, 0.0
            stds = {POSITION: states.position_std, VELOCITY: states.velocity_std, ATTITUDE: states.attitude_std}
            for first, std in stds.items():
                snapshots["covariance"][:, range(first, first + 3), range(first, first + 3)] = np.nan_to_num(std) ** 2
        write = from_python(write_motion)
        for n in range(len(states)):
            write(snapshots[n : n + 1], motions[n : n + 1])
        return motions

    def _repeat(self, log: Log, states: Trajectory, covariances: np.ndarray) -> bool:
        if self._copy is None:
            return False
        rows, positions = log.full_rows(), np.empty((len(states), 3))
        for n in range(len(states)):
            state = self._copy.step_rows(rows[n : n + 1])
            positions[n], covariances[n] = state.position, state.covariance
        return bool(np.abs(positions - states.position).max() < SAME)
