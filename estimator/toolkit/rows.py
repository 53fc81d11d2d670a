"""Arithmetic on whole rows of a matrix, as SIMD instructions.

LLVM leaves short loops inside one record scalar, because it cannot rule out overlap. These emit the vector
instructions directly. Each row must be `ROW_LENGTH` contiguous doubles.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from estimator.toolkit.jit import INLINE
from estimator.toolkit.records import Array

ROW_LENGTH = 36
LANES = 4
_PACK = ir.VectorType(ir.DoubleType(), LANES)
_FUSE = ("contract",)


def add_rows(target: Array, factors: tuple[float, ...], rows: tuple[Array, ...]) -> None:
    """target += Σ factor × row."""
    target += sum(factor * row for factor, row in zip(factors, rows, strict=True))


def set_row(target: Array, factor: float, row: Array) -> None:
    """target = factor × row."""
    target[:] = factor * row


def dot_rows(a: Array, b: Array) -> float:
    return float(a @ b)


def _packs(context: Any, builder: Any, kind: Any, row: Any) -> list[Any]:
    """Pointers to each group of `LANES` numbers in a row."""
    data = context.make_array(kind)(context, builder, row).data
    starts = (builder.gep(data, [ir.IntType(32)(k)]) for k in range(0, ROW_LENGTH, LANES))
    return [builder.bitcast(start, _PACK.as_pointer()) for start in starts]


def _load(builder: Any, pointer: Any) -> Any:
    return builder.load(pointer, align=8)


def _broadcast(builder: Any, value: Any) -> Any:
    pack = _PACK(ir.Undefined)
    for lane in range(LANES):
        pack = builder.insert_element(pack, value, ir.IntType(32)(lane))
    return pack


@intrinsic
def _combine(_: Any, target: Any, factors: Any, rows: Any) -> Any:
    """target = Σ factor × row."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        scales = [_broadcast(builder, value) for value in cgutils.unpack_tuple(builder, args[1])]
        values = cgutils.unpack_tuple(builder, args[2])
        sources = [_packs(context, builder, kind, row) for kind, row in zip(rows, values, strict=True)]
        for k, destination in enumerate(_packs(context, builder, target, args[0])):
            terms = [
                builder.fmul(s, _load(builder, row[k]), flags=_FUSE) for s, row in zip(scales, sources, strict=True)
            ]
            total = terms[0]
            for term in terms[1:]:
                total = builder.fadd(total, term, flags=_FUSE)
            builder.store(total, destination, align=8)
        return context.get_dummy_value()

    return types.none(target, factors, rows), emit


@intrinsic
def _dot(_: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pack = _PACK(None)
        for x, y in zip(_packs(context, builder, a, args[0]), _packs(context, builder, b, args[1]), strict=True):
            pack = builder.fadd(pack, builder.fmul(_load(builder, x), _load(builder, y), flags=_FUSE), flags=_FUSE)
        lanes = [builder.extract_element(pack, ir.IntType(32)(lane)) for lane in range(LANES)]
        return builder.fadd(builder.fadd(lanes[0], lanes[1]), builder.fadd(lanes[2], lanes[3]))

    return types.float64(a, b), emit


@overload(add_rows, **INLINE)
def _add_rows(*_: Any) -> Callable[..., Any]:
    return lambda target, factors, rows: _combine(target, (1.0,) + factors, (target,) + rows)  # noqa: RUF005


@overload(set_row, **INLINE)
def _set_row(*_: Any) -> Callable[..., Any]:
    return lambda target, factor, row: _combine(target, (factor,), (row,))


@overload(dot_rows, **INLINE)
def _dot_rows(*_: Any) -> Callable[..., Any]:
    return lambda a, b: _dot(a, b)
