"""The one exception that means "the input is at fault", and the messages that several places give."""

import reprlib
import sys
from collections.abc import Collection
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np


class InputError(ValueError):
    """A file, setting or argument that cannot be used. The message names the cause."""


def check_choice(kind: str, name: str, choices: Collection[str]) -> None:
    if name not in tuple(choices):  # A tuple, since a wrong name may not be hashable.
        raise InputError(f"unknown {kind} {name!r}; choose from {', '.join(choices)}")


def is_number(value: object) -> bool:
    """Finite, and not so large a whole number that no float can hold it."""
    return isinstance(value, Real) and not isinstance(value, bool) and bool(abs(value) <= sys.float_info.max)  # type: ignore[operator]


def as_numbers(name: str, value: Any, shape: tuple[int, ...]) -> np.ndarray:
    try:
        array = np.asarray(value)
    except (TypeError, ValueError, RuntimeError):  # The last is from a tensor that needs a gradient.
        array = np.asarray(None)
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} must be numbers of shape {shape}, not {reprlib.repr(value)}")
    if array.shape != shape:
        raise InputError(f"{name} must have shape {shape}, not {array.shape}")
    return array


def unreadable(path: Path, error: Exception) -> InputError:
    return InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}")
