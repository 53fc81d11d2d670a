"""The legs' noise, which follows how well this robot's standing feet keep their distance from each other.

A simulated robot's scatter by 0.1 mm, and a real GO2's by 3. So one setting notices a gentle slip on the first, and
does not take every step for a slip on the second. There is a ceiling, so that steady slip is not taken for noise.
"""

import math

from estimator.core.settings import Parts, Settings
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Record

SMOOTHEST, ROUGHEST, SCATTER_UNIT = 0.2, 2.0, 0.00067
"""The roughness without any scatter and at its ceiling, and the metres of scatter that add 1 to it."""
SCATTER_GAIN = 1.1
"""A foot's noise, for each metre of scatter between two."""


class LegNoise(Record):
    position: float
    velocity: float
    """The paper's Σ, as standard deviations."""
    roughness: float
    """The factor on the settings' noise."""
    contact_share: float
    """Of `contact_force`, that makes a contact. On rough legs a light touch cannot be told from none."""
    share: float
    """How much of an independent reading this one is."""
    t: float
    dt: float
    """When the legs were read, and how long after the last time."""


@compiled
def scale_noise(noise: LegNoise, scatter: float, size: float, settings: Settings, parts: Parts, still: bool) -> None:
    """The legs' errors come from their load and motion, so readings at rest are independent, and in a walk are not."""
    noise.roughness, noise.contact_share, noise.position = 1.0, 1.0, settings.position_noise
    if parts.adaptive_noise:
        noise.roughness = min(SMOOTHEST + scatter / (SCATTER_UNIT * size), ROUGHEST)
        noise.contact_share = max(noise.roughness / ROUGHEST, settings.light_touch)
        noise.position = math.sqrt((settings.position_noise * noise.roughness) ** 2 + (SCATTER_GAIN * scatter) ** 2)
    if still and parts.standstill:  # The scatter is a walk's. With it, a stand would say less of the gyro's bias.
        noise.position = min(noise.position, settings.position_noise)
    noise.velocity = settings.velocity_noise * noise.roughness
    correlated = parts.sensor_model and not (still and parts.standstill)
    noise.share = min(noise.dt / settings.correlation_time, 1.0) if correlated else 1.0
