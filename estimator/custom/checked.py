"""Call any estimator as the simulator and the commands do: on copies, and with what it returns checked."""

import math
import time
import warnings
from typing import Any

import numpy as np

from estimator.custom.faults import FAILURES, at_time, blame, fault_of, unusable
from estimator.custom.spec import Spec, check_methods, make
from estimator.errors import InputError
from estimator.filter.estimator import OWN_METHODS
from estimator.io.progress import progress_bar
from estimator.sample import Log, Sample
from estimator.sample.reading import CHANNELS, FULL_WIDTH, TIME, WIDTH
from estimator.state import OUTPUT, State, Trajectory
from estimator.state.estimate import as_state, read_fields
from estimator.state.fields import check_motion

METHODS = {"reset": (), "step": ("sample",)}


class CheckedEstimator:
    """`estimator` satisfies `StateEstimator`. One that runs `Estimator`'s own methods takes many rows at once."""

    def __init__(self, estimator: Any, name: str = "") -> None:
        self.estimator, self.name = estimator, name or type(estimator).__name__
        self.title = f"the estimator {self.name}"
        check_methods(estimator, self.title, METHODS)
        own_step = OWN_METHODS.in_use(estimator, "step")
        self.is_ours = own_step and OWN_METHODS.in_use(estimator, "step_rows")
        self._by_rows = own_step and not self.is_ours
        self._gyro, self._left_out = np.zeros(3), set[str]()
        self.spent = 0.0
        """s inside the estimator, since its reset."""

    @classmethod
    def of(cls, source: Any) -> "CheckedEstimator":
        """From an estimator, its class, a function that makes one, or a SPEC."""
        if isinstance(source, cls):
            return source
        if isinstance(source, str | Spec | type) or (callable(source) and not hasattr(source, "step")):
            return cls.new(source)
        return cls(source)

    @classmethod
    def new(cls, source: Any) -> "CheckedEstimator":
        """The same, where an estimator that exists already will not do."""
        return cls(*make("estimator", source))

    def reset(self) -> None:
        self._gyro, self.spent = np.zeros(3), 0.0
        try:
            self.estimator.reset()
        except FAILURES as error:
            blame(error, self.title, "in reset")
            raise

    def step_rows(self, rows: np.ndarray) -> State:
        """Take in rows of the plain log, and return the last state."""
        if self.is_ours:
            began = time.perf_counter()
            state = self.estimator.step_rows(rows)
            self.spent += time.perf_counter() - began
            return state
        for row in rows:
            state = self._step(row)
        return state

    def run(self, log: Log, progress: bool = False, go_on: bool = False) -> Trajectory:
        """As `Estimator.run`. After a fault, the exception has the states so far."""
        if self.is_ours or self._has_its_own_run():
            return self._run_whole(log, progress, go_on)
        if not go_on:
            self.reset()
        records, missing, done, self.spent = np.zeros(len(log), OUTPUT), frozenset[str](), 0, 0.0

        def so_far() -> Trajectory:
            records["t"] = log.t
            return Trajectory(records[:done], 1e6 * self.spent / max(done, 1), missing)

        try:
            with progress_bar("estimating", len(log), "samples", progress) as bar:
                for row in log.full_rows():
                    state = self._step(row)
                    records[done : done + 1], missing, done = state.records, missing | state.missing, done + 1
                    if done % 1000 == 0 or done == len(log):
                        bar.update(done - bar.n)
        except FAILURES as error:
            if done > 1 and (fault := fault_of(error)):
                fault.so_far = so_far()
            raise
        return so_far()

    def _step(self, row: np.ndarray) -> State:
        t, gyro = float(row[TIME]), row[CHANNELS["gyro"]]
        width = len(row) if len(row) > FULL_WIDTH else WIDTH
        given = row[np.newaxis, :width].copy() if self._by_rows else Sample.from_row(row.copy())
        try:
            began = time.perf_counter()
            result = self.estimator.step_rows(given) if self._by_rows else self.estimator.step(given)
            self.spent += time.perf_counter() - began
            fields = read_fields(result)  # Its properties are the user's code too.
        except FAILURES as error:
            blame(error, self.title, at_time(t))
            raise
        if math.isfinite(sum(gyro.tolist())):
            self._gyro = gyro.copy()
        try:
            state, problems = as_state(result, fields, t, self._gyro)
        except InputError as error:
            raise unusable(self.title, at_time(t), error) from None
        for problem in problems:
            if (name := problem.split()[0]) not in self._left_out:
                self._left_out.add(name)
                warnings.warn(f"{self.title}, {at_time(t)}: {problem}, so it is left out", stacklevel=2)
        return state

    def _has_its_own_run(self) -> bool:
        return OWN_METHODS.is_instance(self.estimator) and not OWN_METHODS.in_use(self.estimator, "run")

    def _run_whole(self, log: Log, progress: bool, go_on: bool) -> Trajectory:
        options = {name: True for name, on in (("progress", progress and self.is_ours), ("go_on", go_on)) if on}
        try:
            trajectory = self.estimator.run(log[np.arange(len(log))], **options)
        except FAILURES as error:
            blame(error, self.title, "in run")
            raise
        if not isinstance(trajectory, Trajectory) or len(trajectory) != len(log):
            raise unusable(self.title, "in run", f"it must return a Trajectory of {len(log)} states")
        if self._has_its_own_run():
            for t, state in zip(log.t, trajectory, strict=True):
                try:
                    check_motion(state.records)
                except InputError as error:
                    raise unusable(self.title, at_time(t), error) from None
        return trajectory
