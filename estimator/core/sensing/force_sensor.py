"""What each foot's force sensor is worth, learnt by comparing it with the force that the torques imply."""

from estimator.robot import GRAVITY
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Record
from estimator.toolkit.vectors import smoothing

MEMORY_TIME = 10.0
MIN_SPREAD = 15.0
"""N. The force must have varied this much before a line through it means anything."""
MIN_LEVEL = 8.0
"""The least that a foot is taken to read, over its floor, under a quarter of the robot's weight."""
FIRST_FLOOR = 20.0
CALIBRATED = 0.04
"""A sensor reads newtons if its mean and its spread are within this share of the torques'."""


class ForceSensor(Record):
    # Running moments of the reading, and of the force that the leg's torques imply.
    age: float
    force_mean: float
    reading_mean: float
    force_variance: float
    reading_variance: float
    covariance: float
    # Without torques: its lowest reading, and its mean.
    floor: float
    level: float
    graded: bool
    """It has read something other than 0 and 1, and so is no contact flag."""


@compiled
def compare(sensor: ForceSensor, value: float, force: float, dt: float) -> None:
    sensor.age = min(sensor.age + dt, MEMORY_TIME)
    k = dt / sensor.age
    value_error, force_error = value - sensor.reading_mean, force - sensor.force_mean
    sensor.reading_mean += k * value_error
    sensor.force_mean += k * force_error
    sensor.reading_variance = (1.0 - k) * (sensor.reading_variance + k * value_error**2)
    sensor.force_variance = (1.0 - k) * (sensor.force_variance + k * force_error**2)
    sensor.covariance = (1.0 - k) * (sensor.covariance + k * value_error * force_error)


@compiled
def agrees(sensor: ForceSensor, correlation: float, force_scale: float) -> bool:
    varied = sensor.force_variance > (MIN_SPREAD * force_scale) ** 2 and sensor.covariance > 0.0
    return varied and sensor.covariance**2 > correlation**2 * sensor.force_variance * sensor.reading_variance


@compiled
def in_newtons(sensor: ForceSensor, value: float, force_scale: float) -> float:
    """The reading itself if it is calibrated, or else through the best line so far."""
    same_mean = abs(sensor.reading_mean - sensor.force_mean) < CALIBRATED * sensor.force_mean
    same_spread = abs(sensor.covariance - sensor.force_variance) < CALIBRATED * sensor.force_variance
    if agrees(sensor, 0.7, force_scale) and same_mean and same_spread:
        return value
    return sensor.force_mean + (value - sensor.reading_mean) * sensor.force_variance / sensor.covariance


@compiled
def force_without_torques(sensor: ForceSensor, value: float, mass: float, dt: float) -> float:
    """Newtons from the sensor alone: its lowest reading is no load, and its mean is a quarter of the weight.

    A contact flag stands for a trotting foot's share of it.
    """
    sensor.graded |= value != 0.0 and value != 1.0
    if not sensor.graded:
        return value * 0.4 * mass * GRAVITY
    sensor.floor = min(value, sensor.floor + 0.1 * dt)
    sensor.level += (smoothing(dt, 2.0) if sensor.level else 1.0) * (value - sensor.level)
    return 0.25 * mass * GRAVITY * (value - sensor.floor) / max(sensor.level - sensor.floor, MIN_LEVEL)
