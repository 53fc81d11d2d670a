"""The estimator as users call it."""

import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError

from estimator.core import kernels
from estimator.core.kalman.belief import REPORTED
from estimator.core.memory import MEMORY, new_memory
from estimator.core.output import OUTPUT
from estimator.core.rezero import rezero
from estimator.core.settings import DEFAULT_FILTER, DEFAULT_MODEL, Parts, Settings
from estimator.errors import InputError, check_choice
from estimator.io.progress import progress_bar
from estimator.robot import RobotSource, load_robot
from estimator.sample import Log, Sample, reading
from estimator.sample.channels import BEYOND_ATTITUDE
from estimator.sample.rows import SHAPES, as_rows, check_bounds, stacked, widened, width_of
from estimator.state import State, Trajectory
from estimator.state.estimate import as_state, read_fields
from estimator.toolkit.c_functions import from_python
from estimator.toolkit.jit import load_checked_kernel, load_kernel
from estimator.toolkit.native import address_of
from estimator.toolkit.overrides import OwnMethods

SOLVERS = ("compiled", "casadi")
_NO_JOINTS, _NO_FEET = np.full(12, np.nan), np.full(4, np.nan)
_SNAPSHOT_SIZE = kernels.SNAPSHOT.itemsize // 8
Kernel = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], None]


class Estimator:
    """A causal filter from a quadruped's IMU and joint readings to its base's state.

    `settings` replaces the filter's tuned defaults, or as a mapping changes some of them. `solver="casadi"`
    minimises the β objective with CasADi, as the paper does. `parts` overrides what the filter is made of.
    `robot` is a name, or the path of a URDF, an MJCF or a robot's TOML.
    """

    def __init__(
        self,
        filter: str = DEFAULT_FILTER,
        model: str = DEFAULT_MODEL,
        settings: Settings | Mapping[str, float] | None = None,
        solver: str = "compiled",
        parts: Parts | None = None,
        robot: RobotSource = "go2",
    ) -> None:
        self.robot = load_robot(robot)
        self.filter, self.model, self.solver = filter, model, solver
        defaults = Settings.of(filter, model)
        self.settings = settings if isinstance(settings, Settings) else defaults.updated(settings or {})
        self.parts = parts or Parts.of(filter, model)
        check_choice("solver", solver, SOLVERS)
        if solver == "casadi" and not self.parts.beta_loss:
            raise InputError(f"the casadi solver minimises the β loss, which {filter} does not have")
        if isinstance(settings, Mapping) and "beta" in settings and not (self.parts.beta_loss or parts):
            warnings.warn(f"the setting beta has no effect on {filter}, which has no β loss", stacklevel=2)
        _kernel(solver)
        _sample_kernel()
        from_python(rezero)  # Compiles now, and not in a control loop.
        self._row = np.empty((1, reading.LONGEST_WIDTH))
        self.reset()

    @property
    def memory(self) -> np.ndarray:
        """Everything that the filter holds, as one record. Its layout is internal."""
        return self._memory

    @memory.setter
    def memory(self, records: np.ndarray) -> None:
        if records.dtype != MEMORY or records.shape != (1,):
            raise InputError("a filter's memory can only be replaced by another's of the same release")
        self._memory, self._address = records, address_of(records)
        self._attitude = records["work"]["row"][0, reading.QUAT : reading.FULL_WIDTH]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.memory = self._memory

    def reset(self) -> None:
        """Forget every sample."""
        self.memory = new_memory(self.parts, self.settings, self.robot)

    def rezero(self) -> None:
        """Make the base's present position the origin, and its heading x. All that was learnt stays."""
        from_python(rezero)(self.memory)

    def step(self, sample: Sample) -> State:
        """Take in one sample. Unusable values are left out, and `state.status` says so."""
        quat, is_direct = getattr(sample, "quat_wxyz", None), type(sample.gyro) is type(sample.acc) is np.ndarray
        for channel in BEYOND_ATTITUDE:
            if getattr(sample, channel.name, None) is not None:
                is_direct = False
        if is_direct and self.solver == "compiled" and (quat is None or self._take_attitude(quat)):
            q, dq, tau, force, out = sample.q, sample.dq, sample.tau, sample.foot_force, np.empty(_SNAPSHOT_SIZE)
            try:  # Arrays of doubles go straight in. Anything else is converted, or refused, below.
                if _sample_kernel()(
                    kernels.native_step(),
                    self._address,
                    sample.t,
                    sample.gyro,
                    sample.acc,
                    _NO_JOINTS if q is None else q,
                    _NO_JOINTS if dq is None else dq,
                    _NO_JOINTS if tau is None else tau,
                    _NO_FEET if force is None else force,
                    out,
                ):
                    return State.from_snapshot(out)
            except (TypeError, NumbaError):
                pass
        self._attitude[0] = np.nan
        row = self._row[:, : width_of(sample)]
        sample.write_row(row[0])
        return self.step_rows(row)

    def _take_attitude(self, quat: Any) -> bool:
        """Leave it for the next step, if it needs no conversion."""
        if type(quat) is not np.ndarray or quat.shape != (4,) or quat.dtype != float:
            return False
        self._attitude[:] = quat
        return True

    def step_rows(self, rows: np.ndarray) -> State:
        """Take in one or more rows of the plain log, as `Sample.from_row` reads them. Returns the last state."""
        rows = np.ascontiguousarray(rows, float)
        if rows.ndim != 2 or rows.shape[1] not in reading.WIDTHS or not len(rows):
            raise InputError(f"rows have shape {SHAPES}, not {rows.shape}")
        check_bounds(rows)
        records, covariance = np.empty(len(rows), OUTPUT), np.empty((REPORTED, REPORTED))
        _kernel(self.solver)(self.memory, rows, records, covariance)
        return State(records[-1:], covariance)

    def run(self, log: Log | np.ndarray | Iterable[Sample], progress: bool = False, go_on: bool = False) -> Trajectory:
        """Start afresh, unless told to `go_on`, and take in a whole log. The numbers are those that stepping gives."""
        rows = log.rows() if isinstance(log, Log) else as_rows(log) if isinstance(log, np.ndarray) else stacked(log)
        further = log.further() if isinstance(log, Log) else {}
        if not go_on:
            self.reset()
        if not OWN_METHODS.in_use(self, "step"):
            stamps = log.t if isinstance(log, Log) else rows[:, reading.TIME]
            return self._run_by_steps(widened(rows, further), stamps, progress)
        kernel, chunk = _kernel(self.solver), 20_000 if self.solver == "compiled" else 100
        records, covariance = np.zeros(len(rows), OUTPUT), np.empty((REPORTED, REPORTED))
        with progress_bar("estimating", len(rows), "samples", progress) as bar:
            began = time.perf_counter()
            for first in range(0, len(rows), chunk):
                part = slice(first, first + chunk)
                wide = widened(rows[part], {name: values[part] for name, values in further.items()})
                kernel(self.memory, wide, records[part], covariance)
                bar.update(len(rows[part]))
            step_us = 1e6 * (time.perf_counter() - began) / max(len(rows), 1)
        if isinstance(log, Log) and log.clock is not None:
            records["t"] = log.t
        return Trajectory(records, step_us)

    def _run_by_steps(self, rows: np.ndarray, stamps: np.ndarray, progress: bool) -> Trajectory:
        """For a subclass with a `step` of its own."""
        records, missing, began = np.zeros(len(rows), OUTPUT), frozenset[str](), time.perf_counter()
        with progress_bar("estimating", len(rows), "samples", progress) as bar:
            for n, row in enumerate(rows):
                result = self.step(Sample.from_row(row.copy()))
                gyro = np.nan_to_num(row[reading.CHANNELS["gyro"]])
                state, problems = as_state(result, read_fields(result), stamps[n], gyro)
                for problem in problems:
                    warnings.warn(f"{problem}, so it is left out", stacklevel=3)
                records[n : n + 1], missing = state.records, missing | state.missing
                bar.update()
        return Trajectory(records, 1e6 * (time.perf_counter() - began) / max(len(rows), 1), missing)


OWN_METHODS = OwnMethods(Estimator, "step", "step_rows", "run")


def fresh_copy(estimator: Estimator) -> Estimator:
    """One that is set up alike, on the compiled solver, and has seen no sample."""
    return Estimator(
        estimator.filter, estimator.model, estimator.settings, parts=estimator.parts, robot=estimator.robot
    )


@cache
def _kernel(solver: str) -> Kernel:
    if solver == "casadi":
        from estimator.core.reference.solver import CasadiKernel

        return CasadiKernel()
    table = np.zeros((2, 2))
    examples = (kernels.native_step(), np.zeros(1, MEMORY), table, np.zeros(1, OUTPUT), table)
    return partial(load_kernel(kernels.run, "the filter's loop", *examples), examples[0])


@cache
def _sample_kernel() -> Callable[..., bool]:
    numbers, whole = numba.types.Array(numba.float64, 1, "A", readonly=True), numba.int64
    kinds = (whole, whole, numba.float64, *[numbers] * 6, numba.float64[::1])
    return load_checked_kernel(kernels.step_sample, "the filter's step", *kinds)
