"""Arithmetic on whole rows of a matrix, as SIMD instructions.

LLVM leaves short loops inside one record scalar, because it cannot rule out overlap. These emit the vector
instructions directly. Each row must be `ROW_LENGTH` contiguous doubles, or `SHORT_LENGTH` for the short kind.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from estimator.toolkit.jit import INLINE
from estimator.toolkit.records import Array

ROW_LENGTH, SHORT_LENGTH = 40, 16
LANES = 8
"""LLVM splits a pack where the processor's registers are shorter. The order of the sums stays the same."""
_PACK = ir.VectorType(ir.DoubleType(), LANES)
_WIDTH = ROW_LENGTH // LANES
_BITS = ir.IntType(64)


def check_fits(what: str, count: int, length: int) -> None:
    """Compiled code checks no index, so what does not fit in a row would overwrite the next."""
    if count > length:
        raise ValueError(f"{count} {what} do not fit in a row of {length}; lengthen it by {LANES} in toolkit/rows.py")


def add_rows(target: Array, factors: tuple[float, ...], rows: tuple[Array, ...]) -> None:
    """target += Σ factor × row."""
    target += sum(factor * row for factor, row in zip(factors, rows, strict=True))


def set_row(target: Array, factor: float, row: Array) -> None:
    """target = factor × row."""
    target[:] = factor * row


def dot_rows(a: Array, b: Array) -> float:
    return float(a @ b)


def dot_each(target: Array, matrix: Array, row: Array, count: int) -> None:
    """target[k] = matrix[k] · row over the first rows, with `row` held in registers."""
    target[:count] = matrix[:count] @ row


def mix_rows(target: Array, factors: Array, matrix: Array, count: int) -> None:
    """target = Σ factors[k] × matrix[k] over the first rows. It skips the zeros, and sums in registers."""
    target[:] = factors[:count] @ matrix[:count]


def subtract_squares(matrix: Array, rows: tuple[Array, ...], count: int) -> None:
    """matrix -= Σ rowᵀ row, in its first rows. It skips those that this leaves as they are."""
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


def _pack_at(builder: Any, matrix: Any, row: Any, k: int) -> Any:
    """A pointer to pack k of one of a matrix's rows."""
    offset = builder.add(builder.mul(row, row.type(_WIDTH)), row.type(k))
    return builder.gep(builder.bitcast(matrix, _PACK.as_pointer()), [offset])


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


def _dot(builder: Any, loaded: list[Any], packs: list[Any]) -> Any:
    sums = [_PACK(None), _PACK(None)]  # Two, so that neither waits for the other.
    for k, (x, y) in enumerate(zip(loaded, packs, strict=True)):
        sums[k % 2] = _multiply_add(builder, x, _load(builder, y), sums[k % 2])
    pack = builder.fadd(*sums)
    for half in (4, 2, 1):
        halves = (ir.VectorType(ir.IntType(32), half)(list(range(k, k + half))) for k in (0, half))
        pack = builder.fadd(*[builder.shuffle_vector(pack, pack, lanes) for lanes in halves])
    return builder.extract_element(pack, ir.IntType(32)(0))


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
            return _dot(builder, [_load(builder, pack) for pack in first], second)

        return types.float64(a, b), emit

    overload(add, **INLINE)(
        lambda *_: lambda target, factors, rows: combine(target, (1.0,) + factors, (target,) + rows)  # noqa: RUF005
    )
    overload(put, **INLINE)(lambda *_: lambda target, factor, row: combine(target, (factor,), (row,)))
    overload(dot, **INLINE)(lambda *_: lambda a, b: inner(a, b))


@intrinsic
def _dots(_: Any, target: Any, matrix: Any, row: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        results, rows = (context.make_array(signature.args[k])(context, builder, args[k]).data for k in (0, 1))
        held = [_load(builder, pack) for pack in _packs(context, builder, row, args[2], ROW_LENGTH)]
        with cgutils.for_range(builder, args[3]) as loop:
            packs = [_pack_at(builder, rows, loop.index, k) for k in range(_WIDTH)]
            builder.store(_dot(builder, held, packs), builder.gep(results, [loop.index]))
        return context.get_dummy_value()

    return types.none(target, matrix, row, types.intp), emit


def _nonzero(builder: Any, packs: list[Any]) -> Any:
    """A bit for each number in a row that is not zero."""
    bits = _BITS(0)
    for k, pack in enumerate(packs):
        lanes = builder.bitcast(builder.fcmp_unordered("!=", _load(builder, pack), _PACK(None)), ir.IntType(LANES))
        bits = builder.or_(bits, builder.shl(builder.zext(lanes, _BITS), _BITS(k * LANES)))
    return bits


@contextmanager
def _each_bit(builder: Any, bits: Any, count: Any) -> Iterator[Any]:
    """A loop over the indices of the bits that are set, among the lowest `count`."""
    bits = builder.and_(bits, builder.sub(builder.shl(_BITS(1), count), _BITS(1)))
    left = cgutils.alloca_once_value(builder, bits)
    with cgutils.for_range(builder, builder.ctpop(bits)):
        now = builder.load(left)
        builder.store(builder.and_(now, builder.sub(now, _BITS(1))), left)
        yield builder.cttz(now, cgutils.true_bit)


@intrinsic
def _mix(_: Any, target: Any, factors: Any, matrix: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        numbers, rows = (context.make_array(signature.args[k])(context, builder, args[k]).data for k in (1, 2))
        sums = [cgutils.alloca_once(builder, _PACK, zfill=True) for _ in range(_WIDTH)]
        used = _nonzero(builder, _packs(context, builder, factors, args[1], ROW_LENGTH))
        with _each_bit(builder, used, args[3]) as index:
            scale = _broadcast(builder, builder.load(builder.gep(numbers, [index])))
            for k, total in enumerate(sums):
                part = _load(builder, _pack_at(builder, rows, index, k))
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
        packs = [_packs(context, builder, kind, row, ROW_LENGTH) for kind, row in values]
        data = context.make_array(matrix)(context, builder, args[0]).data
        used = _nonzero(builder, packs[0])
        for row in packs[1:]:
            used = builder.or_(used, _nonzero(builder, row))
        for k in range(_WIDTH):  # One pack of columns at a time, so that the rows' part of it stays in registers.
            held = [builder.fneg(_load(builder, row[k])) for row in packs]
            with _each_bit(builder, used, args[2]) as index:
                place = _pack_at(builder, data, index, k)
                total = _load(builder, place)
                for row, pack in zip(numbers, held, strict=True):
                    scale = _broadcast(builder, builder.load(builder.gep(row, [index])))
                    total = _multiply_add(builder, scale, pack, total)
                builder.store(total, place, align=8)
        return context.get_dummy_value()

    return types.none(matrix, rows, types.intp), emit


overload(dot_each, **INLINE)(lambda *_: lambda target, matrix, row, count: _dots(target, matrix, row, count))
overload(subtract_squares, **INLINE)(lambda *_: lambda matrix, rows, count: _subtract(matrix, rows, count))
overload(mix_rows, **INLINE)(lambda *_: lambda target, factors, matrix, count: _mix(target, factors, matrix, count))
_compile(ROW_LENGTH, add_rows, set_row, dot_rows)
_compile(SHORT_LENGTH, add_short, set_short, dot_short)
