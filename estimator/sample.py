"""What the estimator is given: one sample, or a log of them."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from estimator.errors import InputError
from estimator.reading import CHANNELS, TIME, WIDTH


@dataclass(slots=True)
class Sample:
    """One instant's readings, in SI units. Legs run FR, FL, RR, RL, and joints run hip, thigh, calf."""

    t: float
    gyro: ArrayLike
    """(3,) rad/s."""
    acc: ArrayLike
    """(3,) m/s², gravity included."""
    q: ArrayLike | None = None
    """(12,) rad."""
    dq: ArrayLike | None = None
    """(12,) rad/s."""
    tau: ArrayLike | None = None
    """(12,) N·m."""
    foot_force: ArrayLike | None = None
    """(4,) in newtons or raw counts."""

    @classmethod
    def from_row(cls, row: np.ndarray) -> "Sample":
        """From the 47 numbers of a plain log's row, where NaN means no reading."""
        return cls(float(row[TIME]), *[row[columns] for columns in CHANNELS.values()])

    def write_row(self, row: np.ndarray) -> None:
        name, columns = "t", slice(0, 1)
        try:
            row[TIME] = self.t
            for name, columns in CHANNELS.items():
                value = getattr(self, name)
                if value is None:
                    value = np.nan
                elif len(value) != columns.stop - columns.start:
                    raise ValueError
                row[columns] = value
        except (TypeError, ValueError):
            wanted = "a number" if name == "t" else f"{columns.stop - columns.start} numbers"
            raise InputError(f"a sample's {name} must be {wanted}, not {getattr(self, name)!r}") from None


@dataclass
class Log:
    """A recording: a row of `data` for each sample, in the columns of the plain log. Iterating gives `Sample`s."""

    data: np.ndarray
    warnings: list[str] = field(default_factory=list)
    """What was wrong with the file, and what was done about it."""
    source: str = ""
    hardware: str = ""
    """What shows that a real GO2 made it. Empty if nothing does."""

    def __post_init__(self) -> None:
        self.data = np.ascontiguousarray(self.data, dtype=float)
        if self.data.ndim != 2 or self.data.shape[1] != WIDTH:
            raise InputError(f"a log has shape (samples, {WIDTH}), not {self.data.shape}")

    def __len__(self) -> int:
        return len(self.data)

    def __iter__(self) -> Iterator[Sample]:
        return map(Sample.from_row, self.data)

    def __getitem__(self, index: int) -> Sample:
        return Sample.from_row(self.data[index])

    t = property(lambda self: self.data[:, TIME])
    gyro = property(lambda self: self.data[:, CHANNELS["gyro"]])
    acc = property(lambda self: self.data[:, CHANNELS["acc"]])
    q = property(lambda self: self.data[:, CHANNELS["q"]])
    dq = property(lambda self: self.data[:, CHANNELS["dq"]])
    tau = property(lambda self: self.data[:, CHANNELS["tau"]])
    foot_force = property(lambda self: self.data[:, CHANNELS["foot_force"]])
