"""What the estimator gives back: one state, or a trajectory of them."""

from collections.abc import Iterator
from enum import IntFlag
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from estimator.core import output, status
from estimator.core.kalman.belief import REPORTED
from estimator.errors import InputError
from estimator.state.fields import SHAPES, records_from

OUTPUT = output.OUTPUT
"""The dtype of `records`."""


class Status(IntFlag):
    """Why a state should not be trusted. The manual's "Symptoms" explains each bit."""

    OK = 0
    STARTING = status.STARTING
    BAD_SAMPLE = status.BAD_SAMPLE
    GAP = status.GAP
    NO_SUPPORT = status.NO_SUPPORT
    LOCKED_OUT = status.LOCKED_OUT
    UNCERTAIN = status.UNCERTAIN
    SLIDING = status.SLIDING
    NO_GRAVITY = status.NO_GRAVITY


def _field(name: str, doc: str) -> Any:
    return property(lambda self: self.records[name][self._index], doc=doc)


class _Fields:
    """The base's state, in a world frame whose z is up, and whose origin and heading are the base's at the start.

    A field that a user's estimator does not supply is NaN.
    """

    __slots__ = ("missing", "records")
    records: np.ndarray
    missing: frozenset[str]
    """The names of those fields."""
    _index: int | slice

    t = _field("t", "s, in the samples' own clock.")
    position = _field("position", "(3,) m.")
    velocity = _field("velocity", "(3,) m/s, in the world frame.")
    quat_wxyz = _field("quat_wxyz", "(4,), from the body frame to the world.")
    angular_velocity = _field(
        "angular_velocity", "(3,) rad/s, in the body frame, with the gyro's bias and z gain taken out."
    )
    calf_length = _field("calf_length", "(4,) m, from the knee to the centre of the foot.")
    weight = _field("weight", "(4,) from 0, for a foot that slips or swings, to 1.")
    gyro_bias = _field("gyro_bias", "(3,) rad/s.")
    acc_bias = _field("acc_bias", "(3,) m/s².")
    footholds = _field("footholds", "(4, 3) m: where each foot stands, or last stood.")
    position_std = _field("position_std", "(3,) m.")
    velocity_std = _field("velocity_std", "(3,) m/s.")
    attitude_std = _field("attitude_std", "(3,) rad, about the world's axes.")
    joint_compliance = _field("joint_compliance", "(3,) rad/(N·m), by which the hips, thighs and knees bend.")
    height = _field("height", "m, of the base above the ground under its feet. 0 until there are joints.")
    rezeros = _field("rezeros", "How often `Estimator.rezero` has moved the world frame.")
    slip_speed = _field("slip_speed", "(4,) m/s, at which each foot slides over the ground. 0 in swing.")
    friction = _field(
        "friction", "The coefficient of friction where feet last slid. NaN until one has, and without torques."
    )
    odom_position = _field(
        "odom_position", "(3,) m. Like `position`, but it never jumps: corrections reach it only through the velocity."
    )
    odom_quat_wxyz = _field(
        "odom_quat_wxyz", "(4,), from the body frame to that of `odom_position`. Its heading never jumps either."
    )
    dead_joints = _field(
        "dead_joints",
        "Bit k is set while joint k does not answer, so that its readings are constant. Its leg is left out.",
    )

    @property
    def contact(self) -> np.ndarray:
        """(4,) bool."""
        contact = self.records["contact"][self._index]
        return np.full(contact.shape, np.nan) if "contact" in self.missing else contact.view(bool)

    def has(self, field: str) -> bool:
        """Whether the estimator supplies it. Without a `status`, every state counts as trusted."""
        if self.records.dtype[field].base.kind == "f":
            values = self.records[field]
            return bool(np.isfinite(values[-1:]).any() or np.isfinite(values).any())  # The first test is the quick one.
        return field not in self.missing


class State(_Fields):
    """The estimate of the base after one sample. Later steps never change it.

    The world frame has z up. Its origin and heading are the base's at the start.

    By hand, it is `State(position=..., velocity=..., quat_wxyz=...)`, and any of the other fields.
    """

    __slots__ = ("_snapshot", "covariance", "original")
    _index = 0
    _snapshot: np.ndarray
    original: Any
    """What a user's estimator returned. Its other attributes can be read from the state too."""
    covariance: np.ndarray | None
    """(15, 15): position, velocity, attitude, gyro bias, accelerometer bias. A trajectory's states have none."""

    def __init__(
        self,
        records: np.ndarray | None = None,
        covariance: np.ndarray | None = None,
        *,
        t: float | None = None,
        position: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
        quat_wxyz: ArrayLike | None = None,
        angular_velocity: ArrayLike | None = None,
        calf_length: ArrayLike | None = None,
        contact: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        gyro_bias: ArrayLike | None = None,
        acc_bias: ArrayLike | None = None,
        footholds: ArrayLike | None = None,
        position_std: ArrayLike | None = None,
        velocity_std: ArrayLike | None = None,
        attitude_std: ArrayLike | None = None,
        joint_compliance: ArrayLike | None = None,
        height: float | None = None,
        status: Status | None = None,
        slip_speed: ArrayLike | None = None,
        friction: float | None = None,
        odom_position: ArrayLike | None = None,
        odom_quat_wxyz: ArrayLike | None = None,
    ) -> None:
        fields = {name: value for name, value in locals().items() if value is not None and name in SHAPES}
        if records is None:
            self.records, self.missing = records_from(fields, covariance)
        elif fields or getattr(getattr(records, "dtype", None), "names", None) is None:
            raise InputError("give a State its fields by name: State(position=..., velocity=..., quat_wxyz=...)")
        else:
            self.records, self.missing = records, frozenset()
        self.covariance = covariance

    @classmethod
    def from_snapshot(cls, numbers: np.ndarray) -> "State":
        """From a record and its covariance, end to end. The views of them are made when they are first read."""
        state = object.__new__(cls)
        state._snapshot = numbers
        return state

    def __getattr__(self, name: str) -> Any:
        if name in ("records", "covariance", "missing"):
            self.records, self.missing = self._snapshot[: OUTPUT.itemsize // 8].view(OUTPUT), frozenset()
            self.covariance = self._snapshot[OUTPUT.itemsize // 8 :].reshape(REPORTED, REPORTED)
            return getattr(self, name)
        if name.startswith("_") or name == "original" or not hasattr(getattr(self, "original", None), name):
            raise AttributeError(f"a State has no {name}")
        return getattr(self.original, name)

    @property
    def status(self) -> Status:
        """Why it is not trusted, or `Status.OK`."""
        return Status(int(self.records["status"][0]))

    @property
    def trusted(self) -> bool:
        """Whether `status` has no bit set."""
        return not self.records["status"][0]

    def __repr__(self) -> str:
        return f"State(t={self.t}, position={self.position}, velocity={self.velocity}, status={self.status!r})"


class Trajectory(_Fields):
    """A state for each sample of a log. It has the fields of a `State`, each with one more, leading axis."""

    __slots__ = ("step_us",)
    _index = slice(None)

    def __init__(self, records: np.ndarray, step_us: float = 0.0, missing: frozenset[str] = frozenset()) -> None:
        self.records, self.missing = records, missing
        self.step_us = step_us
        """The mean computing time per sample."""

    @property
    def status(self) -> np.ndarray:
        """(n,) of `Status` bits."""
        return self.records["status"]

    @property
    def trusted(self) -> np.ndarray:
        """(n,) bool."""
        return self.status == 0

    def __len__(self) -> int:
        return len(self.records)

    @overload
    def __getitem__(self, index: int) -> State: ...
    @overload
    def __getitem__(self, index: slice) -> "Trajectory": ...
    def __getitem__(self, index: int | slice) -> "State | Trajectory":
        if isinstance(index, slice):
            return Trajectory(self.records[index], self.step_us, self.missing)
        state = State(self.records[[index]])
        state.missing = self.missing
        return state

    def __iter__(self) -> Iterator[State]:
        return (self[index] for index in range(len(self)))


class States(Trajectory):
    """A state for each robot of a batch. It has the fields of a `State`, each with one more, leading axis."""

    __slots__ = ("covariance",)

    def __init__(self, records: np.ndarray, covariance: np.ndarray) -> None:
        super().__init__(records)
        self.covariance = covariance
