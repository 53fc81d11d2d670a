"""Joint angles through which the robot lies down, gets up and rolls off its back, and a smooth move between them."""

import math
from collections.abc import Iterator

import numpy as np

from controllers.protocol import MotorCommands
from controllers.stance import SETTLE_DAMPING, SETTLE_GAIN
from estimator.robot import FORE, SIDE

LIMP = MotorCommands(kd=3.0)
LYING = np.array([(0.2 * side * (fore < 0), 1.3, -2.65) for fore, side in zip(FORE, SIDE, strict=True)]).ravel()
"""The legs are folded, with the feet under the body."""
ROLL = (
    ((0.7, 3.2, -2.6), (1.0, 2.4, -2.6), 0.8),
    ((-0.9, -0.4, -2.6), (-0.4, 3.4, -1.0), 0.7),
    ((0.5, 1.8, -2.4), (-0.8, 2.8, -2.6), 0.7),
)
"""Hip, thigh and knee of the legs that it rolls over, the same of the legs that push, and the s to get there.

They were found by a search in the simulator.
"""


def roll_poses(over: float) -> Iterator[tuple[np.ndarray, float]]:
    """`over` is the side that goes under: 1 for the left, and -1 for the right."""
    for under, pushing, duration in ROLL:
        yield np.ravel([np.multiply(under if side == over else pushing, (side, 1, 1)) for side in SIDE]), duration


def move(start: np.ndarray, end: MotorCommands, duration: float, dt: float) -> Iterator[MotorCommands]:
    """A command for each tick, from the angles `start` to those of `end`, and from no torque to its own."""
    ticks = round(duration / dt)
    for tick in range(1, ticks + 1):
        share = 0.5 - 0.5 * math.cos(math.pi * tick / ticks)
        speed = 0.5 * math.pi / duration * math.sin(math.pi * tick / ticks)
        way = end.q - start
        yield MotorCommands(start + share * way, speed * way, SETTLE_GAIN, SETTLE_DAMPING, share * end.tau)
