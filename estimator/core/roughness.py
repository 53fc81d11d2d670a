"""How rough this robot's leg odometry is: the running median of the speed at which planted feet seem to slide.

A simulated robot's is about 0.02 m/s and a real GO2's can pass 0.2. Scaling the legs' noise by it lets one setting
notice a gentle slip on the first without taking every step for a slip on the second.
"""

import math

from estimator.core.algebra import clip
from estimator.core.jit import compiled
from estimator.core.memory import Memory

TYPICAL_SLIDE = 0.05
"""m/s. The settings state the legs' noise at this median, where the roughness is 1."""
SMOOTHEST, ROUGHEST = 0.35, 4.0
ADAPTATION = 1.0
"""e-folds a second, for each planted foot."""
POSITION_POWER = 0.75
"""Positions grow noisier more slowly than velocities do."""


@compiled
def observe_slide(f: Memory, speed: float) -> None:
    """Nudge the median up or down by a fixed factor."""
    if f.parts.adaptive_noise and not f.still:
        direction = 1.0 if speed > TYPICAL_SLIDE * f.roughness else -1.0
        f.roughness = clip(f.roughness * (1.0 + direction * ADAPTATION * f.joint_dt), SMOOTHEST, ROUGHEST)


@compiled
def scale_noise(f: Memory) -> None:
    s, k = f.settings, math.pow(f.roughness, POSITION_POWER)
    f.velocity_noise = s.velocity_noise * f.roughness
    f.position_noise = s.position_noise * k
    f.foothold_noise = s.foothold_noise * k
