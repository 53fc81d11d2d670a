"""State as annotated classes. mypy checks the fields, and compiled code sees the NumPy record derived from them."""

from collections.abc import Sequence
from dataclasses import is_dataclass
from typing import Annotated, Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

Array = np.ndarray
"""In a record, `Annotated[Array, shape]` holds doubles, and `Annotated[Array, shape, dtype]` another type."""
Vector = Annotated[Array, 3]
Quaternion = Annotated[Array, 4]
Item = TypeVar("Item")
PerLeg = Annotated[Sequence[Item], 4]

CACHE_LINE = 64
LARGE = 3072
"""Bytes. A larger record fills whole cache lines, so that the rows of the next one start on one too."""
_DTYPES: dict[type, np.dtype] = {}
_SCALARS = {float: "f8", bool: "?", int: "i8"}


class Record:
    """A class that only declares fields. It is never instantiated: `allocate` makes its records."""


def dtype_of(cls: type) -> np.dtype:
    if cls not in _DTYPES:
        fields = [(name, _field(hint)) for name, hint in get_type_hints(cls, include_extras=True).items()]
        dtype = np.dtype(fields, align=True)
        if dtype.itemsize > LARGE and (rest := -dtype.itemsize % CACHE_LINE):
            dtype = np.dtype([*fields, ("padding", "u1", rest)], align=True)
        _DTYPES[cls] = dtype
    return _DTYPES[cls]


def offset_of(cls: type, name: str) -> int:
    fields: Any = dtype_of(cls).fields
    return int(fields[name][1])


def _field(hint: Any) -> Any:
    if get_origin(hint) is not Annotated:
        return _SCALARS.get(hint) or dtype_of(hint)
    kind, shape, *dtype = get_args(hint)
    shape = (shape,) if isinstance(shape, int) else shape  # NumPy 1 takes a bare 1 for a scalar.
    return (_field(get_args(kind)[0]) if get_origin(kind) is Sequence else dtype[0] if dtype else "f8", shape)


def allocate(cls: type, count: int = 1) -> Array:
    """Records of zeros that start on a cache line."""
    size = count * dtype_of(cls).itemsize
    space = np.zeros(size + CACHE_LINE, np.uint8)
    return space[-space.ctypes.data % CACHE_LINE :][:size].view(dtype_of(cls))


def first(cls: type[Item], records: Array) -> Item:
    """The first record, with its fields as attributes for Python to read and write."""
    if records.dtype != dtype_of(cls):
        raise TypeError(f"these are not records of {cls.__name__}")
    return records.view(np.recarray)[0]


def fill(record: Any, values: Any) -> None:
    """Copy a dataclass into the record that was derived from its class."""
    assert is_dataclass(values)
    for name, value in vars(values).items():
        record[name] = value
