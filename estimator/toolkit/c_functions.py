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
from estimator.toolkit.native import address_of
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
    result, parameters = signature_of(function)
    if numba.config.DISABLE_JIT:
        code, hand_over = interpreted(function), lambda records: records.view(np.recarray)[0]
    else:
        kinds = [_CTYPES.get(kind) or ctypes.c_void_p for kind in parameters.values()]
        prototype = ctypes.PYFUNCTYPE(_CTYPES[result], *kinds)  # It keeps the GIL: these functions are short.
        code, hand_over = prototype(address_for(function)), address_of
    converters = [kind if kind in _CTYPES else hand_over for kind in parameters.values()]
    return lambda *arguments: code(*(convert(value) for convert, value in zip(converters, arguments, strict=True)))
