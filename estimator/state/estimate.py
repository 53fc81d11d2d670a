"""Turn whatever an estimator's `step` returns into a `State` of our own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from estimator.core.kalman.belief import REPORTED
from estimator.errors import InputError, as_numbers
from estimator.state import State, Status
from estimator.state.fields import MOTION, SHAPES, check_motion, records_from

_OPTIONAL = {name: shape for name, shape in SHAPES.items() if name not in ("t", "status", *MOTION)}
_OPTIONAL |= {"trusted": (), "covariance": (REPORTED, REPORTED)}
_NAMES = (*MOTION, *_OPTIONAL)


def read_fields(estimate: Any) -> dict[str, Any]:
    """Those of a State's that it has. This may run its properties."""
    if type(estimate) is State:
        return {}
    if isinstance(estimate, Mapping):
        return {name: estimate[name] for name in _NAMES if estimate.get(name) is not None}
    return {name: value for name in _NAMES if (value := getattr(estimate, name, None)) is not None}


def as_state(estimate: Any, fields: dict[str, Any], t: float, gyro: np.ndarray) -> tuple[State, list[str]]:
    """A copy, and why any optional field was left out. Raises `InputError` if the motion cannot be used."""
    problems = []
    if type(estimate) is State:
        records, missing, covariance = estimate.records.copy(), estimate.missing, estimate.covariance
    elif not fields:
        raise InputError(f"step must return position, velocity and quat_wxyz, not {type(estimate).__name__}")
    else:
        for name in [name for name in fields if name in _OPTIONAL]:
            try:
                as_numbers(name, fields[name], _OPTIONAL[name])
            except InputError as error:
                problems.append(str(error))
                del fields[name]
        if "trusted" in fields:
            fields["status"] = Status.OK if fields.pop("trusted") else Status.UNCERTAIN
        covariance = fields.pop("covariance", None)
        records, missing = records_from(fields, covariance)
    records["t"] = t
    if "angular_velocity" in missing:
        records["angular_velocity"] = gyro
    check_motion(records)
    state = State(records, None if covariance is None else np.array(covariance, float))
    state.missing, state.original = missing - {"t", "angular_velocity"}, estimate
    return state, problems
