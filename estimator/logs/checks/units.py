"""Refuse a log whose numbers cannot be a walking robot's in SI units."""

import numpy as np

from estimator.errors import InputError
from estimator.sample import Log


def check_units(log: Log) -> None:
    gyro, acc, q, dq = (_sampled(values) for values in (log.gyro, log.acc, log.q, log.dq))
    for name, values in (("gyro", gyro), ("accelerometer", acc), ("joint angle", q)):
        if not len(values):
            raise InputError(f"the log has no complete {name} readings")
    if not np.any(_sampled(log.tau)) and not np.any(_sampled(log.foot_force)):
        raise InputError("the torques and the foot forces are empty or zero, so there is nothing to tell contact from")
    force = np.linalg.norm(acc, axis=1)
    typical = float(np.median(force))
    if 0.7 < typical < 1.4 and np.abs(np.median(acc, axis=0)).max() > 0.7:
        raise InputError(f"the accelerometer reads about {typical:.2f}, so it is in g; multiply it by 9.81 for m/s²")
    if not 6.0 < typical < 15.0:
        raise InputError(f"the accelerometer reads about {typical:.3g}; it must be in m/s², with gravity's 9.8 in it")
    if np.median(np.abs(q).max(axis=1)) > 10.0:
        raise InputError("the joint angles are too large for radians; convert them from degrees")
    if not np.any(q):
        raise InputError("the joint angles are all zero, which no walking robot's are")
    if len(dq) and np.percentile(np.abs(dq).max(axis=1), 90) > 60.0:
        raise InputError("the joint speeds are too large for rad/s; convert them from degrees a second")
    rate = np.linalg.norm(gyro, axis=1)
    at_rest = np.percentile(np.abs(force - typical), 95) < 0.2 and np.ptp(q, axis=0).max() < 0.05
    if np.percentile(rate, 90) > 7.0 or (at_rest and np.median(np.abs(np.diff(gyro, axis=0, prepend=0))) > 0.15):
        raise InputError(
            "the gyro's readings are too large for rad/s; convert them from degrees a second, or undo any other gain "
            "with gyro_scale under [log] in --config"
        )


def _sampled(values: np.ndarray) -> np.ndarray:
    """Up to about 20,000 of the complete rows."""
    rows = np.flatnonzero(np.isfinite(values[:, 0]))
    chosen = values[rows[:: len(rows) // 20_000 + 1]]
    return chosen[np.isfinite(chosen).all(axis=1)]
