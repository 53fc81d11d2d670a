"""Where a sensor sits on the base."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Mount(NamedTuple):
    position: np.ndarray
    quat: np.ndarray

    @classmethod
    def from_flag(cls, numbers: ArrayLike) -> "Mount":
        """x, y and z in metres, then degrees about the fixed x, y and z axes, as in a URDF."""
        from scipy.spatial.transform import Rotation

        values = np.array(numbers, float)
        return cls(values[:3], np.roll(Rotation.from_euler("xyz", values[3:], degrees=True).as_quat(), 1))

    def flag(self) -> str:
        from scipy.spatial.transform import Rotation

        matrix = Rotation.from_quat(np.roll(self.quat, -1)).as_matrix()
        angles = np.arctan2(
            [matrix[2, 1], -matrix[2, 0], matrix[1, 0]], [matrix[2, 2], np.hypot(*matrix[:2, 0]), matrix[0, 0]]
        )
        if min(abs(angles[::2])) > np.pi / 2:  # The same turn, in the angles that a person would give.
            angles = (angles * (1, -1, 1)) % (2 * np.pi) - np.pi
        return " ".join(
            [
                *(f"{round(v, 2) + 0.0:g}" for v in self.position),
                *(f"{round(v, 1) + 0.0:g}" for v in np.degrees(angles)),
            ]
        )
