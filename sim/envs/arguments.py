"""Checks on what the environments are given."""

import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from estimator import Estimator, InputError
from estimator.custom.checked import CheckedEstimator
from estimator.filter import DEFAULT_FILTER, DEFAULT_MODEL
from sim import catalogue
from sim.motors.kinds import IdealMotors, Motors
from sim.scenario import Scenario

Factory = Callable[[], object] | str
"""Anything that makes a part when it is called with no arguments, or a SPEC."""


def new_estimator(
    factory: Factory | None, filter: str | None, model: str | None, settings: Mapping[str, float] | None
) -> CheckedEstimator:
    if factory is None:
        filter, model = DEFAULT_FILTER if filter is None else filter, DEFAULT_MODEL if model is None else model
        return CheckedEstimator(Estimator(filter, model, settings))
    if (filter, model, settings) != (None, None, None):
        raise InputError("filter, model and settings are for the built-in estimator, and cannot go with estimator")
    return CheckedEstimator.new(factory)


def warn_of_unknown(options: Mapping[str, Any], known: Collection[str]) -> None:
    for name in options:
        if name not in known:
            warnings.warn(f"the reset option {name!r} is not used; the options are {list(known)}", stacklevel=3)


def as_scenario(scenario: str | Scenario) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else catalogue.load(scenario)


def with_motors(scenario: str | Scenario, motors: Motors | None) -> Scenario:
    """An environment's motors are ideal, unless it is given others."""
    scenario = as_scenario(scenario)
    motors = IdealMotors() if motors is None else motors
    if scenario.motors not in (Motors(), motors):
        warnings.warn("the scenario's motors are not used; give the environment motors= of its own", stacklevel=3)
    return replace(scenario, motors=motors)


def checked(name: str, value: Any, size: int, inner: tuple[int, ...] = ()) -> np.ndarray:
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"the {name} must be {size} numbers, not {value!r}") from None
    if array.shape != (size, *inner):
        raise InputError(f"the {name} must have shape {(size, *inner)}, not {array.shape}")
    if not np.isfinite(array).all():
        raise InputError(f"the {name} must be finite, but has a NaN or an infinity: {array}")
    return array
