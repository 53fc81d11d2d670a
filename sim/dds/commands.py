"""The `LowCmd` in force, and what has gone wrong with the stream of them."""

import time
from collections import deque
from collections.abc import Sequence

import numpy as np

from estimator.live.idl import Raw
from estimator.robot import JOINTS, LEGS
from sim.dds.complaints import Complaints
from sim.dds.messages import MOTOR_FIELDS, motor_commands

SILENCE = 0.25
"""s without a command, after which they have stopped."""
KEPT_DELAYS = 30_000


class Commands:
    def __init__(self, complaints: Complaints) -> None:
        self.motors: np.ndarray | None = None
        """The latest sound command's `MOTOR_FIELDS`. It holds until another comes."""
        self.received = 0
        self.first_t: float | None = None
        self.delays = deque[float](maxlen=KEPT_DELAYS)
        """s from the sending of each of the last commands that were used, to its use."""
        self._last_t: float | None = None
        self._tell = complaints.tell

    def take(self, messages: Sequence[Raw], t: float) -> None:
        """All that have come since the last tick."""
        sent = None
        for message in messages:
            self.received, self._last_t = self.received + 1, t
            if self._use(motor_commands(message.data), t):
                sent = 1e-9 * message.sample_info.source_timestamp
        if sent is not None:
            self.delays.append(time.time() - sent)
        if self._last_t is not None and t - self._last_t > SILENCE:
            self._tell("stopped", f"the commands stopped at {self._last_t:.2f} s; the motors hold the last one")
            self._last_t = None

    def forget(self) -> None:
        self.motors = self._last_t = None

    def _use(self, motors: np.ndarray | None, t: float) -> bool:
        if motors is None:
            self._tell("malformed", f"a message at {t:.2f} s was no GO2's LowCmd, and was left out")
            return False
        if not np.isfinite(motors).all():
            field, k = np.argwhere(~np.isfinite(motors))[0].tolist()
            where = f"motor_cmd[{k}].{MOTOR_FIELDS[field]} ({LEGS[k // 3]} {JOINTS[k % 3]})"
            self._tell("not finite", f"a command at {t:.2f} s had a NaN or an infinity in {where}, and was left out")
            return False
        self.motors, self.first_t = motors, t if self.first_t is None else self.first_t
        return True
