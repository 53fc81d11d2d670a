"""The filter for many robots at once, as a batched simulator needs it."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from estimator.core import kernels
from estimator.core.kalman.belief import REPORTED
from estimator.core.memory import MEMORY, Filter, Memory
from estimator.core.settings import DEFAULT_FILTER, DEFAULT_MODEL, Settings
from estimator.errors import InputError
from estimator.filter.estimator import Estimator
from estimator.logs.repairs.conventions import Conventions
from estimator.robot import RobotSource
from estimator.sample.channels import CHANNELS, PER_FOOT, PER_JOINT
from estimator.sample.reading import LONGEST_WIDTH, TIME
from estimator.state import OUTPUT, States
from estimator.toolkit.jit import load_kernel
from estimator.toolkit.records import allocate, dtype_of
from estimator.toolkit.thread_pool import local_cores, share


class BatchEstimator:
    """`n` independent filters, stepped in one call on all cores. Each gives exactly `Estimator`'s numbers.

    `joint_order` is the order of the joints in `q`, `dq` and `tau`: their twelve names, or a name such as
    "isaac-lab". The feet in `foot_force` and `stable_contact` are in the order in which their legs first appear there.
    In the states, the legs are always FR, FL, RR, RL.
    """

    def __init__(
        self,
        n: int,
        filter: str = DEFAULT_FILTER,
        model: str = DEFAULT_MODEL,
        settings: Settings | Mapping[str, float] | None = None,
        robot: RobotSource = "go2",
        joint_order: str | Sequence[str] | None = None,
        workers: int | None = None,
    ) -> None:
        for name, value in (("n", n), ("workers", 1 if workers is None else workers)):
            if not isinstance(value, int | np.integer) or isinstance(value, bool) or value < 1:
                raise InputError(f"{name} must be a whole number of at least 1, not {value!r}")
        one = Estimator(filter, model, settings, robot=robot)
        self.n, self.filter, self.model, self.settings, self.robot = int(n), filter, model, one.settings, one.robot
        self.workers = min(workers or local_cores(), -(-self.n // (2 * kernels.CHUNK)))
        joints = np.array(Conventions(joint_order=joint_order).order(self.robot))
        feet = np.array(list(dict.fromkeys(joints // 3)))
        orders = {} if joints.tolist() == list(range(12)) else {PER_JOINT: joints, PER_FOOT: feet}
        self._columns: list[Any] = [
            channel.start + orders[channel.parts] if channel.parts in orders else channel.span
            for channel in CHANNELS.values()
        ]
        self._memories, self._filters = allocate(Memory, self.workers), allocate(Filter, self.n)
        self._memories[:] = one.memory
        self._rows = np.full((self.n, LONGEST_WIDTH), np.nan)
        _kernel()
        self.reset()

    def reset(self, mask: Any = None) -> None:
        """Start afresh the robots where `mask`, of shape (n,) and type bool, is true; without one, all."""
        chosen = slice(None) if mask is None else _array("mask", mask)
        if isinstance(chosen, np.ndarray) and (chosen.shape != (self.n,) or chosen.dtype != bool):
            raise InputError(f"the mask must be bool and of shape ({self.n},), not {chosen.dtype} {chosen.shape}")
        as_bytes = f"V{self._filters.itemsize}"
        self._filters.view(as_bytes)[chosen] = np.ascontiguousarray(self._memories["filter"][:1]).view(as_bytes)

    def step(
        self,
        t: Any,
        gyro: Any,
        acc: Any,
        q: Any = None,
        dq: Any = None,
        tau: Any = None,
        foot_force: Any = None,
        quat_wxyz: Any = None,
        stable_contact: Any = None,
    ) -> States:
        """Take in a sample for each robot: arrays or CPU tensors, with a leading axis of n. `t` may be a number."""
        rows, times = self._rows, t if isinstance(t, float) else _array("t", t)
        if not isinstance(times, float) and times.shape not in ((), (self.n,)):
            raise InputError(f"t must be a number or of shape ({self.n},), not {np.shape(times)}")
        rows[:, TIME] = times
        readings = (gyro, acc, q, dq, tau, foot_force, quat_wxyz, stable_contact)
        for channel, columns, given in zip(CHANNELS.values(), self._columns, readings, strict=False):
            if given is None:
                rows[:, columns] = np.nan
            elif (values := _array(channel.name, given)).shape == (self.n, len(channel.parts)) and not channel.bounds:
                rows[:, columns] = values
            else:
                rows[:, columns] = channel.checked(values, self.n)
        records, covariance = np.empty(self.n, OUTPUT), np.empty((self.n, REPORTED, REPORTED))
        share(_kernel(), self.workers, kernels.native_step(), self._memories, self._filters, rows, records, covariance)
        return States(records, covariance)


def _array(name: str, value: Any) -> np.ndarray:
    if hasattr(value, "detach"):  # A tensor, known without importing torch.
        if value.device.type != "cpu":
            raise InputError(f"{name} is on {value.device}; move it with .cpu()")
        value = (value.float() if "bfloat" in str(value.dtype) else value).detach().numpy()
    try:
        if (array := np.asarray(value)).dtype.kind in "fiub":
            return array
    except ValueError:
        pass
    raise InputError(f"{name} must be an array of numbers, not {type(value).__name__}")


@cache
def _kernel() -> Callable[..., None]:
    records = (np.zeros(1, MEMORY), np.zeros(1, dtype_of(Filter)))
    examples = (0, np.zeros(1, np.int64), 0, *records, np.zeros((2, 2)), np.zeros(1, OUTPUT), np.zeros((2, 2, 2)))
    return load_kernel(kernels.step_many, "the batch", *examples)
