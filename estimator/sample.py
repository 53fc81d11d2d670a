"""What the estimator is given: one sample, or a log of them."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from estimator.errors import InputError
from estimator.reading import CHANNELS, FULL_WIDTH, QUAT, TIME, WIDTH

_FULL_ROW = CHANNELS | {"quat_wxyz": slice(QUAT, FULL_WIDTH)}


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
    quat_wxyz: ArrayLike | None = None
    """(4,), the attitude that the robot's IMU reports. It is used at slow rates, and for a gyro or acc of None."""

    @classmethod
    def from_row(cls, row: np.ndarray) -> "Sample":
        """From the 47 numbers of a plain log's row, or 51 with the attitude. NaN means no reading."""
        sample = cls(float(row[TIME]), *[row[columns] for columns in CHANNELS.values()])
        if len(row) == FULL_WIDTH:
            sample.quat_wxyz = row[QUAT:]
        return sample

    def write_row(self, row: np.ndarray) -> None:
        name, columns = "t", slice(0, 1)
        try:
            row[TIME] = self.t
            for name, columns in (_FULL_ROW if len(row) == FULL_WIDTH else CHANNELS).items():
                value = getattr(self, name)
                if value is None:
                    value = np.nan
                elif len(value) != columns.stop - columns.start:
                    raise ValueError
                row[columns] = value
        except (TypeError, ValueError):
            wanted = "a number" if name == "t" else f"{columns.stop - columns.start} numbers"
            raise InputError(f"a sample's {name} must be {wanted}, not {getattr(self, name)!r}") from None


def as_rows(data: ArrayLike) -> np.ndarray:
    try:
        rows = np.ascontiguousarray(data, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"a log is an array of numbers, of shape (samples, {WIDTH})") from None
    if rows.ndim != 2 or rows.shape[1] not in (WIDTH, FULL_WIDTH):
        raise InputError(f"a log has shape (samples, {WIDTH}), or {FULL_WIDTH} with the attitude, not {rows.shape}")
    return rows


def with_attitude(rows: np.ndarray, quat: np.ndarray | None) -> np.ndarray:
    return rows if quat is None else np.column_stack([rows, quat])


@dataclass
class Log:
    """A recording: a row of `data` for each sample, in the columns of the plain log. Iterating gives `Sample`s."""

    data: np.ndarray
    warnings: list[str] = field(default_factory=list)
    """What was wrong with the file, and what was done about it."""
    source: str = ""
    hardware: str = ""
    """What shows that a real GO2 made it. Empty if nothing does."""

    verdicts: list[str] = field(default_factory=list)
    """What the consistency check found, good or bad."""
    clock: np.ndarray | None = None
    """The robot's own time, where the stamps run at another rate. The filter runs on it, and samples carry it."""
    live: bool = False
    """The live command recorded it, as its filter took it. Its stamps and values are left as they are."""
    quat_wxyz: np.ndarray | None = None
    """(samples, 4), the robot's own attitude, if it was recorded. Rows of 51 columns are split into `data` and this."""

    def __post_init__(self) -> None:
        self.data = as_rows(self.data)
        if self.data.shape[1] == FULL_WIDTH:
            self.data, self.quat_wxyz = self.data[:, :WIDTH].copy(), self.data[:, QUAT:].copy()

    def __len__(self) -> int:
        return len(self.data)

    def __iter__(self) -> Iterator[Sample]:
        return map(Sample.from_row, self.full_rows())

    @overload
    def __getitem__(self, index: int) -> Sample: ...
    @overload
    def __getitem__(self, index: slice | np.ndarray) -> "Log": ...
    def __getitem__(self, index: Any) -> "Sample | Log":
        """A sample, or for a slice or a mask a shorter log."""
        clock, quat = (None if values is None else values[index] for values in (self.clock, self.attitude()))
        if isinstance(index, int | np.integer):
            sample = Sample.from_row(self.data[index])
            return replace(sample, t=sample.t if clock is None else float(clock), quat_wxyz=quat)
        return replace(self, data=self.data[index], clock=clock, quat_wxyz=quat)

    def attitude(self) -> np.ndarray | None:
        """`quat_wxyz`, unless `data` has been replaced by rows that it no longer fits."""
        if self.quat_wxyz is None or np.shape(self.quat_wxyz) == (len(self.data), 4):
            return self.quat_wxyz
        warnings.warn("the log's quat_wxyz does not match its data, and is left out; use log[rows]", stacklevel=3)
        return None

    def full_rows(self) -> np.ndarray:
        """`rows`, and after them the attitude if there is one."""
        return with_attitude(self.rows(), self.attitude())

    def rows(self) -> np.ndarray:
        """`data` as the filter takes it: checked again, since it may have been replaced, and on the robot's clock."""
        rows = as_rows(self.data)
        if self.clock is not None and len(self.clock) != len(rows):
            raise InputError("the log's clock no longer matches its data; take rows with log[rows]")
        return rows if self.clock is None else np.column_stack([self.clock, rows[:, 1:]])

    t = property(lambda self: self.data[:, TIME])
    gyro = property(lambda self: self.data[:, CHANNELS["gyro"]])
    acc = property(lambda self: self.data[:, CHANNELS["acc"]])
    q = property(lambda self: self.data[:, CHANNELS["q"]])
    dq = property(lambda self: self.data[:, CHANNELS["dq"]])
    tau = property(lambda self: self.data[:, CHANNELS["tau"]])
    foot_force = property(lambda self: self.data[:, CHANNELS["foot_force"]])
