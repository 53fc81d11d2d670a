"""The controller that runs a policy's folder."""

import math
import os
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from controllers.deployed.folder import PolicyFolder
from controllers.deployed.plan import Group, Term
from controllers.protocol import MotorCommands
from controllers.trot import as_command
from estimator.errors import InputError
from estimator.state import State
from estimator.toolkit.quaternions import rotation_matrix
from estimator.toolkit.vectors import apply_transposed

UNKNOWN_FRICTION = 1.0
"""Observed until a foot has slid, since a policy cannot take a NaN."""


class DeployedPolicy:
    """A policy of unitree_rl_lab, unitree_rl_mjlab or rl_sar. Call `motor_commands` every `dt` s."""

    def __init__(self, folder: str | os.PathLike[str] | PolicyFolder, dt: float = 0.002) -> None:
        self.folder = folder if isinstance(folder, PolicyFolder) else PolicyFolder.read(folder)
        self._network, self._dt, self._warned = self.folder.network(), dt, set[str]()
        DeployedPolicy.reset(self)

    def reset(self) -> None:
        plan = self.folder.plan
        self._network.reset()
        self._histories = [_History(group) for group in plan.groups.values()]
        self._command, self._action, self._targets = np.zeros(3), np.zeros(12), np.zeros(12)
        self._steps = self._ticks = self._next = 0

    def command(self, velocity: ArrayLike) -> None:
        """(forward, sideways, yaw rate). One beyond its training is passed on, with a warning."""
        self._command = as_command(velocity)
        for text in self.folder.warnings_for(self._command):
            if text not in self._warned:
                self._warned.add(text)
                warnings.warn(text, BeyondTraining, stacklevel=2)

    def motor_commands(self, state: State, q: ArrayLike, dq: ArrayLike) -> MotorCommands:
        plan = self.folder.plan
        if self._ticks >= self._next:
            self._steps += 1
            self._next = math.ceil(self._steps * plan.step / self._dt - 1e-4)
            self._act(state, np.asarray(q)[plan.motors], np.asarray(dq)[plan.motors])
        self._ticks += 1
        return MotorCommands(self._targets.copy(), kp=plan.kp.copy(), kd=plan.kd.copy())

    def hold(self, most: int) -> int:
        """Let up to `most` ticks pass in which the last commands would not change. Returns how many."""
        self._ticks += (ticks := min(most, self._next - self._ticks))
        return ticks

    def _act(self, state: State, q: np.ndarray, dq: np.ndarray) -> None:
        plan, rotation, inputs = self.folder.plan, rotation_matrix(state.quat_wxyz.tolist()), []
        signals: dict[str, Any] = {
            "velocity": apply_transposed(rotation, state.velocity.tolist()),
            "gravity": apply_transposed(rotation, (0.0, 0.0, -1.0)),
            "command": self._command,
            "joint_angles": q,
            "joint_offsets": q - plan.default_angles,
            "joint_speeds": dq,
            "last_action": self._action,
        }
        for history in self._histories:
            inputs.append(history.add([self._read(term, signals, state) for term in history.group.terms]))
        self._action = self._network(inputs).clip(*plan.action_clip)
        self._targets[plan.motors] = (plan.action_offset + plan.action_scale * self._action).clip(*plan.target_clip)

    def _read(self, term: Term, signals: dict[str, Any], state: State) -> Any:
        if term.signal in signals:
            return signals[term.signal][list(term.joints)] if term.joints else signals[term.signal]
        if term.signal == "clock":
            runs, t = math.hypot(*self._command) >= term.stops_below, self._steps * self.folder.plan.step
            return [runs * wave(math.tau * t / period) for period in term.periods for wave in (math.sin, math.cos)]
        if term.signal in state.missing and (term.signal == "friction" or not state.has(term.signal)):
            raise InputError(f"its term {term.name} needs {term.signal}, which the estimator does not supply")
        if term.signal == "friction":
            return [UNKNOWN_FRICTION if math.isnan(state.friction) else state.friction]
        return getattr(state, term.signal)


class BeyondTraining(UserWarning):
    """A command that a policy was not trained on."""


class _History:
    """The frames of one of the network's inputs, the latest first."""

    def __init__(self, group: Group) -> None:
        self.group, self.places, terms = group, group.layout(), group.terms
        self.frames, self.is_new = np.zeros((self.places[0].max() + 1, sum(t.size for t in terms)), np.float32), True
        self.before = np.concatenate([term.scale if term.scale_first else np.ones(term.size) for term in terms])
        self.after = np.concatenate([np.ones(term.size) if term.scale_first else term.scale for term in terms])
        self.clip = np.hstack([np.broadcast_to(term.clip, (2, term.size)) for term in terms])

    def add(self, values: list[Any]) -> np.ndarray:
        """Returns the input."""
        frame = self.after * (self.before * np.concatenate(values)).clip(*self.clip)
        self.frames[1:] = frame if self.is_new and not self.group.starts_empty else self.frames[:-1]
        self.frames[0], self.is_new = frame, False
        return self.frames[self.places]
