"""Mark an exception as the fault of a user's estimator, controller or reward, so that a command can report it as such.

The exception keeps its type and its traceback: Python code that calls us catches what its own code raised.
"""

import traceback
from dataclasses import dataclass
from typing import Any

from estimator.errors import InputError

FAILURES = (Exception, SystemExit)
"""What a user's code may raise. Ctrl-C is no fault."""


@dataclass
class Fault:
    """Such an exception's `fault` attribute."""

    message: str
    """Names the part, the time and what went wrong."""
    traceback: str = ""
    """Of the user's code. Empty if it raised nothing, but returned what cannot be used."""
    so_far: Any = None
    """The `Walk` or the `Trajectory` up to then, if it has two samples."""


def fault_of(error: BaseException) -> Fault | None:
    fault = getattr(error, "fault", None)
    return fault if isinstance(fault, Fault) else None


def at_time(t: float) -> str:
    return f"at t = {t:.3f} s"


def blame(error: BaseException, part: str, when: str) -> None:
    """Call it where the user's exception is caught, and then raise that again."""
    frames = error.__traceback__.tb_next if error.__traceback__ else None
    text = "".join(traceback.format_exception(type(error), error, frames))
    detail = f": {error}" if str(error) else ""
    vars(error)["fault"] = Fault(f"{part} raised {type(error).__name__} {when}{detail}", text)
    vars(error).setdefault("__notes__", []).append(f"Raised by {part} {when}.")


def unusable(part: str, when: str, problem: object) -> InputError:
    """The error to raise for what a user's code has returned."""
    error = InputError(f"{part}, {when}: {problem}")
    vars(error)["fault"] = Fault(str(error))
    return error
