"""A deployer's YAML file, read safely, with errors that name the file and the key."""

import contextlib
import reprlib
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from estimator.errors import InputError, is_number
from estimator.io.text import read_text

LONGEST = 2**20
"""Characters."""
LONGEST_LIST = 1000
_PYTHON = "tag:yaml.org,2002:python/"
_LISTS = (f"{_PYTHON}tuple", f"{_PYTHON}object/apply:builtins.slice")
"""Isaac Lab writes these tags. They are read as plain lists."""


class Config:
    """A mapping in such a file. A key that is null counts as absent."""

    def __init__(self, values: Any, file: str, path: str = "") -> None:
        self.file, self.path = file, path
        if not isinstance(values, dict):
            raise InputError(f"{file}: {path or 'it'} must hold keys and values, not {reprlib.repr(values)}")
        self.values = {str(key): value for key, value in values.items() if value is not None}
        self.keys = [str(key) for key in values]
        """In the file's order, null ones too."""

    @classmethod
    def read(cls, path: Path) -> "Config":
        from ruamel.yaml import YAML, YAMLError
        from ruamel.yaml.constructor import SafeConstructor

        class Constructor(SafeConstructor):
            """Its own class, so that no other user of the library gets our tags."""

        for tag in _LISTS:
            Constructor.add_constructor(tag, SafeConstructor.construct_sequence)
        yaml, text = YAML(typ="safe", pure=True), read_text(path, LONGEST)
        yaml.Constructor = Constructor
        try:
            return cls(yaml.load(text), str(path))
        except InputError:
            raise
        except (YAMLError, RecursionError, ValueError, TypeError, LookupError) as error:
            mark, problem = getattr(error, "problem_mark", None), str(getattr(error, "problem", None) or error)
            where = f"{path}, line {mark.line + 1}" if mark else str(path)
            if _PYTHON in problem:
                raise InputError(f"{where} holds a Python object, which is never loaded; write plain YAML") from None
            raise InputError(f"{where} is not valid YAML: {' '.join(problem.split())[:200]}") from None

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def over(self, base: "Config") -> "Config":
        """With what it lacks taken from `base`."""
        return Config(base.values | self.values, f"{self.file} or its {Path(base.file).name}")

    def error(self, key: str, problem: str) -> InputError:
        return InputError(f"{self.file}: {self._name(key)} {problem}")

    def get(self, key: str, default: Any = None) -> Any:
        if key not in self and default is None:
            raise self.error(key, "is missing")
        return _unquoted(self.values.get(key, default), 2)

    def section(self, key: str, optional: bool = False) -> "Config":
        return Config(self.get(key, {} if optional else None), self.file, self._name(key))

    def flag(self, key: str, default: bool = False) -> bool:
        word = str(value).lower() if isinstance(value := self.get(key, default), bool | str) else ""
        if word not in ("true", "yes", "on", "false", "no", "off"):
            raise self._wrong(key, "true or false")
        return word in ("true", "yes", "on")

    def number(self, key: str, low: float, high: float) -> float:
        if not is_number(value := self.get(key)) or not low <= value <= high:
            raise self._wrong(key, f"a number from {low:g} to {high:g}")
        return float(value)

    def whole_number(self, key: str, low: int, high: int, default: int | None = None) -> int:
        if not is_number(value := self.get(key, default)) or value not in range(low, high + 1):
            raise self._wrong(key, f"a whole number from {low} to {high}")
        return int(value)

    def numbers(self, key: str, size: int, default: float | None = None) -> np.ndarray:
        """One number stands for all."""
        values = self.get(key, default)
        values = [default] * size if values == [] and default is not None else values
        values = values if isinstance(values, list) else [values] * size
        if len(values) != size:
            raise self.error(key, f"has {len(values)} numbers, and must have {size}")
        if not all(is_number(value) or (default and value == default) for value in values):
            raise self._wrong(key, "finite numbers")
        return np.array(values, float)

    def gains(self, key: str) -> np.ndarray:
        if ((gains := self.numbers(key, 12)) < 0).any():
            raise self._wrong(key, "0 or more")
        return gains

    def limits(self, key: str, size: int = 1) -> np.ndarray:
        """(2, size), from one pair of low and high, or a pair for each. Without any, they are infinite."""
        pairs = self.get(key, []) or [-np.inf, np.inf]
        pairs = pairs if isinstance(pairs, list) and isinstance(pairs[0], list) else [pairs] * size
        if len(pairs) != size or not all(map(_is_range, pairs)):
            raise self._wrong(key, "[low, high]" + (f", or {size} such pairs" if size > 1 else ""))
        return np.array(pairs, float).T

    def indices(self, key: str, below: int) -> list[int]:
        values = self.get(key, [])
        if not isinstance(values, list) or not all(is_number(value) and value in range(below) for value in values):
            raise self._wrong(key, f"a list of whole numbers from 0 to {below - 1}")
        return [int(value) for value in values]

    def joint_order(self, key: str) -> np.ndarray:
        """The motor of each of the policy's joints."""
        if isinstance(values := self.get(key), list) and len(values) != 12:
            raise self.error(key, f"has {len(values)} joints, and a GO2 has 12; is this another robot's policy?")
        if len(set(order := self.indices(key, 12))) != 12:
            raise self._wrong(key, "each motor from 0 to 11 once")
        return np.array(order)

    def check_terms(self, names: Collection[str], known: Collection[str]) -> None:
        unknown = [name for name in names if name not in known]
        if unknown or not names:
            problem = f"has the unknown term {', '.join(unknown)}" if unknown else "has no term"
            raise InputError(
                f"{self.file}: the observation {problem}. Rename it if it is one of {', '.join(known)}; for any other, "
                "write a controller of your own, as examples/onnx_policy.py does"
            )

    def warn_of_others(self, known: Collection[str]) -> None:
        if others := [self._name(key) for key in self.values if key not in known]:
            warnings.warn(
                f"{self.file}: {', '.join(others)} is not used; the policy may need what it does", stacklevel=2
            )

    def _name(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key

    def _wrong(self, key: str, wanted: str) -> InputError:
        return self.error(key, f"must be {wanted}, not {reprlib.repr(self.values.get(key))}")


def _unquoted(value: Any, depth: int) -> Any:
    """The deployers read a number in quotes as a number."""
    if isinstance(value, list) and depth and len(value) <= LONGEST_LIST:
        return [_unquoted(item, depth - 1) for item in value]
    with contextlib.suppress(ValueError):
        return float(value) if isinstance(value, str) else value
    return value


def _is_range(pair: Any) -> bool:
    is_pair = isinstance(pair, list) and len(pair) == 2
    return is_pair and all(is_number(end) or isinstance(end, float) for end in pair) and pair[0] <= pair[1]
