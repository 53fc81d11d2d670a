"""The `LowCmd` in force, and what has gone wrong with the stream of them."""

import time
import warnings
from collections.abc import Sequence

import numpy as np

from estimator.live.idl import Raw
from estimator.robot import JOINTS, LEGS
from sim.dds.messages import MOTOR_FIELDS, motor_commands

SILENCE = 0.25
"""s without a command, after which they have stopped."""
PATIENCE = 3.0
"""s before it says that the first has not come."""


class Commands:
    """Each kind of trouble is told once when it happens, and `notes` sums it up."""

    def __init__(self, topic: str) -> None:
        self.topic = topic
        self.motors: np.ndarray | None = None
        """The latest sound command's `MOTOR_FIELDS`. It holds until another comes."""
        self.received = self.not_finite = self.malformed = 0
        self.first_t: float | None = None
        self.stops: list[float] = []
        """When each silence began."""
        self.delays: list[float] = []
        """s from the sending of each command that was used, to its use."""
        self._last_t, self._told = 0.0, dict[str, str]()

    def take(self, messages: Sequence[Raw], t: float) -> None:
        """All that have come since the last tick."""
        sent = None
        for message in messages:
            self.received, self._last_t = self.received + 1, t
            if self._use(motor_commands(message.data), t):
                sent = 1e-9 * message.sample_info.source_timestamp
        if sent is not None:
            self.delays.append(time.time() - sent)
        if not self.received and t > PATIENCE:
            self._tell("waiting", f"no command has come on {self.topic} in {t:.0f} s; the robot holds its stance")
        if self.received and t - self._last_t > SILENCE and self.stops[-1:] != [self._last_t]:
            self.stops.append(self._last_t)
            self._tell("stopped", f"the commands stopped at {self._last_t:.2f} s; the motors hold the last one")

    def notes(self) -> list[str]:
        notes = []
        if self.motors is None:
            notes.append(f"no usable command came on {self.topic}, so the robot only stood")
        if self.stops:
            notes.append(f"{self._told['stopped']} (silences of over {SILENCE} s in all: {len(self.stops)})")
        if self.not_finite:
            notes.append(f"{self._told['not finite']} (such commands in all: {self.not_finite})")
        if self.malformed:
            notes.append(f"{self._told['malformed']} (such messages in all: {self.malformed})")
        return notes

    def _use(self, motors: np.ndarray | None, t: float) -> bool:
        if motors is None:
            self.malformed += 1
            self._tell("malformed", f"a message at {t:.2f} s was no GO2's LowCmd, and was left out")
            return False
        if not np.isfinite(motors).all():
            self.not_finite += 1
            field, k = np.argwhere(~np.isfinite(motors))[0].tolist()
            where = f"motor_cmd[{k}].{MOTOR_FIELDS[field]} ({LEGS[k // 3]} {JOINTS[k % 3]})"
            self._tell("not finite", f"a command at {t:.2f} s had a NaN or an infinity in {where}, and was left out")
            return False
        self.motors, self.first_t = motors, t if self.first_t is None else self.first_t
        return True

    def _tell(self, kind: str, message: str) -> None:
        if kind not in self._told:
            self._told[kind] = message
            warnings.warn(message, stacklevel=2)
