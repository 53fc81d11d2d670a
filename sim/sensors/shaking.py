"""How the IMU shakes. A landing foot strikes its leg, which rings in its mount and takes the trunk with it.

Each leg is a damped oscillator, so the shaking comes in bursts, grows with the landing's speed, and moves the IMU
nowhere. Its frequencies and sizes are set by recordings of two walking GO2s.
"""

import math
from typing import Annotated

import numpy as np

from estimator.robot import FORE, SIDE
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array, Record, Vector
from estimator.toolkit.vectors import Vec, add_scaled, get, put, smoothing, sub
from sim.clock import DT

FREQUENCIES = (34.0, 34.0, 47.0, 47.0)
"""Hz, give or take a tenth. Real logs ring in this band; that the front legs take its lower end is a guess."""
DAMPING_RATIO = 0.12
BLOW_TIME = 0.004
"""s, in which a foot's blow dies away."""
SHIFT, TURN = (0.035, 0.05, 0.03), (1.15, 0.7, 0.3)
"""The IMU's speed in m/s, and its rate in rad/s, for each m/s of a landing."""
ACC_LAG = 0.002
"""s. The accelerometer's own filter, of 80 Hz, which blunts the sharpest blows."""


class Shaking(Record):
    is_on: bool
    frequency: Annotated[Array, 4]
    """rad/s."""
    mode: Annotated[Array, (4, 6)]
    """How a leg's ringing shifts the IMU, and turns it."""
    blow: Annotated[Array, 4]
    """The speed that is still to be passed on."""
    position: Annotated[Array, 4]
    speed: Annotated[Array, 4]
    acc: Vector
    """As filtered."""


def draw_shaking(shaking: Shaking, size: float, rng: np.random.Generator) -> None:
    shaking.is_on, shaking.frequency[:] = size > 0, 2 * np.pi * rng.uniform(0.9, 1.1, 4) * FREQUENCIES
    signs = [(-fore, -side, 1, side, -fore, fore * side) for fore, side in zip(FORE, SIDE, strict=True)]
    shaking.mode[:] = size * np.multiply(signs, (*SHIFT, *TURN)) * rng.uniform(0.85, 1.15, (4, 6))


@compiled
def shaken(shaking: Shaking, gyro: Vec, acc: Vec) -> tuple[Vec, Vec]:
    """One tick on: what the IMU feels, where a rigid trunk has `gyro` and `acc`."""
    for leg in range(4):
        frequency, passed = shaking.frequency[leg], (1.0 - math.exp(-DT / BLOW_TIME)) * shaking.blow[leg]
        gained = passed - DT * frequency * (frequency * shaking.position[leg] + 2 * DAMPING_RATIO * shaking.speed[leg])
        shaking.blow[leg] -= passed
        shaking.speed[leg] += gained
        shaking.position[leg] += DT * shaking.speed[leg]
        acc = add_scaled(acc, gained / DT, get(shaking.mode[leg], 0))
        gyro = add_scaled(gyro, shaking.speed[leg], get(shaking.mode[leg], 3))
    last = get(shaking.acc, 0)
    put(shaking.acc, 0, acc if last == (0.0, 0.0, 0.0) else add_scaled(last, smoothing(DT, ACC_LAG), sub(acc, last)))
    return gyro, get(shaking.acc, 0)
