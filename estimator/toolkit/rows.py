"""Arithmetic on whole rows of a matrix, as SIMD instructions.

LLVM leaves short loops inside one record scalar, because it cannot rule out overlap. These emit the vector
instructions directly. Each row must be `ROW_LENGTH` contiguous doubles, or `SHORT_LENGTH` for the short kind.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from estimator.toolkit.jit import INLINE
from estimator.toolkit.records import Array

ROW_LENGTH, SHORT_LENGTH = 32, 16
LANES = 8
"""LLVM splits a pack where the processor's registers are shorter. The order of the sums stays the same."""
_PACK = ir.VectorType(ir.DoubleType(), LANES)


def add_rows(target: Array, factors: tuple[float, ...], rows: tuple[Array, ...]) -> None:
    """target += Σ factor × row."""
    target += sum(factor * row for factor, row in zip(factors, rows, strict=True))


def set_row(target: Array, factor: float, row: Array) -> None:
    """target = factor × row."""
    target[:] = factor * row


def dot_rows(a: Array, b: Array) -> float:
    return float(a @ b)


def mix_rows(target: Array, factors: Array, matrix: Array, count: int) -> None:
    """target = Σ factors[k] × matrix[k] over the first rows. It skips the zeros, and sums in registers."""
    target[:] = factors[:count] @ matrix[:count]


def subtract_squares(matrix: Array, rows: tuple[Array, ...], count: int) -> None:
    """matrix -= Σ rowᵀ row, in its first rows. Those whose diagonal is zero are skipped."""
    matrix[:count] -= sum(row[:count, None] * row for row in rows)


def add_short(target: Array, factors: tuple[float, ...], rows: tuple[Array, ...]) -> None:
    add_rows(target, factors, rows)


def set_short(target: Array, factor: float, row: Array) -> None:
    set_row(target, factor, row)


def dot_short(a: Array, b: Array) -> float:
    return dot_rows(a, b)


def _packs(context: Any, builder: Any, kind: Any, row: Any, length: int) -> list[Any]:
    """Pointers to each group of `LANES` numbers in a row."""
    data = context.make_array(kind)(context, builder, row).data
    starts = (builder.gep(data, [ir.IntType(32)(k)]) for k in range(0, length, LANES))
    return [builder.bitcast(start, _PACK.as_pointer()) for start in starts]


def _load(builder: Any, pointer: Any) -> Any:
    return builder.load(pointer, align=8)


def _multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c, rounded once wherever the processor can, so that x86-64 and ARM agree."""
    fused = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_PACK, [_PACK] * 3), "llvm.fmuladd.v8f64")
    return builder.call(fused, [a, b, c])


def _broadcast(builder: Any, value: Any) -> Any:
    pack = _PACK(ir.Undefined)
    for lane in range(LANES):
        pack = builder.insert_element(pack, value, ir.IntType(32)(lane))
    return pack


def _compile(length: int, add: Callable[..., None], put: Callable[..., None], dot: Callable[..., float]) -> None:
    @intrinsic
    def combine(_: Any, target: Any, factors: Any, rows: Any) -> Any:
        """target = Σ factor × row."""

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            scales = [_broadcast(builder, value) for value in cgutils.unpack_tuple(builder, args[1])]
            values = zip(rows, cgutils.unpack_tuple(builder, args[2]), strict=True)
            sources = [_packs(context, builder, kind, row, length) for kind, row in values]
            for k, destination in enumerate(_packs(context, builder, target, args[0], length)):
                total = builder.fmul(scales[0], _load(builder, sources[0][k]))
                for factor, row in zip(scales[1:], sources[1:], strict=True):
                    total = _multiply_add(builder, factor, _load(builder, row[k]), total)
                builder.store(total, destination, align=8)
            return context.get_dummy_value()

        return types.none(target, factors, rows), emit

    @intrinsic
    def inner(_: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            first, second = _packs(context, builder, a, args[0], length), _packs(context, builder, b, args[1], length)
            sums = [_PACK(None), _PACK(None)]  # Two, so that neither waits for the other.
            for k, (x, y) in enumerate(zip(first, second, strict=True)):
                sums[k % 2] = _multiply_add(builder, _load(builder, x), _load(builder, y), sums[k % 2])
            pack = builder.fadd(*sums)
            for half in (4, 2, 1):
                halves = (ir.VectorType(ir.IntType(32), half)(list(range(k, k + half))) for k in (0, half))
                pack = builder.fadd(*[builder.shuffle_vector(pack, pack, lanes) for lanes in halves])
            return builder.extract_element(pack, ir.IntType(32)(0))

        return types.float64(a, b), emit

    overload(add, **INLINE)(
        lambda *_: lambda target, factors, rows: combine(target, (1.0,) + factors, (target,) + rows)  # noqa: RUF005
    )
    overload(put, **INLINE)(lambda *_: lambda target, factor, row: combine(target, (factor,), (row,)))
    overload(dot, **INLINE)(lambda *_: lambda a, b: inner(a, b))


@intrinsic
def _mix(_: Any, target: Any, factors: Any, matrix: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        numbers, rows = (context.make_array(signature.args[k])(context, builder, args[k]).data for k in (1, 2))
        rows, width = builder.bitcast(rows, _PACK.as_pointer()), ROW_LENGTH // LANES
        sums = [cgutils.alloca_once(builder, _PACK, zfill=True) for _ in range(width)]
        with cgutils.for_range(builder, args[3]) as loop:
            factor, index = builder.load(builder.gep(numbers, [loop.index])), loop.index.type
            with builder.if_then(builder.fcmp_unordered("!=", factor, factor.type(0.0))):
                first, scale = builder.mul(loop.index, index(width)), _broadcast(builder, factor)
                for k, total in enumerate(sums):
                    part = _load(builder, builder.gep(rows, [builder.add(first, index(k))]))
                    builder.store(_multiply_add(builder, scale, part, builder.load(total)), total)
        for total, destination in zip(sums, _packs(context, builder, target, args[0], ROW_LENGTH), strict=True):
            builder.store(builder.load(total), destination, align=8)
        return context.get_dummy_value()

    return types.none(target, factors, matrix, types.intp), emit


@intrinsic
def _subtract(_: Any, matrix: Any, rows: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = list(zip(rows, cgutils.unpack_tuple(builder, args[1]), strict=True))
        numbers = [context.make_array(kind)(context, builder, row).data for kind, row in values]
        held = [[_load(builder, at) for at in _packs(context, builder, kind, row, ROW_LENGTH)] for kind, row in values]
        data = context.make_array(matrix)(context, builder, args[0]).data
        with cgutils.for_range(builder, args[2]) as loop:
            line = builder.gep(data, [builder.mul(loop.index, loop.index.type(ROW_LENGTH))])
            diagonal = builder.load(builder.gep(line, [loop.index]))
            with builder.if_then(builder.fcmp_unordered("!=", diagonal, diagonal.type(0.0))):
                factors = [builder.fneg(builder.load(builder.gep(row, [loop.index]))) for row in numbers]
                scales = [_broadcast(builder, factor) for factor in factors]
                for k in range(ROW_LENGTH // LANES):
                    place = builder.gep(builder.bitcast(line, _PACK.as_pointer()), [loop.index.type(k)])
                    total = _load(builder, place)
                    for scale, packs in zip(scales, held, strict=True):
                        total = _multiply_add(builder, scale, packs[k], total)
                    builder.store(total, place, align=8)
        return context.get_dummy_value()

    return types.none(matrix, rows, types.intp), emit


overload(subtract_squares, **INLINE)(lambda *_: lambda matrix, rows, count: _subtract(matrix, rows, count))
overload(mix_rows, **INLINE)(lambda *_: lambda target, factors, matrix, count: _mix(target, factors, matrix, count))
_compile(ROW_LENGTH, add_rows, set_row, dot_rows)
_compile(SHORT_LENGTH, add_short, set_short, dot_short)
