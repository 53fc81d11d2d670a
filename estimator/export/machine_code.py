"""The object file: the very LLVM code that Python runs, with its entries for C, built for a stated processor."""

from collections.abc import Callable, Mapping
from typing import Any

import numba
from llvmlite import binding as llvm
from llvmlite import ir

from estimator.core import kernels
from estimator.core.memory import Memory, Workspace
from estimator.errors import InputError, check_choice
from estimator.export.header import STEPS
from estimator.sample import reading
from estimator.toolkit.c_functions import address_for, signature_of
from estimator.toolkit.jit import native_code
from estimator.toolkit.records import offset_of

TARGETS = {
    "x86_64": ("x86_64-unknown-linux-gnu", "x86-64", "+avx2,+fma"),
    "aarch64": ("aarch64-unknown-linux-gnu", "generic", "+neon"),
}
"""A triple, the baseline processor, and what is assumed beyond it."""
LIBRARY = {
    *("sin", "cos", "tan", "sincos", "asin", "acos", "atan", "atan2", "tanh", "exp", "expm1", "log", "log1p", "pow"),
    *("sqrt", "hypot", "fmod", "floor", "ceil", "rint", "memcpy", "memset", "memmove"),
}
"""All that the code may call."""
_BYTE, _WORD = ir.IntType(8), ir.IntType(64)
_POINTER = _BYTE.as_pointer()
_NUMBERS = {float: ir.DoubleType(), int: _WORD, bool: _BYTE, type(None): ir.VoidType()}


def object_code(memory: bytes, digest: str, target: str, functions: Mapping[str, Callable[..., Any]]) -> bytes:
    """`memory` is that of a filter which has seen nothing. `functions` get entries too, by their names in C."""
    check_choice("target", target, list(TARGETS))
    if numba.config.DISABLE_JIT:
        raise InputError("there is no compiled filter to export while NUMBA_DISABLE_JIT is set")
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    triple, cpu, features = TARGETS[target]
    machine = llvm.Target.from_triple(triple).create_target_machine(cpu, features, 3, "pic", "small")
    codes = [native_code(address) for address in (kernels.native_step(), kernels.native_covariance())]
    entries = _entries(memory, digest, *(name for _, name in codes))
    for name, function in functions.items():
        codes.append(native_code(address_for(function)))
        _add_entry(entries, f"{name}_{digest}", function, codes[-1][1])
    module = llvm.parse_assembly(str(entries))
    module.triple, module.data_layout = triple, str(machine.target_data)
    for bitcode, _ in codes:
        part = llvm.parse_bitcode(bitcode)
        part.triple, part.data_layout = module.triple, module.data_layout
        module.link_in(part)
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and not symbol.name.endswith(digest):
            symbol.linkage = "internal"
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    passes.getModulePassManager().run(module, passes)
    module.verify()
    needed = {symbol.name for symbol in (*module.functions, *module.global_variables) if symbol.is_declaration}
    hosts = ("llvm.x86.", "llvm.aarch64.")
    if foreign := {n for n in needed - LIBRARY if not n.startswith("llvm.") or n.startswith(hosts)}:
        raise InputError(f"this Numba's code calls {', '.join(sorted(foreign))}, which a C program would not have")
    return bytes(machine.emit_object(module))


def _entries(memory: bytes, digest: str, step: str, covariance: str) -> Any:
    module = ir.Module()
    first = ir.GlobalVariable(module, ir.ArrayType(_BYTE, len(memory)), "first_memory")
    first.initializer, first.global_constant = first.value_type(bytearray(memory)), True
    memcpy = module.declare_intrinsic("llvm.memcpy", [_POINTER, _POINTER, _WORD])

    def entry(name: str, count: int) -> tuple[Any, Callable[..., None], Any]:
        function = ir.Function(module, ir.FunctionType(ir.VoidType(), [_POINTER] * count), f"{name}_{digest}")
        builder = ir.IRBuilder(function.append_basic_block())
        return builder, lambda a, b, size: builder.call(memcpy, [a, b, _WORD(size), ir.IntType(1)(0)]), function.args

    builder, copy, (filter,) = entry("go2_reset", 1)
    copy(filter, builder.bitcast(first, _POINTER), len(memory))
    builder.ret_void()

    kinds = [ir.FunctionType(ir.IntType(32), [_POINTER] * (2 + count)) for count in (4, 3)]
    take_step, write_covariance = ir.Function(module, kinds[0], step), ir.Function(module, kinds[1], covariance)
    for name, channels in STEPS.items():
        builder, copy, (filter, sample, *further, state) = entry(name, 3 + len(channels))
        setup, carried, work = (
            builder.gep(filter, [_WORD(offset_of(Memory, part))]) for part in ("setup", "filter", "work")
        )
        row = builder.gep(work, [_WORD(offset_of(Workspace, "row"))])
        copy(row, sample, 8 * reading.WIDTH)
        for values, channel in zip(further, channels, strict=True):
            with builder.if_then(builder.icmp_unsigned("!=", values, _POINTER(None))):
                copy(builder.gep(row, [_WORD(8 * channel.start)]), values, 8 * len(channel.parts))
        unused = [builder.bitcast(builder.alloca(_POINTER), _POINTER) for _ in range(2)]  # A result and an exception.
        builder.call(take_step, [*unused, setup, carried, work, state])
        builder.call(write_covariance, [*unused, setup, carried, state])
        builder.ret_void()
    return module


def _add_entry(module: Any, name: str, function: Callable[..., Any], compiled_name: str) -> None:
    """A C function that hands its arguments on, and returns the result."""
    result, parameters = signature_of(function)
    kinds = [_NUMBERS.get(kind, _POINTER) for kind in parameters.values()]
    compiled = ir.Function(module, ir.FunctionType(ir.IntType(32), [_POINTER, _POINTER, *kinds]), compiled_name)
    entry = ir.Function(module, ir.FunctionType(_NUMBERS[result], kinds), name)
    builder = ir.IRBuilder(entry.append_basic_block())
    value, exception = (builder.bitcast(builder.alloca(_WORD), _POINTER) for _ in range(2))
    builder.call(compiled, [value, exception, *entry.args])
    if result is type(None):
        builder.ret_void()
    else:
        builder.ret(builder.load(builder.bitcast(value, _NUMBERS[result].as_pointer())))
