"""Which parts of a pose a source measures. It fills the others in with a constant, which is how they are known."""

from typing import NamedTuple

import numpy as np

from estimator.toolkit.quaternions import rotation_matrix

CONSTANT = 5e-5
"""m or rad: the rounding of a file."""


class Measured(NamedTuple):
    """Beside x and y. A source that has no tilt has z up."""

    height: bool
    tilt: bool
    heading: bool

    @classmethod
    def in_poses(cls, position: np.ndarray, quat: np.ndarray | None) -> "Measured":
        """What changes between these poses. While x and y do not, only a heading among exact zeros says anything."""
        spread = np.ptp(position, axis=0) > CONSTANT
        if quat is None:
            return cls(bool(spread[2] or not spread.any()), False, False)
        if not spread[:2].any():
            is_flat = not position[0, 2] and not quat[0, 1:3].any() and bool(quat[0, 3])
            return KINDS["planar" if is_flat else "pose"]
        axes = np.array(rotation_matrix(tuple(quat.T)))  # Each of the sensor's, in the source's frame.
        turned = np.ptp(axes, axis=2) > CONSTANT
        return cls(bool(spread[2]), bool(turned[:, 2].any()), bool(turned.any()))

    @property
    def axes(self) -> np.ndarray:
        """Of x, y, z, roll, pitch and yaw."""
        return np.array([True, True, self.height, self.tilt, self.tilt, self.heading])

    def note(self) -> str:
        given = ["x", "y", *(name for name, measured in self._asdict().items() if measured)]
        rest = [name for name in ("height", "tilt") if not getattr(self, name)]
        text = f"the poses give only {', '.join(given[:-1])} and {given[-1]}".replace("height", "z")
        if self in (KINDS["position"], KINDS["xy"]):
            text += ", so they are taken as positions alone"
        text += f"; the legs give the {' and the '.join(rest)}"
        if not self.heading:
            text += ", and the heading is found from the path walked"
        for name, kind in KINDS.items():
            if kind == self:
                text += f". --poses-kind {name} states this"
        return text


KINDS = {
    "pose": Measured(True, True, True),
    "position": Measured(True, False, False),
    "planar": Measured(False, False, True),
    "xy": Measured(False, False, False),
}


class Recogniser:
    """A part counts as measured from the first time that it changes."""

    def __init__(self, kind: str | None) -> None:
        self.measured, self._stated = KINDS[kind or "pose"], kind is not None
        self._first: tuple[np.ndarray, np.ndarray | None] | None = None
        self._moves = 0

    def add(self, position: np.ndarray, quat: np.ndarray | None) -> None:
        if self._stated or (self._moves and all(self.measured)):
            return
        if self._first is None or (self._first[1] is None and quat is not None):
            self._first = position, quat
        first, first_quat = self._first
        quats = None if quat is None or first_quat is None else np.array([first_quat, quat])
        found = Measured.in_poses(np.array([first, position]), quats)
        moved = bool(np.abs(position - first)[:2].max() > CONSTANT)
        if not self._moves:
            self.measured = found
        elif moved:
            self.measured = Measured(*(before or now for before, now in zip(self.measured, found, strict=True)))
        self._moves += moved

    def notes(self) -> list[str]:
        return [self.measured.note()] if self._moves >= 10 and not all(self.measured) else []
