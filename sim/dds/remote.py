"""The robot's remote control: the route moves its sticks, and its keys are pressed at set times."""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

from estimator import InputError

KEYS = ("R1", "L1", "start", "select", "R2", "L2", "F1", "F2", "A", "B", "X", "Y", "up", "right", "down", "left")
"""From the lowest bit."""
SHOULDERS = sum(1 << KEYS.index(key) for key in ("R1", "L1", "R2", "L2"))
PRESS_TIME = 0.2
"""s. Long enough for a controller that looks ten times a second."""
STICK_RANGE = (1.0, 1.0, 1.0)
"""The forward and sideways speed (m/s) and the yaw rate (rad/s) of a stick at its end."""


class Press(NamedTuple):
    keys: int
    t: float

    @classmethod
    def parse(cls, text: str) -> "Press":
        """Such as `start@2`, or `L2+A@3.5`."""
        names, _, when = text.partition("@")
        try:
            t = float(when)
        except ValueError:
            t = math.nan
        if not 0 <= t < math.inf:
            raise InputError(f"{text!r} is not of the form KEY@SECONDS, such as start@2 or L2+A@3.5")
        bits = {key.lower(): 1 << bit for bit, key in enumerate(KEYS)}
        chosen = set(names.lower().split("+"))
        if unknown := chosen - bits.keys():
            raise InputError(f"the remote has no key {min(unknown)!r}; choose from {', '.join(KEYS)}")
        return cls(sum(bits[name] for name in chosen), t)


class Remote:
    def __init__(self, presses: Sequence[Press] = (), stick_range: Sequence[float] = STICK_RANGE) -> None:
        self.presses, self.stick_range = presses, stick_range
        self.lx = self.ly = self.rx = 0.0

    def steer(self, velocity: Sequence[float]) -> None:
        """A stick's x is positive to the right, and the robot's y and yaw to the left."""
        shares = [value / limit for value, limit in zip(velocity, self.stick_range, strict=True)]
        if max(map(abs, shares)) > 1 + 1e-9:
            raise InputError(
                f"the route asks for {tuple(velocity)}, beyond the sticks' range {tuple(self.stick_range)}"
            )
        self.ly, self.lx, self.rx = shares[0], 0.0 - shares[1], 0.0 - shares[2]

    def keys(self, t: float) -> int:
        """As a hand does it, a shoulder key is down before the key that goes with it."""
        keys = 0
        for press in self.presses:
            held = press.keys & SHOULDERS if press.keys & ~SHOULDERS else 0
            start = max(press.t, PRESS_TIME) if held else press.t
            if start - PRESS_TIME <= t < start + PRESS_TIME:
                keys |= press.keys if t >= start else held
        return keys

    def as_bytes(self, t: float) -> bytes:
        """`LowState.wireless_remote`."""
        return struct.pack("<2xH3f4xf16x", self.keys(t), self.lx, self.rx, 0.0, self.ly)
