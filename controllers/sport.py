"""A GO2's own modes: it stands, trots, lies down, goes limp and gets up again, as it is asked."""

import itertools
import math
from collections.abc import Iterator
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from controllers.postures import LIMP, LYING, move, roll_poses
from controllers.protocol import MotorCommands
from controllers.stance import SETTLE_DAMPING, SETTLE_GAIN, stance
from controllers.trot import TOP_COMMAND, BodyMotion, Gait, Trot, checked_command
from estimator.toolkit.quaternions import get_quat, rotation_matrix
from estimator.toolkit.vectors import UP, apply_transposed

MOVE_TIME = 1.0
"""s for which a velocity holds."""
TIPPED = 1.0
"""rad of tilt."""
STOPPING_TIME = 3.0
"""s after which it lies down, even if it is still stepping."""
FOLDING_TIME, RISING_TIME = 0.5, 1.0
FOLDED_KNEE, SPLAYED_HIP = -2.2, 0.4
"""rad. From beyond these, it folds its legs before it rises."""
ROLLS = 4
"""Tries to get off its back."""
Script = Iterator[MotorCommands]


class Mode(IntEnum):
    """As in Unitree's `SportModeState`."""

    BALANCE_STAND = 1
    LOCOMOTION = 3
    LIE_DOWN = 5
    DAMPING = 7
    RECOVERY_STAND = 8


class SportMode:
    """It begins standing. Call `motor_commands` every `dt` s. It sees only an estimate and the joints."""

    def __init__(self, gait: Gait | None = None, dt: float = 0.002) -> None:
        self.gait, self.dt, self.trot = gait or Gait(), dt, Trot(gait, dt)
        self.trot.law_for(ideal=False)  # Compiles.
        self.velocity, self._time_left = np.zeros(3), 0.0
        """The one that it is asked for, and has not yet timed out."""
        self.mode, self._script, self._up = Mode.BALANCE_STAND, self._walk(), UP

    @property
    def is_up(self) -> bool:
        """Or getting up."""
        return self.mode not in (Mode.LIE_DOWN, Mode.DAMPING)

    @property
    def is_tipped(self) -> bool:
        return self._up[2] < math.cos(TIPPED)

    def command(self, velocity: ArrayLike) -> None:
        """It holds for `MOVE_TIME`."""
        self.velocity, self._time_left = checked_command(velocity, TOP_COMMAND), MOVE_TIME
        self.trot.command(self.velocity)

    def stop(self) -> None:
        """And level the body."""
        self.command((0.0, 0.0, 0.0))
        self.trot.lean((0.0, 0.0, 0.0))

    def damp(self) -> None:
        self._begin(Mode.DAMPING, itertools.repeat(LIMP))

    def stand_down(self) -> None:
        if self.mode != Mode.LIE_DOWN:
            self._begin(Mode.LIE_DOWN, self._lie_down(self.mode in (Mode.BALANCE_STAND, Mode.LOCOMOTION)))

    def stand_up(self) -> None:
        """From wherever it lies. If it is up, it stops walking."""
        if self.is_up:
            self.command((0.0, 0.0, 0.0))
        else:
            self._begin(Mode.RECOVERY_STAND, self._get_up())

    def see(self, state: BodyMotion, q: np.ndarray, dq: np.ndarray) -> None:
        """Without driving the motors."""
        self._state, self._q, self._dq = state, q, dq
        self._up = apply_transposed(rotation_matrix(get_quat(state.quat_wxyz)), UP)

    def motor_commands(self, state: BodyMotion, q: np.ndarray, dq: np.ndarray) -> MotorCommands:
        self.see(state, q, dq)
        self._time_left -= self.dt
        if self._time_left < 0.0 and self.velocity.any():
            self.command((0.0, 0.0, 0.0))
        if (commands := next(self._script, None)) is None:
            self.damp()
        return commands or LIMP

    def _begin(self, mode: Mode, script: Script) -> None:
        self.stop()
        self.mode, self._script = mode, script

    # Each of these yields a command for every tick. When one ends, the robot has tipped over, and goes limp.

    def _walk(self) -> Script:
        while not self.is_tipped:
            self.mode = Mode.BALANCE_STAND if self.trot.standing else Mode.LOCOMOTION
            yield self.trot.motor_commands(self._state, self._q, self._dq)

    def _lie_down(self, from_trot: bool) -> Script:
        for _ in range(round(STOPPING_TIME / self.dt)):
            if not from_trot or self.trot.standing or self.is_tipped:
                break
            yield self.trot.motor_commands(self._state, self._q, self._dq)
        yield from self._move_to(LYING, RISING_TIME)
        yield from itertools.repeat(MotorCommands(LYING, 0.0, SETTLE_GAIN, SETTLE_DAMPING))

    def _get_up(self) -> Script:
        for _ in range(ROLLS):
            if self._q[2::3].min() < FOLDED_KNEE or np.abs(self._q[::3]).max() > SPLAYED_HIP or self.is_tipped:
                yield from self._move_to(LYING, FOLDING_TIME)
            if not self.is_tipped:
                break
            yield from self._move_to(LYING, FOLDING_TIME)  # Until it lies still.
            if self.is_tipped:
                for pose, duration in roll_poses(over=-1.0 if self._up[1] > 0.0 else 1.0):
                    yield from self._move_to(pose, duration)
        if self.is_tipped:
            return
        yield from move(self._q, stance(self.gait.height), RISING_TIME, self.dt)
        posture = self.trot.posture
        self.trot.reset()
        self.trot.command(self.velocity)
        self.trot.lean(posture)
        yield from self._walk()

    def _move_to(self, pose: np.ndarray, duration: float) -> Script:
        return move(self._q, MotorCommands(pose), duration, self.dt)
