"""Call any controller as the simulator does: on copies, and with what it returns checked."""

from typing import Any

import numpy as np

from estimator.custom.spec import Spec, check_methods, make
from estimator.errors import InputError
from estimator.faults import FAILURES, at_time, blame, unusable
from estimator.fields import as_numbers, check_finite
from estimator.state import State

METHODS = {"command": ("velocity",), "torques": ("state", "q", "dq")}


class CheckedController:
    """`controller` satisfies `Controller`."""

    def __init__(self, controller: Any, name: str = "") -> None:
        self.controller, self.name = controller, name or type(controller).__name__
        self.title = f"the controller {self.name}"
        check_methods(controller, self.title, METHODS)

    @classmethod
    def of(cls, source: Any) -> "CheckedController":
        """From a controller, its class, a function that makes one, or a SPEC."""
        if isinstance(source, cls):
            return source
        if isinstance(source, str | Spec | type) or (callable(source) and not hasattr(source, "torques")):
            return cls.new(source)
        return cls(source)

    @classmethod
    def new(cls, source: Any) -> "CheckedController":
        """The same, where a controller that exists already will not do."""
        return cls(*make("controller", source))

    def command(self, velocity: tuple[float, float, float], t: float) -> None:
        try:
            self.controller.command(velocity)
        except FAILURES as error:
            blame(error, self.title, at_time(t))
            raise

    def torques(self, state: State, q: np.ndarray, dq: np.ndarray, t: float) -> np.ndarray:
        """`state` must be the controller's to keep."""
        try:
            result = self.controller.torques(state, q.copy(), dq.copy())
        except FAILURES as error:
            blame(error, self.title, at_time(t))
            raise
        try:
            check_finite("torques", torques := as_numbers("torques", result, (12,)))
        except InputError as error:
            raise unusable(self.title, at_time(t), error) from None
        return torques
