"""A sample, whose fields declare the sensor channels.

A `Log`, a row of numbers, the CSV's columns and the C header all follow from these fields. A new channel is one more,
at the end.
"""

from dataclasses import dataclass, replace
from typing import Annotated, Any, get_type_hints

import numpy as np
from numpy.typing import ArrayLike

from estimator.errors import InputError, as_numbers

PER_AXIS = ("x", "y", "z")
PER_JOINT = tuple(map(str, range(12)))
PER_FOOT = tuple(map(str, range(4)))


@dataclass(frozen=True)
class Channel:
    parts: tuple[str, ...]
    """How the name of each of its columns ends. Joints and feet are put in order with the log's."""
    stem: str = ""
    """How they begin, if not with the channel's name."""
    bounds: tuple[float, float] | None = None
    """A value outside them is refused."""
    c_step: str = ""
    """A channel after the plain log's is an argument of `go2_step_with_` and this, or else its name."""
    name: str = ""
    start: int = 0
    """Its first place in a row. This and the name follow from its field."""

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + len(self.parts))

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(f"{self.stem or self.name}_{part}" for part in self.parts)

    def checked(self, values: Any, *rows: int) -> np.ndarray:
        """As doubles: of one sample, or of so many rows."""
        array = as_numbers(self.name, values, (*rows, len(self.parts)))
        if self.bounds and (outside := (array < self.bounds[0]) | (array > self.bounds[1])).any():
            *row, part = place = tuple(np.argwhere(outside)[0])
            where = f" in row {row[0]}, counting from 0" if row else ""
            raise InputError(
                f"{self.name} must be from {self.bounds[0]:g} to {self.bounds[1]:g}, "
                f"but {self.columns[part]} is {array[place]:g}{where}"
            )
        return array.astype(float, copy=False)


@dataclass(slots=True)
class Sample:
    """One instant's readings, in SI units. Legs run FR, FL, RR, RL, and joints run hip, thigh, calf."""

    t: float
    """s, on any clock that runs forwards."""
    gyro: Annotated[ArrayLike, Channel(PER_AXIS)]
    """(3,) rad/s, in the IMU's frame: x forward, y left, z up."""
    acc: Annotated[ArrayLike, Channel(PER_AXIS)]
    """(3,) m/s², with gravity: at rest, z reads +9.8."""
    q: Annotated[ArrayLike | None, Channel(PER_JOINT)] = None
    """(12,) rad. The legs are FR, FL, RR and RL; each has its hip, thigh and knee."""
    dq: Annotated[ArrayLike | None, Channel(PER_JOINT)] = None
    """(12,) rad/s."""
    tau: Annotated[ArrayLike | None, Channel(PER_JOINT)] = None
    """(12,) N·m."""
    foot_force: Annotated[ArrayLike | None, Channel(PER_FOOT)] = None
    """(4,) Newtons, raw counts, or flags of 0 and 1."""
    quat_wxyz: Annotated[ArrayLike | None, Channel(("w", *PER_AXIS), stem="quat", c_step="attitude")] = None
    """(4,) The attitude that the robot's IMU reports. It is used below 80 samples a second, across gaps, and for a
    gyro or acc without a reading."""
    stable_contact: Annotated[ArrayLike | None, Channel(PER_FOOT, bounds=(0, 1), c_step="contact")] = None
    """(4,) Your own belief that each foot is stuck, from 0, for one that slides, to 1. NaN leaves a foot to the
    filter's own test."""

    @classmethod
    def from_row(cls, row: np.ndarray) -> "Sample":
        """From a plain log's 47 numbers, and any further channels after them. NaN means no reading."""
        width = len(row)
        return cls(float(row[0]), *[row[span] for _, span in _SPANS if span.stop <= width])

    def write_row(self, row: np.ndarray) -> None:
        """Fill a row with as many channels as it has room for."""
        name, span, width = "t", slice(0, 1), len(row)
        try:
            row[0] = self.t
            for name, span in _SPANS:
                if span.stop > width:
                    break
                value = getattr(self, name)
                if value is None:
                    value = np.nan
                elif CHANNELS[name].bounds:
                    value = CHANNELS[name].checked(value)
                elif len(value) != span.stop - span.start:
                    raise ValueError
                row[span] = value
        except InputError:
            raise
        except (TypeError, ValueError):
            wanted = "a number" if name == "t" else f"{span.stop - span.start} numbers"
            raise InputError(f"a sample's {name} must be {wanted}, not {getattr(self, name)!r}") from None


def _declared() -> dict[str, Channel]:
    channels, start = {}, 1
    for name, hint in list(get_type_hints(Sample, include_extras=True).items())[1:]:
        channels[name] = replace(hint.__metadata__[0], name=name, start=start)
        start = channels[name].span.stop
    return channels


CHANNELS = _declared()
PLAIN, FURTHER = tuple(CHANNELS.values())[:6], tuple(CHANNELS.values())[6:]
"""Every row has the plain log's six. It may go on to the end of any further one."""
BEYOND_ATTITUDE = FURTHER[1:]
"""The attitude, which is the first of those, has ways of its own into a log and into the filter."""
_SPANS = [(name, channel.span) for name, channel in CHANNELS.items()]
