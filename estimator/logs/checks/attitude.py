"""The robot's own attitude in a log: whether it can be believed, and its standing in for a missing sensor."""

import numpy as np

from estimator.core.refinements.inertial import ATTITUDE_STEP, LONG_STEP
from estimator.core.sensing.attitude import AGREEMENT, LEAST_RATE
from estimator.errors import InputError
from estimator.io.concerns import Bearing, Concern
from estimator.logs.clock import typical_period
from estimator.robot import GRAVITY
from estimator.sample import Log
from estimator.state.poses import conjugate, multiply, rotate

ROWS = 50_000
"""That are compared with the gyro."""


def keep_known(log: Log) -> None:
    """Blank what is no rotation, such as the zeros of a message that has none."""
    if (quat := log.quat_wxyz) is not None:
        has_numbers = np.any(np.abs(quat) > 0)
        quat[~(np.abs(np.linalg.norm(quat, axis=1) - 1) < 0.04)] = np.nan
        log.quat_wxyz = quat if np.isfinite(quat[:, 0]).sum() > 1 else None
        if has_numbers and log.quat_wxyz is None and len(log) > 1:
            text = "the robot's own attitude is not four numbers of length 1, and is not used"
            log.warnings.append(Concern(text, "attitude"))


def missing_sensors(log: Log) -> list[str]:
    """Of the gyro and the accelerometer, those that the attitude must stand in for."""
    sensors = {"gyro": log.gyro, "accelerometer": log.acc}
    missing = [name for name, values in sensors.items() if np.isnan(values).all()]
    return missing if log.quat_wxyz is not None else []


def stand_in(log: Log, sensors: list[str]) -> None:
    """Readings for the other checks to work on. `take_out` removes them again, since the filter makes its own."""
    if "gyro" in sensors and log.quat_wxyz is not None:
        orders = (log.quat_wxyz, np.roll(log.quat_wxyz, 1, axis=1))
        given, moved = (np.nanmean(rotate(quat, np.array([0.0, 0.0, 1.0]))[:, 2]) for quat in orders)
        if moved > max(given + 0.1, 0.8):
            _put_w_first(log)
        rows = np.flatnonzero(np.isfinite(log.quat_wxyz[:, 0] + log.t))
        rows = rows[np.unique(log.t[rows], return_index=True)[1]]
        t, rates = log.t[rows], _rates(log.t[rows], log.quat_wxyz[rows])
        log.gyro[:] = np.transpose([np.interp(log.t, (t[1:] + t[:-1]) / 2, rate) for rate in rates.T])
    if "accelerometer" in sensors:
        log.acc[:] = (0.0, 0.0, GRAVITY)


def take_out(log: Log, sensors: list[str]) -> None:
    for name in sensors:
        (log.gyro if name == "gyro" else log.acc)[:] = np.nan
    if sensors:
        text = (
            f"there is no {' and no '.join(sensors)}, so the robot's own attitude stands in. The estimate then leans "
            "on the legs, and a slip goes into it"
        )
        cure = f"Log the {' and the '.join(sensors)} too."
        log.warnings.append(Concern(text, "velocity", Bearing.WEAKENS, cure))


def check_attitude(log: Log, missing: list[str]) -> None:
    """Where the filter will need it, keep it only if it turns as the gyro does."""
    if log.quat_wxyz is None or "gyro" in missing or (typical_period(log.t) < ATTITUDE_STEP and not missing):
        return
    t, gyro, quat = log.t[:ROWS], log.gyro[:ROWS], log.quat_wxyz[:ROWS]
    if _follows(t, gyro, quat):
        return
    if _follows(t, gyro, np.roll(quat, 1, axis=1)):
        _put_w_first(log)
    elif np.std(gyro, axis=0).min() > 5 * LEAST_RATE:  # Otherwise it moves too little to tell.
        constant = not np.any(np.nanmax(quat, axis=0) > np.nanmin(quat, axis=0))
        fault = f"the robot's own attitude {'never changes' if constant else 'does not turn as the gyro does'}"
        if missing:
            raise InputError(f"there is no accelerometer, and {fault}, so nothing shows which way is up")
        log.warnings.append(Concern(f"{fault}, and is not used", "attitude"))
        log.quat_wxyz = None


def _put_w_first(log: Log) -> None:
    assert log.quat_wxyz is not None
    log.quat_wxyz = np.roll(log.quat_wxyz, 1, axis=1)
    log.warnings.append(Concern("the robot's own attitude is in the order x, y, z, w, and was read so", "attitude"))


def _rates(t: np.ndarray, quat: np.ndarray) -> np.ndarray:
    """rad/s in the body's frame, over each step."""
    turns = multiply(conjugate(quat[:-1]), quat[1:])
    return 2 * np.sign(turns[:, :1]) * turns[:, 1:] / np.diff(t)[:, None]


def _follows(t: np.ndarray, gyro: np.ndarray, quat: np.ndarray) -> bool:
    """The filter's own test, over the whole log at once."""
    rates, gyro = _rates(t, quat), (gyro[1:] + gyro[:-1]) / 2
    known = np.isfinite(rates + gyro).all(axis=1) & (np.diff(t) < 3 * LONG_STEP)
    rates, gyro = rates[known], gyro[known]
    return bool(np.all(np.sum(2 * rates * gyro, axis=0) > AGREEMENT * np.sum(rates**2 + gyro**2, axis=0)))
