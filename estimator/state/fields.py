"""Make a state's record from fields that a user gives. What is not given is NaN."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from estimator.core.kalman.belief import ATTITUDE, POSITION, REPORTED, VELOCITY
from estimator.core.output import OUTPUT
from estimator.errors import InputError, as_numbers

REQUIRED = ("position", "velocity", "quat_wxyz")
MOTION = (*REQUIRED, "angular_velocity")
SHAPES = {name: OUTPUT[name].shape for name in OUTPUT.names or () if name not in ("rezeros", "dead_joints")}
"""Of each field that can be given."""
ALL_MISSING = frozenset(SHAPES)
UNIT_TOLERANCE = 1e-3
LARGEST = 1e12
"""Nothing about a robot is this large, and the scores would overflow."""
_STDS = {"position_std": POSITION, "velocity_std": VELOCITY, "attitude_std": ATTITUDE}


def blank_records(count: int) -> np.ndarray:
    records = np.zeros(count, OUTPUT)
    for name in SHAPES:
        if OUTPUT[name].base.kind == "f":
            records[name] = np.nan
    return records


_BLANK = blank_records(1).tobytes()


def odom_pose(records: Any) -> tuple[np.ndarray, np.ndarray]:
    """Of one record or many. An estimator that has no pose free of jumps gives its only one."""
    position, quat = records["odom_position"], records["odom_quat_wxyz"]
    if math.isnan(position.flat[-1] + quat.flat[-1]):
        return records["position"], records["quat_wxyz"]
    return position, quat


def check_finite(name: str, array: np.ndarray) -> float:
    """Returns the vector's length."""
    length = math.hypot(*array.tolist())
    if not length < LARGEST:
        problem = "is out of all range" if math.isfinite(length) else "has a NaN or an infinity"
        raise InputError(f"{name} must be finite, but {problem}: {array.tolist()}")
    return length


def check_motion(records: np.ndarray) -> None:
    """Of one record: all that the scores and a controller depend on."""
    for name in ("position", "velocity", "angular_velocity"):
        check_finite(name, records[name][0])
    length = check_finite("quat_wxyz", records["quat_wxyz"][0])
    if abs(length - 1) > UNIT_TOLERANCE:
        raise InputError(f"quat_wxyz must be a unit quaternion, but its length is {length:.6g}")


def records_from(fields: Mapping[str, Any], covariance: Any = None) -> tuple[np.ndarray, frozenset[str]]:
    """One record, and the names that it is missing. A covariance gives the standard deviations that are not given."""
    given = {name: value for name, value in fields.items() if value is not None}
    for name in REQUIRED:
        if name not in given:
            raise InputError(f"a state must have position, velocity and quat_wxyz, and this has no {name}")
    if covariance is not None:
        std = np.sqrt(as_numbers("covariance", covariance, (REPORTED, REPORTED)).diagonal().clip(0))
        given = {name: std[first : first + 3] for name, first in _STDS.items()} | given
    records = np.frombuffer(bytearray(_BLANK), OUTPUT)
    if "contact" in given:  # It may be a probability.
        contact = as_numbers("contact", given.pop("contact"), SHAPES["contact"])
        if not np.isnan(contact).any():
            given["contact"] = contact > 0.5
    for name, value in given.items():
        records[name] = as_numbers(name, value, SHAPES[name])
    return records, ALL_MISSING.difference(given)
