"""Calls and records by address, so that one kernel can use another, or a C library, without compiling it again.

Whoever hands out an address must keep its owner alive, and take it afresh after a copy.
"""

import ctypes
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, overload, type_callable

from estimator.toolkit.jit import INLINE, INTERPRETED
from estimator.toolkit.records import Array

_BYTES = ir.IntType(8).as_pointer()


def address_of(array: Array) -> int:
    return int(array.ctypes.data)


def array_at(address: int, shape: Any, dtype: Any) -> Any:
    """The numbers or records at an address."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    array = np.frombuffer((ctypes.c_char * size).from_address(int(address)), dtype).reshape(shape)
    return array.view(np.recarray) if array.dtype.names else array


def call(address: int, *arguments: Any) -> None:
    """Call a C function, or one from `load_native`, that returns nothing. Each argument is a record or an address."""
    if address in INTERPRETED:
        INTERPRETED[address](*arguments)
    else:
        ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(arguments))(int(address))(*map(int, arguments))


def prefetch(address: int) -> None:
    """Ask for a cache line that is about to be used. Any address will do."""


@lower_builtin(prefetch, types.Integer)
def _emit_prefetch(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, number = ir.FunctionType(ir.VoidType(), [_BYTES, *[ir.IntType(32)] * 3]), ir.IntType(32)
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [builder.inttoptr(args[0], _BYTES), number(0), number(2), number(1)])
    return context.get_dummy_value()


@type_callable(prefetch)
def _type_prefetch(_: Any) -> Any:
    return lambda address: types.none


@type_callable(array_at)
def _type_array(_: Any) -> Any:
    return lambda address, shape, dtype: types.Array(dtype.dtype, getattr(shape, "count", 1), "C")


@lower_builtin(array_at, types.Integer, types.Any, types.Any)
def _emit_array(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, shape = signature.return_type, signature.args[1]
    array, item = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
    sizes = cgutils.unpack_tuple(builder, args[1]) if isinstance(shape, types.BaseTuple) else [args[1]]
    strides = [context.get_constant(types.intp, context.get_abi_sizeof(item))]
    for size in sizes[:0:-1]:
        strides.insert(0, builder.mul(strides[0], size))
    data = builder.inttoptr(args[0], item.as_pointer())
    context.populate_array(array, data=data, shape=sizes, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


@intrinsic
def _call(_: Any, address: Any, arguments: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = [builder.extract_value(args[1], k) for k in range(len(arguments))]
        casts = [builder.inttoptr if isinstance(kind, types.Integer) else builder.bitcast for kind in arguments]
        function = builder.inttoptr(args[0], ir.FunctionType(ir.VoidType(), [_BYTES] * len(values)).as_pointer())
        builder.call(function, [cast(value, _BYTES) for cast, value in zip(casts, values, strict=True)])
        return context.get_dummy_value()

    return types.none(address, arguments), emit


@overload(call, **INLINE)
def _call_by_address(address: Any, *arguments: Any) -> Any:
    return lambda address, *arguments: _call(address, arguments)
