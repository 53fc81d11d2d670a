"""Step an `Estimator` from inside another compiled kernel, such as a simulator's loop."""

from estimator.core import kernels
from estimator.core.kalman.belief import REPORTED
from estimator.core.memory import MEMORY, Memory
from estimator.core.output import Output, write_covariance
from estimator.filter.estimator import OWN_METHODS, Estimator
from estimator.toolkit.jit import compiled
from estimator.toolkit.native import address_of, array_at
from estimator.toolkit.records import Array, Record

__all__ = ["REPORTED", "Handle", "Output", "attach", "can_embed", "read_covariance", "step"]


class Handle(Record):
    """A record by which compiled code reaches an `Estimator`."""

    code: int
    memory: int


def can_embed(estimator: object) -> bool:
    """Only an `Estimator` with the compiled solver, whose `step` and `step_rows` have not been replaced."""
    is_plain = OWN_METHODS.in_use(estimator, "step", "step_rows")
    return is_plain and isinstance(estimator, Estimator) and estimator.solver == "compiled"


def attach(handle: Handle, estimator: Estimator) -> None:
    """Point the handle at the estimator. It holds until that is reset or copied."""
    handle.code, handle.memory = kernels.native_step(), address_of(estimator.memory)


@compiled
def step(handle: Handle, row: Array, out: Output) -> None:
    """Take in one row of the plain log, and write the state to `out`."""
    kernels.step_memory(handle.code, array_at(handle.memory, 1, MEMORY)[0], row, out)


@compiled
def read_covariance(handle: Handle, covariance: Array) -> None:
    """Write the last state's 15 × 15 covariance."""
    memory: Memory = array_at(handle.memory, 1, MEMORY)[0]
    write_covariance(memory.setup, memory.filter, covariance)
