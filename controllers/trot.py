"""The trot as users call it."""

import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from controllers import law
from controllers.protocol import MotorCommands
from estimator.custom.typed import require, typed
from estimator.errors import InputError
from estimator.robot import GO2
from estimator.robot.model import model_of
from estimator.toolkit.jit import load_kernel

MAX_COMMAND = (0.8, 0.3, 1.0)
"""Forward and sideways speed (m/s), and yaw rate (rad/s)."""
TOO_FAST = (
    "the gait is asked for more than it can follow, and keeps to "
    "{:g} m/s forwards, {:g} m/s sideways and {:g} rad/s".format(*MAX_COMMAND)
)


class BodyMotion(Protocol):
    """What the trot reads of a state estimate."""

    @property
    def quat_wxyz(self) -> np.ndarray: ...
    @property
    def velocity(self) -> np.ndarray: ...
    @property
    def angular_velocity(self) -> np.ndarray: ...


@typed
@dataclass(frozen=True)
class Gait:
    period: float = 0.44
    """s."""
    duty: float = 0.6
    """The share of a period that a foot spends in stance."""
    height: float = 0.275
    """m, from the centres of the feet to the base."""
    lift: float = 0.07
    """m, at the top of a swing."""

    def __post_init__(self) -> None:
        limits = {"period": (0.25, 0.7), "duty": (0.52, 0.8), "height": (0.2, 0.33), "lift": (0.02, 0.12)}
        for name, (low, high) in limits.items():
            require(f"the gait's {name}", getattr(self, name), low, high)


def is_too_fast(commands: np.ndarray) -> bool:
    return bool((np.abs(commands) > np.add(MAX_COMMAND, 1e-6)).any())


def as_command(velocity: ArrayLike) -> np.ndarray:
    wanted = np.array(velocity, dtype=float)
    if wanted.shape != (3,) or not np.isfinite(wanted).all():
        raise InputError(f"a command is three finite numbers, not {velocity!r}")
    return wanted


def checked_command(velocity: ArrayLike) -> np.ndarray:
    if is_too_fast(wanted := as_command(velocity)):
        warnings.warn(TOO_FAST, stacklevel=3)
    return np.clip(wanted, np.negative(MAX_COMMAND), MAX_COMMAND)


class Trot:
    """Stands while the command is zero, and trots otherwise. Call `motor_commands` or `torques` every `dt` s."""

    def __init__(self, gait: Gait | None = None, dt: float = 0.002) -> None:
        self.memory = np.zeros(1, law.MEMORY)
        for name, value in {**asdict(gait or Gait()), "dt": dt}.items():
            self.memory[name] = value
        self.memory["legs"] = model_of(GO2).legs
        self.__setstate__({})
        Trot.reset(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._fields = {name: self.memory[name][0:1] for name in law.MEMORY.names or ()}  # A copy's are not views.

    def reset(self) -> None:
        """Stand, and forget the walk so far."""
        for name in ("command", *law.CARRIED):
            self.memory[name] = {"normal": (0, 0, 1), "idle_time": np.inf}.get(name, 0)

    def command(self, velocity: ArrayLike) -> None:
        """Ask for (forward, sideways, yaw rate) in the robot's heading frame, clipped to `MAX_COMMAND`."""
        self.memory["command"] = checked_command(velocity)

    def motor_commands(self, state: BodyMotion, q: ArrayLike, dq: ArrayLike) -> MotorCommands:
        """For real motors. With the gains, each corrects its torque for what its joint has done since `q` and `dq`."""
        torques = self._control(state, q, dq, real_motors=True)
        return MotorCommands._make([*(self._fields[name][0].copy() for name in ("q", "dq", "kp", "kd")), torques])

    def torques(self, state: BodyMotion, q: ArrayLike, dq: ArrayLike) -> np.ndarray:
        """The twelve joint torques (N·m) for this tick, on ideal motors."""
        return self._control(state, q, dq, real_motors=False)

    def _control(self, state: BodyMotion, q: ArrayLike, dq: ArrayLike, real_motors: bool) -> np.ndarray:
        fields = self._fields
        fields["quat"][0] = state.quat_wxyz
        fields["velocity"][0] = state.velocity
        fields["angular_velocity"][0] = state.angular_velocity
        fields["real_motors"][0] = real_motors
        fields["q"][0] = q
        fields["dq"][0] = dq
        _kernel()(self.memory)
        return fields["torque"][0].copy()


@cache
def _kernel() -> Callable[[np.ndarray], None]:
    return load_kernel(law.control, "the trot", np.zeros(1, law.MEMORY))
