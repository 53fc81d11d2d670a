"""The one exception that means "the input is at fault", and the messages that several places give."""

from collections.abc import Collection
from pathlib import Path


class InputError(ValueError):
    """A file, setting or argument that cannot be used. The message names the cause."""


def check_choice(kind: str, name: str, choices: Collection[str]) -> None:
    if name not in tuple(choices):  # A tuple, since a wrong name may not be hashable.
        raise InputError(f"unknown {kind} {name!r}; choose from {', '.join(choices)}")


def unreadable(path: Path, error: Exception) -> InputError:
    return InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}")
