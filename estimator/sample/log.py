"""A recording in memory."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, overload

import numpy as np

from estimator.errors import InputError
from estimator.sample.channels import BEYOND_ATTITUDE, FURTHER, Sample
from estimator.sample.reading import CHANNELS, TIME, WIDTH
from estimator.sample.rows import as_rows, widened

Kind = TypeVar("Kind", bound=type)


def _with_every_channel(cls: Kind) -> Kind:
    """Give the class a keyword field for each further channel that it does not name itself."""
    for channel in FURTHER:
        if channel.name not in cls.__annotations__:
            cls.__annotations__ = {**cls.__annotations__, channel.name: np.ndarray | None}
            setattr(cls, channel.name, field(default=None, kw_only=True))
    return cls


@dataclass
@_with_every_channel
class Log:
    """A recording: a row of `data` for each sample, in the columns of the plain log. Iterating gives each `Sample`."""

    data: np.ndarray
    """(samples, 47). `t`, `gyro`, `acc`, `q`, `dq`, `tau` and `foot_force` are views of its columns."""
    warnings: list[str] = field(default_factory=list)
    """What was wrong with the file, and what was done about it."""
    source: str = ""
    """The file or the scenario that it came from."""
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
    """(samples, 4), as in a `Sample`. Rows of 55 columns end in it."""
    notes: list[str] = field(default_factory=list)
    """What else was noticed in the file, and does not bear on the result."""

    def __post_init__(self) -> None:
        self.data = rows = as_rows(self.data)
        if rows.shape[1] > WIDTH:
            self.data = rows[:, :WIDTH].copy()
        for channel in FURTHER:
            values = rows[:, channel.span]
            if channel.span.stop == rows.shape[1] or not np.isnan(values[:, :1]).all():  # Else it only holds a place.
                setattr(self, channel.name, values.copy())
        vars(self).update(self._checked())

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
        clock = None if self.clock is None else self.clock[index]
        whole = {"quat_wxyz": self.attitude(), **{c.name: getattr(self, c.name) for c in BEYOND_ATTITUDE}}
        further: dict[str, Any] = {name: None if values is None else values[index] for name, values in whole.items()}
        if isinstance(index, int | np.integer):
            sample = Sample.from_row(self.data[index])
            return replace(sample, t=sample.t if clock is None else float(clock), **further)
        return replace(self, data=self.data[index], clock=clock, **further)

    def attitude(self) -> np.ndarray | None:
        """`quat_wxyz`, unless `data` has been replaced by rows that it no longer fits."""
        if self.quat_wxyz is None or np.shape(self.quat_wxyz) == (len(self.data), 4):
            return self.quat_wxyz
        warnings.warn("the log's quat_wxyz does not match its data, and is left out; use log[rows]", stacklevel=3)
        return None

    def further(self) -> dict[str, np.ndarray]:
        """The channels that it has beside `data`, checked again, since they or `data` may have been replaced."""
        return ({} if (quat := self.attitude()) is None else {"quat_wxyz": quat}) | self._checked()

    def _checked(self) -> dict[str, np.ndarray]:
        given = (channel for channel in BEYOND_ATTITUDE if getattr(self, channel.name) is not None)
        return {channel.name: channel.checked(getattr(self, channel.name), len(self.data)) for channel in given}

    def full_rows(self) -> np.ndarray:
        """`rows`, and after them the further channels, as far as there are any."""
        return widened(self.rows(), self.further())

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
