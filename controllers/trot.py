"""The trot as users call it."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cache
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from controllers import law
from controllers.protocol import MotorCommands
from controllers.trotting import law as real_law
from controllers.trotting.grip import USUAL_FRICTION
from controllers.trotting.memory import MEMORY
from estimator.custom.typed import require, typed
from estimator.errors import InputError
from estimator.robot import GO2
from estimator.robot.model import model_of
from estimator.toolkit.jit import load_native
from estimator.toolkit.native import address_of, call

MAX_COMMAND = (0.8, 0.3, 1.0)
"""Forward and sideways speed (m/s), and yaw rate (rad/s): of the policy, the march, and the trot on ideal motors."""
TOP_COMMAND = (1.3, 0.5, 2.0)
"""The same of the trot on real motors."""
MAX_POSTURE = (0.5, 0.4, 0.5)
"""rad of roll, pitch and yaw."""
TOO_FAST = "the gait is asked for more than it can follow"
TOO_FAR = "the body is asked to lean further than it can, and keeps to {:g}, {:g} and {:g} rad".format(*MAX_POSTURE)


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
    """The trot's rhythm and stance, on level ground that grips."""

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


def too_fast(commands: ArrayLike, limits: Sequence[float]) -> list[str]:
    """A warning, if any is beyond them."""
    if not (np.abs(commands) > np.add(limits, 1e-6)).any():
        return []
    return ["{}, and keeps to {:g} m/s forwards, {:g} m/s sideways and {:g} rad/s".format(TOO_FAST, *limits)]


def as_command(velocity: ArrayLike) -> np.ndarray:
    wanted = np.array(velocity, dtype=float)
    if wanted.shape != (3,) or not np.isfinite(wanted).all():
        raise InputError(f"a command is three finite numbers, not {velocity!r}")
    return wanted


def checked_command(velocity: ArrayLike, limits: Sequence[float] = MAX_COMMAND) -> np.ndarray:
    for message in too_fast(wanted := as_command(velocity), limits):
        warnings.warn(message, stacklevel=3)
    return np.clip(wanted, np.negative(limits), limits)


class Trot:
    """Stands while the command is zero, and trots otherwise. Call `motor_commands` or `torques` every `dt` s.

    With `heeds_slip`, it reads the estimate's `slip_speed` and `friction`, where there are any.
    """

    def __init__(self, gait: Gait | None = None, dt: float = 0.002, heeds_slip: bool = True) -> None:
        self.memory, self._real = np.zeros(1, law.MEMORY), np.zeros(1, MEMORY)
        for name, value in {**asdict(gait or Gait()), "dt": dt, "legs": model_of(GO2).legs}.items():
            self.memory[name] = self._real[name] = value
        self._real["heeds_slip"], self._limits = heeds_slip, TOP_COMMAND
        Trot.reset(self)

    @property
    def standing(self) -> bool:
        """On real motors: it has stopped stepping."""
        return bool(self._real["standing"][0])

    @property
    def posture(self) -> np.ndarray:
        """The one that `lean` asked for."""
        return self._real["posture"][0].copy()

    def reset(self) -> None:
        """Stand, and forget the walk so far."""
        for memory in (self.memory, self._real):
            names = list(memory.dtype.names or ())
            for name in names[names.index("command") :]:
                memory[name] = {"normal": (0, 0, 1), "idle_time": np.inf, "stance": 1, "standing": 1}.get(name, 0)
        self._real["grip"]["friction"] = self._real["grip"]["under_foot"] = USUAL_FRICTION

    def command(self, velocity: ArrayLike) -> None:
        """Ask for (forward, sideways, yaw rate) in the robot's heading frame.

        It is clipped to `TOP_COMMAND`, and on ideal motors to `MAX_COMMAND`.
        """
        self.memory["command"] = self._real["command"] = checked_command(velocity, self._limits)

    def lean(self, posture: ArrayLike) -> None:
        """On real motors: ask for the body's roll, pitch and yaw over its feet, clipped to `MAX_POSTURE`."""
        if (np.abs(wanted := as_command(posture)) > MAX_POSTURE).any():
            warnings.warn(TOO_FAR, stacklevel=2)
        self._real["posture"] = np.clip(wanted, np.negative(MAX_POSTURE), MAX_POSTURE)

    def motor_commands(self, state: BodyMotion, q: ArrayLike, dq: ArrayLike) -> MotorCommands:
        """For real motors. With the gains, each corrects its torque for what its joint has done since `q` and `dq`."""
        memory = self._control(state, q, dq, ideal=False)
        return MotorCommands._make(memory[name].copy() for name in ("q", "dq", "kp", "kd", "torque"))

    def torques(self, state: BodyMotion, q: ArrayLike, dq: ArrayLike) -> np.ndarray:
        """The twelve joint torques (N·m) for this tick, on ideal motors."""
        return self._control(state, q, dq, ideal=True)["torque"].copy()

    def law_for(self, ideal: bool) -> tuple[int, np.ndarray]:
        """The address of a law's code, and its record, which begins with the `Ports`."""
        memory, limits = (self.memory, MAX_COMMAND) if ideal else (self._real, TOP_COMMAND)
        if limits != self._limits:
            self._limits = limits
            Trot.command(self, self._real["command"][0])
        return _code(ideal), memory

    def _control(self, state: BodyMotion, q: ArrayLike, dq: ArrayLike, ideal: bool) -> np.void:
        code, memory = self.law_for(ideal)
        c = memory[0]
        c["quat"], c["velocity"], c["angular_velocity"] = state.quat_wxyz, state.velocity, state.angular_velocity
        c["q"], c["dq"] = q, dq
        if not ideal:
            c["slip_speed"] = getattr(state, "slip_speed", math.nan)
            c["friction"] = np.min(getattr(state, "friction", math.nan))
        call(code, address_of(memory))
        return c


@cache
def _code(ideal: bool) -> int:
    return load_native(law.kernel if ideal else real_law.kernel, "the trot", 0)
