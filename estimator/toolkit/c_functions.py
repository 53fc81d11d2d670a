"""Compiled functions with a C signature, which is read from their annotations: records, floats, ints and bools.

Python calls the same code that `export` writes into its object file, so the two cannot drift apart.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any, get_type_hints

import numba
import numpy as np

from estimator.toolkit.jit import interpreted, load_cfunc
from estimator.toolkit.records import dtype_of

_NUMBA = {float: numba.float64, int: numba.int64, bool: numba.boolean, type(None): numba.void}
_CTYPES = {float: ctypes.c_double, int: ctypes.c_int64, bool: ctypes.c_bool, type(None): None}


def signature_of(function: Callable[..., Any]) -> tuple[type, dict[str, type]]:
    """The type of its result, and of each parameter."""
    parameters = get_type_hints(function)
    return parameters.pop("return"), parameters


@cache
def address_for(function: Callable[..., Any]) -> int:
    result, parameters = signature_of(function)
    kinds = [_NUMBA[kind] if kind in _NUMBA else numba.from_dtype(dtype_of(kind)) for kind in parameters.values()]
    return load_cfunc(function, function.__name__, _NUMBA[result](*kinds))


@cache
def from_python(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile it, or load it from the cache. The result takes each record as an array of one."""
    if numba.config.DISABLE_JIT:
        return lambda *arguments: interpreted(function)(*map(_first_record, arguments))
    result, parameters = signature_of(function)
    kinds = [_CTYPES.get(kind) or ctypes.c_void_p for kind in parameters.values()]
    code = ctypes.PYFUNCTYPE(_CTYPES[result], *kinds)(address_for(function))  # Too short to be worth the GIL's release.
    return lambda *arguments: code(*(a.ctypes.data if isinstance(a, np.ndarray) else a for a in arguments))


def _first_record(argument: Any) -> Any:
    return argument.view(np.recarray)[0] if isinstance(argument, np.ndarray) else argument
