"""How a source's numbers are to be read: the sensor's mount, the quaternions' order, their direction and the scale."""

from typing import Any, NamedTuple

import numpy as np

from estimator.fusion.mount import Mount
from estimator.state.poses import conjugate, rotate


class Conventions(NamedTuple):
    mount: Mount
    w_first: bool = False
    """What was read as x, y, z, w is w, x, y, z."""
    inverted: bool = False
    """The poses are the map's in the sensor's frame."""
    scale: float = 1.0
    """By which the positions are multiplied."""

    def applied(self, position: np.ndarray, quat: Any) -> tuple[np.ndarray, Any]:
        """The sensor's pose in the source's frame, in metres. It takes one pose, or many."""
        if quat is not None and self.w_first:
            quat = np.roll(quat, -1, axis=-1)
        if quat is not None and self.inverted:
            quat = conjugate(quat)
            position = -rotate(quat, position)
        return self.scale * position, quat

    def alternatives(self) -> list["Conventions"]:
        """The other ways to read the same numbers."""
        both = self._replace(w_first=not self.w_first, inverted=not self.inverted)
        return [self._replace(w_first=both.w_first), self._replace(inverted=both.inverted), both]
