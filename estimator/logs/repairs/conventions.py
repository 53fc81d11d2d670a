"""How a file's axes, joints and clock differ from the plain log's: the [log] table of a settings file."""

import re
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from estimator.errors import InputError, is_number
from estimator.logs.formats.columns import joint_index
from estimator.robot import JOINT_NAMES, Description
from estimator.sample import Log
from estimator.sample.channels import CHANNELS, PER_JOINT
from estimator.state.poses import multiply

PLAIN = tuple(range(12))
ORDERS = {
    "unitree": PLAIN,
    "left-first": (3, 4, 5, 0, 1, 2, 9, 10, 11, 6, 7, 8),
    "left-side-first": (3, 4, 5, 9, 10, 11, 0, 1, 2, 6, 7, 8),
    "isaac-lab": (3, 0, 9, 6, 4, 1, 10, 7, 5, 2, 11, 8),
    "alphabetical": (5, 3, 4, 2, 0, 1, 11, 9, 10, 8, 6, 7),
}
"""The joint that each of a file's columns holds."""
NAMES = JOINT_NAMES


@dataclass(frozen=True)
class Conventions:
    """How a file's axes, joints and clock differ from the plain log's. What is stated is not searched for."""

    gyro_axes: str | None = None
    """As `acc_axes`, for the gyro."""
    acc_axes: str | None = None
    """The IMU's x, y and z among the file's, such as "x -y -z"."""
    joint_order: str | Sequence[str] | None = None
    """A name such as "isaac-lab" or "left-first", or the joint in each of the twelve columns."""
    joint_signs: Sequence[float] | None = None
    """1 or -1: see `joint_offsets`."""
    joint_offsets: Sequence[float] | None = None
    """q = sign × reading + offset. Each is three numbers for every leg, or twelve in the plain log's order."""
    torque_sign: float | None = None
    """1 or -1."""
    clock_rate: float | None = None
    """The robot's seconds for each second of the stamps."""
    check: bool = True
    """False leaves the rest as it is, untested."""
    episode: int | None = None
    """Which to read, where a simulator's file holds several."""
    environment: int | None = None
    """The same."""
    gyro_scale: float | None = None
    """What the gyro's readings are multiplied by."""

    def __post_init__(self) -> None:
        for axes in (self.gyro_axes, self.acc_axes):
            axes_matrix("x y z" if axes is None else axes)
        for name in ("joint_signs", "joint_offsets"):
            values = getattr(self, name)
            if values is not None and not (np.shape(values) in ((3,), (12,)) and all(map(is_number, values))):
                raise InputError(f"{name} must be 3 or 12 numbers, not {values!r}")
        for sign in (*(() if self.joint_signs is None else self.joint_signs), self.torque_sign):
            if sign not in (1, -1, None):
                raise InputError(f"a sign is 1 or -1, not {sign!r}")
        for name in ("clock_rate", "gyro_scale"):
            if (value := getattr(self, name)) is not None and not (is_number(value) and 1e-3 <= value <= 1e3):
                raise InputError(f"{name} must be a number from 0.001 to 1000, not {reprlib.repr(value)}")
        for name in ("episode", "environment"):
            if (value := getattr(self, name)) is not None and not (is_number(value) and value == int(value) >= 0):
                raise InputError(f"{name} must be a whole number from 0 up, not {value!r}")
        if not isinstance(self.check, bool):
            raise InputError(f"check is true or false, not {self.check!r}")

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> "Conventions":
        """`imu_axes` stands for both sensors' axes."""
        keys = ["imu_axes", *(field.name for field in fields(cls))]
        if unknown := [key for key in table if key not in keys]:
            raise InputError(f"[log] has an unknown key {unknown[0]!r}; the keys are {', '.join(keys)}")
        both = dict.fromkeys(("gyro_axes", "acc_axes"), table.get("imu_axes"))
        return cls(**(both | {key: value for key, value in table.items() if key != "imu_axes"}))

    def to_table(self) -> dict[str, Any]:
        table = {key: value for key, value in vars(self).items() if value is not None and value is not True}
        if self.gyro_axes and self.gyro_axes == self.acc_axes:
            table = {"imu_axes": table.pop("gyro_axes"), **{k: v for k, v in table.items() if k != "acc_axes"}}
        return table

    def apply(self, log: Log, robot: Description) -> None:
        """In place, but for the clock."""
        for values, axes in ((log.gyro, self.gyro_axes), (log.acc, self.acc_axes)):
            if axes:
                matrix = axes_matrix(axes)
                values[:] = values[:, np.abs(matrix).argmax(axis=1)] * matrix.sum(axis=1)
        if log.quat_wxyz is not None and self.gyro_axes and np.linalg.det(turn := axes_matrix(self.gyro_axes)) > 0:
            from scipy.spatial.transform import Rotation

            log.quat_wxyz = multiply(log.quat_wxyz, np.roll(Rotation.from_matrix(turn.T).as_quat(), 1))
        if self.joint_order is not None:
            columns = np.argsort(self.order(robot))
            for name, channel in CHANNELS.items():
                if channel.parts == PER_JOINT and (values := getattr(log, name)) is not None:
                    values[:] = values[:, columns]
        if self.joint_signs is not None:
            for values in (log.q, log.dq, log.tau):
                values *= np.resize(self.joint_signs, 12)
        if self.joint_offsets is not None:
            log.q[:] += np.resize(self.joint_offsets, 12)
        if self.gyro_scale is not None:
            log.gyro[:] *= self.gyro_scale
        if self.torque_sign is not None:
            log.tau[:] *= self.torque_sign

    def order(self, robot: Description) -> tuple[int, ...]:
        stated = "unitree" if self.joint_order is None else self.joint_order
        if isinstance(stated, str) and stated.lower() in ORDERS:
            return ORDERS[stated.lower()]
        names = re.split(r"[,\s]+", stated.strip()) if isinstance(stated, str) else np.ravel(stated).tolist()
        order = [index for name in names if (index := joint_index(str(name), robot)) is not None]
        if len(names) != 12 or sorted(order) != list(PLAIN):
            raise InputError(f"joint_order is one of {', '.join(ORDERS)}, or each joint's name once, not {stated!r}")
        return tuple(order)


def leg_places(order: tuple[int, ...]) -> np.ndarray:
    """Each leg's place among the file's legs. One joint that is elsewhere does not move its leg."""
    return np.argsort(np.argsort(np.median(np.argsort(order).reshape(4, 3), axis=1)))


def axes_matrix(axes: str) -> np.ndarray:
    found = re.findall(r"([+-]?)([xyz])", str(axes).lower().replace("\u2212", "-"))
    if sorted(axis for _, axis in found) != ["x", "y", "z"]:
        raise InputError(
            f'axes are x, y and z in some order, each with or without a minus, as in "x -y -z"; not {axes!r}'
        )
    return np.array([np.eye(3)["xyz".index(axis)] * (-1 if sign == "-" else 1) for sign, axis in found])
