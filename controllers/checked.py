"""Call any controller as the simulator does: on copies, and with what it returns checked."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from controllers import DeployedPolicy, March, MotorCommands, Policy, Trot
from controllers.deployed.folder import PolicyFolder, is_path
from estimator.custom.faults import FAILURES, at_time, blame, unusable
from estimator.custom.spec import Spec, call_problem, check_methods, make
from estimator.errors import InputError, as_numbers
from estimator.state import State
from estimator.state.fields import check_finite
from estimator.toolkit.overrides import OwnMethods

_OURS = tuple(OwnMethods(gait, "torques", "motor_commands") for gait in (Trot, Policy, March))


class CheckedController:
    """`controller` satisfies `Controller` or `MotorController`."""

    def __init__(self, controller: Any, name: str = "") -> None:
        self.controller, self.name = controller, name or type(controller).__name__
        self.title = f"the controller {self.name}"
        self.gives_torques = _gives_torques(controller)
        method = "torques" if self.gives_torques else "motor_commands"
        check_methods(controller, self.title, {"command": ("velocity",), method: ("state", "q", "dq")})

    @classmethod
    def of(cls, source: Any) -> "CheckedController":
        """From a controller, its class, a function that makes one, a SPEC, or a policy's folder."""
        if isinstance(source, cls):
            return source
        exists = hasattr(source, "torques") or hasattr(source, "motor_commands")
        if isinstance(source, str | os.PathLike | PolicyFolder | Spec | type) or (callable(source) and not exists):
            return cls.new(source)
        return cls(source)

    @classmethod
    def new(cls, source: Any) -> "CheckedController":
        """The same, where a controller that exists already will not do."""
        if isinstance(source := with_folder_read(source), PolicyFolder):
            return cls(DeployedPolicy(source), source.label)
        return cls(*make("controller", source))

    def reset(self) -> None:
        """Before a run."""
        if not callable(reset := getattr(self.controller, "reset", None)):
            return
        if problem := call_problem(reset, 0):
            warnings.warn(f"{self.title} is not reset, since reset() cannot be called so: {problem}", stacklevel=2)
        else:
            self._call("reset", None)

    def command(self, velocity: tuple[float, float, float], t: float) -> None:
        self._call("command", t, velocity)

    def torques(self, state: State, q: np.ndarray, dq: np.ndarray, t: float) -> MotorCommands:
        """The arguments must be the controller's to keep."""
        result = self._call("torques", t, state, q, dq)
        try:
            check_finite("torques", torques := as_numbers("torques", result, (12,)))
        except InputError as error:
            raise unusable(self.title, at_time(t), error) from None
        return MotorCommands(tau=torques)

    def motor_commands(self, state: State, q: np.ndarray, dq: np.ndarray, t: float) -> MotorCommands:
        """The same."""
        result = self._call("motor_commands", t, state, q, dq)
        try:
            return MotorCommands(*(_field(result, name) for name in MotorCommands._fields))
        except InputError as error:
            raise unusable(self.title, at_time(t), error) from None

    def _call(self, method: str, t: float | None, *arguments: Any) -> Any:
        try:
            return getattr(self.controller, method)(*arguments)
        except FAILURES as error:
            blame(error, self.title, f"in {method}" if t is None else at_time(t))
            raise


def with_folder_read(source: Any) -> Any:
    """A path becomes its `PolicyFolder`, and what was understood of it is printed. Any other source stays."""
    if not is_path(source):
        return source
    (folder := PolicyFolder.read(source)).announce()
    return folder


def _gives_torques(controller: Any) -> bool:
    """One that has both methods is asked for motor commands, unless `torques` alone has been overridden."""
    if not callable(getattr(controller, "motor_commands", None)):
        return True
    for gait in _OURS:
        if gait.in_use(controller, "motor_commands"):
            return not gait.in_use(controller, "torques")
    for owner in (controller, *type(controller).__mro__):
        if defined := {"torques", "motor_commands"} & getattr(owner, "__dict__", {}).keys():
            return defined == {"torques"} and callable(controller.torques)
    return False


def _field(commands: Any, name: str) -> float | np.ndarray:
    """Twelve numbers, or one for all joints."""
    value = commands.get(name) if isinstance(commands, Mapping) else getattr(commands, name, None)
    if value is None:
        kind = type(commands).__name__
        raise InputError(f"motor_commands must give q, dq, kp, kd and tau, but its {kind} has no {name}")
    title = f"motor_commands' {name}"
    values = np.array([value], float) if isinstance(value, int | float) else as_numbers(title, value, (12,))
    check_finite(title, values)
    return values
