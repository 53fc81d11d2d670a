"""What a user may change in `Go2Walk-v1`: the reward's weights, and further terms of the reward and the observation."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator.custom.faults import FAILURES, at_time, blame, unusable
from estimator.errors import InputError, check_choice, is_number
from sim.envs.task import REWARD_WEIGHTS


@dataclass(frozen=True)
class Step:
    """What a term is given. Every array is a copy with a leading axis, of one entry for each environment."""

    t: np.ndarray
    """s since the reset."""
    estimate: SimpleNamespace
    """The fields of `info["estimate"]`."""
    gyro: np.ndarray
    acc: np.ndarray
    q: np.ndarray
    dq: np.ndarray
    tau: np.ndarray
    foot_force: np.ndarray
    """These six are the sensors' last readings."""
    action: np.ndarray
    last_action: np.ndarray
    command: np.ndarray
    _truth: SimpleNamespace | None

    @property
    def truth(self) -> SimpleNamespace:
        """The fields of `info["truth"]`."""
        if self._truth is None:
            raise AttributeError('an observation term is not shown the truth, unless observe="truth"')
        return self._truth


Term = Callable[[Step], ArrayLike]


class Terms:
    def __init__(
        self,
        reward_weights: Mapping[str, float] | None,
        reward_terms: Mapping[str, Term] | None,
        observation_terms: Mapping[str, Term] | None,
    ) -> None:
        self.rewards = _functions("reward_terms", reward_terms)
        self.observations = _functions("observation_terms", observation_terms)
        if taken := self.rewards.keys() & REWARD_WEIGHTS.keys():
            raise InputError(f"there is a reward term {min(taken)!r} already; set its weight to 0, and rename yours")
        self.weights = REWARD_WEIGHTS | dict.fromkeys(self.rewards, 1.0)
        if not isinstance(reward_weights, Mapping | None):
            raise InputError(f"reward_weights must be a dict of names and numbers, not {reward_weights!r}")
        for name, weight in (reward_weights or {}).items():
            check_choice("reward term", name, self.weights)
            if not is_number(weight):
                raise InputError(f"the weight of {name} must be a finite number, not {weight!r}")
            self.weights[name] = float(weight)
        self.sizes: dict[str, int] = {}
        """Of each observation term, as its first call showed."""

    def reward(self, step: Callable[[], Step], active: np.ndarray) -> np.ndarray:
        """(environments, terms), weighted. Each term gets a new `step()`, so none can spoil another's."""
        values = np.zeros((len(active), len(self.rewards)))
        for k, (name, term) in enumerate(self.rewards.items()):
            values[active, k] = (
                self.weights[name] * _call(f"the reward term {name}", term, step(), active, 1)[active, 0]
            )
        return values

    def observe(self, step: Callable[[], Step], active: np.ndarray) -> np.ndarray:
        """(environments, numbers), in the order given."""
        parts = [np.zeros((len(active), 0))]
        for name, term in self.observations.items():
            parts.append(_call(f"the observation term {name}", term, step(), active, self.sizes.get(name)))
            self.sizes[name] = parts[-1].shape[1]
        return np.hstack(parts)


def _functions(argument: str, terms: Any) -> dict[str, Term]:
    if terms is None:
        return {}
    if not isinstance(terms, Mapping) or not all(isinstance(k, str) and callable(v) for k, v in terms.items()):
        raise InputError(f"{argument} must be a dict of names and functions, not {terms!r}")
    return dict(terms)


def _call(title: str, term: Term, step: Step, active: np.ndarray, size: int | None) -> np.ndarray:
    """(environments, size). Only the `active` environments' numbers must be finite."""
    count, t = len(active), step.t.copy()
    when = at_time(t[active.argmax()])
    try:
        result = term(step)
    except FAILURES as error:
        blame(error, title, when)
        raise
    wanted = f"({count},)" if size == 1 else f"({count}, {size or 'any size'})"
    try:
        values = np.array(math.nan if result is None else result, float)
    except (TypeError, ValueError):
        raise unusable(title, when, f"it must return numbers of shape {wanted}, not {type(result).__name__}") from None
    table = values[:, np.newaxis] if values.ndim == 1 else values
    if table.ndim != 2 or len(table) != count or size not in (None, table.shape[1]):
        raise unusable(title, when, f"it must return shape {wanted}, a row for each environment, not {values.shape}")
    if (spoilt := active & ~np.isfinite(table).all(axis=1)).any():
        n = int(spoilt.argmax())
        raise unusable(title, at_time(t[n]), f"it must be finite, but is {values[n]} in environment {n}")
    return table
