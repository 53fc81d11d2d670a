"""The one exception that means "the input is at fault", and the messages that several places give."""

import sys
from collections.abc import Collection
from numbers import Real
from pathlib import Path


class InputError(ValueError):
    """A file, setting or argument that cannot be used. The message names the cause."""


def check_choice(kind: str, name: str, choices: Collection[str]) -> None:
    if name not in tuple(choices):  # A tuple, since a wrong name may not be hashable.
        raise InputError(f"unknown {kind} {name!r}; choose from {', '.join(choices)}")


def is_number(value: object) -> bool:
    """Finite, and not so large a whole number that no float can hold it."""
    return isinstance(value, Real) and not isinstance(value, bool) and bool(abs(value) <= sys.float_info.max)  # type: ignore[operator]


def unreadable(path: Path, error: Exception) -> InputError:
    return InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}")
