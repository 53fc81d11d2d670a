"""How rough this robot's leg odometry is: the running median of the speed at which planted feet seem to slide.

A simulated robot's is about 0.02 m/s and a real GO2's can pass 0.2. Scaling the legs' noise by it lets one setting
notice a gentle slip on the first without taking every step for a slip on the second. The scale has a ceiling,
so that steady slip is not taken for a rough robot.
"""

import math

from estimator.core.paper.measurement import LegNoise
from estimator.settings import Parts, Settings
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Record
from estimator.toolkit.vectors import clip

TYPICAL_SLIDE = 0.03
"""m/s. The settings state the legs' noise at this median, where the roughness is 1."""
SMOOTHEST, ROUGHEST = 0.35, 2.0
ADAPTATION = 1.0
"""e-folds a second, for each planted foot."""
SCATTER_SHARE = 0.8
"""Of the scatter between two planted feet, that counts as one foot's noise."""


class Roughness(Record):
    value: float
    typical_slide: float
    """For this robot's size."""


@compiled
def start_roughness(roughness: Roughness, length_scale: float, moving: bool) -> None:
    """A robot that is already walking is taken for rough, so that its first steps do not settle too much."""
    roughness.value, roughness.typical_slide = ROUGHEST if moving else 1.0, TYPICAL_SLIDE * length_scale


@compiled
def observe_slide(roughness: Roughness, speed: float, dt: float) -> None:
    """Nudge the median up or down by a fixed factor."""
    direction = 1.0 if speed > roughness.typical_slide * roughness.value else -1.0
    roughness.value = clip(roughness.value * (1.0 + direction * ADAPTATION * dt), SMOOTHEST, ROUGHEST)


@compiled
def scale_noise(
    noise: LegNoise, roughness: Roughness, scatter: float, settings: Settings, parts: Parts, dt: float
) -> None:
    k = roughness.value
    noise.velocity = settings.velocity_noise * roughness.value
    noise.position = math.sqrt(
        (settings.position_noise * k) ** 2 + parts.adaptive_noise * (SCATTER_SHARE * scatter) ** 2
    )
    noise.foothold = settings.foothold_noise * k
    noise.share = min(dt / settings.correlation_time, 1.0) if parts.sensor_model else 1.0
