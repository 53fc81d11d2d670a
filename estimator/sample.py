"""What the estimator is given: one sample, or a log of them."""

import reprlib
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from estimator.errors import InputError
from estimator.reading import CHANNELS, FULL_WIDTH, LONGEST_WIDTH, QUAT, STABLE_CONTACT, TIME, WIDTH, WIDTHS

_FULL_ROW = CHANNELS | {"quat_wxyz": slice(QUAT, FULL_WIDTH)}
OTHER_WIDTHS = f"{FULL_WIDTH} with the attitude, or {LONGEST_WIDTH} with stable_contact too"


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
    stable_contact: ArrayLike | None = None
    """(4,) from 0, for a foot that slides, to 1, for one that is stuck. NaN leaves that foot to the filter."""

    @classmethod
    def from_row(cls, row: np.ndarray) -> "Sample":
        """From a plain log's 47 numbers, 51 with the attitude, or 55 with `stable_contact`. NaN means no reading."""
        sample = cls(float(row[TIME]), *[row[columns] for columns in CHANNELS.values()])
        if len(row) >= FULL_WIDTH:
            sample.quat_wxyz = row[QUAT:FULL_WIDTH]
        if len(row) == LONGEST_WIDTH:
            sample.stable_contact = row[STABLE_CONTACT:]
        return sample

    def write_row(self, row: np.ndarray) -> None:
        name, columns = "t", slice(0, 1)
        try:
            row[TIME] = self.t
            for name, columns in (_FULL_ROW if len(row) >= FULL_WIDTH else CHANNELS).items():
                value = getattr(self, name)
                if value is None:
                    value = np.nan
                elif len(value) != columns.stop - columns.start:
                    raise ValueError
                row[columns] = value
        except (TypeError, ValueError):
            wanted = "a number" if name == "t" else f"{columns.stop - columns.start} numbers"
            raise InputError(f"a sample's {name} must be {wanted}, not {getattr(self, name)!r}") from None
        if len(row) == LONGEST_WIDTH:
            stable = self.stable_contact
            row[STABLE_CONTACT:] = np.nan if stable is None else as_stable_contact(stable, (4,))


def as_stable_contact(values: Any, shape: tuple[int, ...]) -> np.ndarray:
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "fiub":
        raise InputError(f"stable_contact must be numbers of shape {shape}, not {reprlib.repr(values)}")
    if array.shape != shape:
        raise InputError(f"stable_contact must have shape {shape}, not {array.shape}")
    if (outside := (array < 0) | (array > 1)).any():
        *row, leg = place = tuple(np.argwhere(outside)[0])
        where = f" in row {row[0]}, counting from 0" if row else ""
        raise InputError(f"stable_contact must be from 0 to 1, but stable_contact_{leg} is {array[place]:g}{where}")
    return array.astype(float, copy=False)


def as_rows(data: ArrayLike) -> np.ndarray:
    try:
        rows = np.ascontiguousarray(data, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"a log is an array of numbers, of shape (samples, {WIDTH})") from None
    if rows.ndim != 2 or rows.shape[1] not in WIDTHS:
        raise InputError(f"a log has shape (samples, {WIDTH}), or {OTHER_WIDTHS}, not {rows.shape}")
    if rows.shape[1] == LONGEST_WIDTH:
        as_stable_contact(rows[:, STABLE_CONTACT:], (len(rows), 4))
    return rows


def with_attitude(rows: np.ndarray, quat: np.ndarray | None) -> np.ndarray:
    return rows if quat is None else np.column_stack([rows, quat])


def widened(rows: np.ndarray, quat: np.ndarray | None, stable_contact: np.ndarray | None) -> np.ndarray:
    """Plain rows, and after them as many of the further columns as are needed to hold these."""
    if stable_contact is None:
        return with_attitude(rows, quat)
    return np.column_stack([rows, np.full((len(rows), 4), np.nan) if quat is None else quat, stable_contact])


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
    stable_contact: np.ndarray | None = None
    """(samples, 4), as a `Sample`'s. Rows of 55 columns end in it."""
    notes: list[str] = field(default_factory=list)
    """What else was noticed in the file, and does not bear on the result."""

    def __post_init__(self) -> None:
        self.data = as_rows(self.data)
        if self.data.shape[1] == LONGEST_WIDTH:
            has_attitude = not np.isnan(self.data[:, QUAT]).all()
            self.stable_contact = self.data[:, STABLE_CONTACT:].copy()
            self.data = self.data[:, : FULL_WIDTH if has_attitude else WIDTH].copy()
        if self.data.shape[1] == FULL_WIDTH:
            self.data, self.quat_wxyz = self.data[:, :WIDTH].copy(), self.data[:, QUAT:].copy()
        self.stable_contact = self.stability()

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
        optional = (self.clock, self.attitude(), self.stable_contact)
        clock, quat, stable = (None if values is None else values[index] for values in optional)
        if isinstance(index, int | np.integer):
            sample = Sample.from_row(self.data[index])
            return replace(sample, t=sample.t if clock is None else float(clock), quat_wxyz=quat, stable_contact=stable)
        return replace(self, data=self.data[index], clock=clock, quat_wxyz=quat, stable_contact=stable)

    def attitude(self) -> np.ndarray | None:
        """`quat_wxyz`, unless `data` has been replaced by rows that it no longer fits."""
        if self.quat_wxyz is None or np.shape(self.quat_wxyz) == (len(self.data), 4):
            return self.quat_wxyz
        warnings.warn("the log's quat_wxyz does not match its data, and is left out; use log[rows]", stacklevel=3)
        return None

    def stability(self) -> np.ndarray | None:
        """`stable_contact`, checked again, since it or `data` may have been replaced."""
        return None if self.stable_contact is None else as_stable_contact(self.stable_contact, (len(self.data), 4))

    def full_rows(self) -> np.ndarray:
        """`rows`, and after them the attitude and `stable_contact`, as far as there are any."""
        return widened(self.rows(), self.attitude(), self.stability())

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
