"""What a filter has learnt of a used robot by the end of a run."""

from typing import NamedTuple

import numpy as np

from estimator.core.kalman.belief import MOUNT, VEER, YAW_GAIN
from estimator.core.refinements.compliance import BACKLASH, DELAY
from estimator.filter import Estimator

SHOWN = 0.8
"""Of its first σ. A walk that leaves more has not shown a value."""


class Wear(NamedTuple):
    title: str
    factor: float
    """From SI units to the title's."""
    meaning: str
    setting: str
    """That holds its first σ."""
    place: int
    by_pairs: bool = False


DEGREES = float(np.degrees(1.0))
WEAR = {
    "imu_roll_rad": Wear("IMU's mount, roll (°)", DEGREES, "How far it leans sideways.", "imu_mount_std", MOUNT),
    "imu_pitch_rad": Wear("IMU's mount, pitch (°)", DEGREES, "How far it dips forwards.", "imu_mount_std", MOUNT + 1),
    "gyro_gain": Wear("Gyro's gain (%)", 100, "How much too fast it reads a turn.", "gyro_gain_std", YAW_GAIN),
    "veer_rad_per_m": Wear(
        "Legs' veer (°/m)", DEGREES, "The false turn that the joints' zeros add to a straight walk.", "veer_std", VEER
    ),
    "joint_delay_s": Wear(
        "Joints' delay (ms)", 1e3, "How much older their readings are than the IMU's.", "joint_delay_std", DELAY, True
    ),
    "backlash_rad": Wear(
        "Joints' backlash (°)", DEGREES, "Their play, to either side.", "backlash_std", BACKLASH, True
    ),
}
"""By their keys in metrics.json."""


def learnt_wear(estimator: Estimator) -> dict[str, dict[str, float] | None]:
    """A value and its σ, or None where the walk has not shown it. What the filter does not learn is left out."""
    memory, learnt = estimator.memory["filter"][0], dict[str, dict[str, float] | None]()
    for key, wear in WEAR.items():
        belief = memory["pairs"]["belief"] if wear.by_pairs else memory["belief"]
        value, variance = float(belief["x"][wear.place]), float(belief["P"][wear.place, wear.place])
        if variance > 0:
            is_shown = np.isfinite(value) and variance**0.5 < SHOWN * getattr(estimator.settings, wear.setting)
            learnt[key] = {"value": value, "std": variance**0.5} if is_shown else None
    return learnt
