"""Check what a user writes into a dataclass against its annotations, so that a slip of the pen is named where it is."""

import dataclasses
import difflib
import functools
import inspect
import math
import os
import reprlib
import types
from numbers import Real
from typing import Any, TypeVar, get_args, get_origin

import numpy as np

from estimator.errors import InputError

Class = TypeVar("Class", bound=type)


class Mistyped(InputError, TypeError):
    """A field that does not exist, is missing, or is of the wrong type."""


def typed(cls: Class) -> Class:
    """Put it above `@dataclass`."""
    init, kinds = vars(cls)["__init__"], {field.name: field.type for field in dataclasses.fields(cls) if field.init}  # type: ignore[arg-type]
    signature = inspect.signature(init)

    @functools.wraps(init)
    def checked(self: Any, *values: Any, **named: Any) -> None:
        if type(self) is cls:  # A subclass may be freer.
            if unknown := [name for name in named if name not in kinds]:
                near = difflib.get_close_matches(unknown[0], kinds, 1)
                advice = f"did you mean {near[0]}?" if near else f"its fields are {', '.join(kinds)}"
                raise Mistyped(f"a {cls.__name__} has no field {unknown[0]}; {advice}")
            try:
                given = signature.bind(self, *values, **named).arguments
            except TypeError as error:
                raise Mistyped(f"{cls.__name__}({', '.join(kinds)}): {error}") from None
            for name, kind in kinds.items():
                if name in given and not _fits(given[name], kind):
                    shown = type(given[name]).__name__ if dataclasses.is_dataclass(given[name]) else ""
                    what = f"a {shown}" if shown and not isinstance(given[name], type) else reprlib.repr(given[name])
                    raise Mistyped(f"a {cls.__name__}'s {name} must be {_in_words(kind)}, not {what}")
        init(self, *values, **named)

    cls.__init__ = checked  # type: ignore[misc]
    return cls


def require(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {value:g}")


def require_vector(name: str, vector: tuple[float, ...], most: float) -> None:
    if len(vector) != 3 or max(map(abs, vector)) > most:
        raise InputError(f"{name} must be three numbers from {-most:g} to {most:g}, not {tuple(map(float, vector))}")


def freeze(owner: object, *names: str) -> None:
    """Lists and arrays become tuples, so that a scenario can be hashed, as the benchmark's jobs are."""
    for name in names:
        if isinstance(value := getattr(owner, name), list | np.ndarray) and np.ndim(value):
            object.__setattr__(owner, name, tuple(value))


def _fits(value: Any, kind: Any) -> bool:
    """A list or an array passes for a tuple, whose length is for the class to check."""
    if isinstance(kind, types.UnionType):
        return any(_fits(value, option) for option in get_args(kind))
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if get_origin(kind) is tuple:
        return isinstance(value, tuple | list) and all(_fits(item, get_args(kind)[0]) for item in value)
    if kind in (int, float):
        return isinstance(value, Real) and not math.isnan(value) and (kind is float or value % 1 == 0)
    return isinstance(value, bool | np.bool_ if kind is bool else kind)


def _in_words(kind: Any) -> str:
    if isinstance(kind, types.UnionType):
        return " or ".join(map(_in_words, get_args(kind)))
    if get_origin(kind) is tuple:
        item = get_args(kind)[0]
        return "a list of numbers" if item is float else f"a list, as in [{item.__name__}(...)]"
    words = {float: "a number", int: "a whole number", str: "text", type(None): "None", os.PathLike: "a path"}
    words[bool] = "True or False"
    return words.get(kind, f"a {kind.__name__}(...)")
