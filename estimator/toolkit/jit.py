"""Numba decorators, and a disk cache that follows every source file that a kernel can reach."""

import hashlib
import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime an allocation is a compile error, and no reference is counted.
# No fast-math: with it, a kernel rounds one way when just compiled and another when loaded from the cache.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
INLINE: dict[str, Any] = {"jit_options": {"forceinline": True, "_nrt": False}, "strict": False}
"""For the overload of a few instructions."""
INTERPRETED: dict[int, Callable[..., None]] = {}
"""Under NUMBA_DISABLE_JIT, what stands at each address from `load_native`."""
_LOADED: dict[int, Any] = {}
_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_PACKAGES: set[str] = set()
"""The top-level packages that have compiled functions."""


class _PartCompiler(Compiler):
    """Compiles a function only to be linked into a kernel, which is then optimised once, as a whole.

    Numba would optimise it and make machine code of it, and again inside each caller at every depth of calls.
    """

    def define_pipelines(self) -> Any:
        context = self.state.targetctx
        library = self.state.library = context.codegen().create_library(self.state.func_id.func_qualname)
        library._optimize_final_module = lambda: None
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)

        def get_executable(*_: Any) -> Any:
            library.finalize()
            return [].append  # Never called. Numba files the function under it, so it must be a builtin, and unique.

        context.get_executable = get_executable
        return super().define_pipelines()


# It halves the compile time, but reaches into Numba, so a release that it was not tried on compiles the usual way.
_PIPELINE = _PartCompiler if numba.version_info.short <= (0, 68) else Compiler


def compiled(function: Function) -> Function:
    """Compile `function` into any kernel that calls it. Called from Python, it stays plain Python."""
    register_jitable(no_cfunc_wrapper=True, pipeline_class=_PIPELINE, **_OPTIONS)(function)
    _PACKAGES.add(function.__module__.split(".")[0])
    return function


def inlined(function: Function) -> Function:
    """The same, but always copied into its caller, which saves a call and unrolls loops of a constant count."""
    register_jitable(no_cfunc_wrapper=True, pipeline_class=_PIPELINE, forceinline=True, **_OPTIONS)(function)
    return function


def load_kernel(function: Callable[..., Any], label: str, *examples: Any) -> Callable[..., Any]:
    """Compile `function` for the types of `examples`, or load it from the cache. It runs without the GIL.

    The result skips type dispatch, so it never compiles again and must be given exactly those types.
    """
    if numba.config.DISABLE_JIT:
        return interpreted(function)
    signature = tuple(map(numba.typeof, examples))
    return _cached(
        function, label, lambda **cache: numba.njit(nogil=True, **cache, **_OPTIONS)(function).compile(signature)
    )


def load_checked_kernel(function: Callable[..., Any], label: str, *kinds: Any) -> Callable[..., Any]:
    """The same for Numba types, but raising `TypeError` for arguments that cannot be taken as those."""
    if numba.config.DISABLE_JIT:
        return _refuse
    return _cached(function, label, lambda **cache: numba.njit([kinds], **cache, **_OPTIONS)(function))


def load_native(function: Callable[..., None], label: str, *records: Any) -> int:
    """Compile a function of records like these, and return the address by which `native.call` reaches it."""
    if numba.config.DISABLE_JIT:
        INTERPRETED[id(function)] = function
        return id(function)
    return load_cfunc(function, label, numba.void(*map(numba.typeof, records)))


def load_cfunc(function: Callable[..., Any], label: str, signature: Any) -> int:
    """The address of `function`, compiled for C's calling convention."""
    native = _cached(function, label, lambda **cache: numba.cfunc(signature, **cache, **_OPTIONS)(function))
    _LOADED[native.address] = native
    return int(native.address)


def native_code(address: int) -> tuple[bytes, str]:
    """The LLVM bitcode behind an address from `load_cfunc`, and its function's name. Numba caches it too.

    The function takes two pointers, for a result and an exception, and then its arguments.
    """
    native = _LOADED[address]
    return native._library._get_module_for_linking().as_bitcode(), native.native_name.removeprefix("cfunc.")


def _cached(function: Callable[..., Any], label: str, build: Callable[..., Any]) -> Any:
    _PACKAGES.add(function.__module__.split(".")[0])
    # Numba only watches the kernel's own file, so the name carries a digest of all the others.
    function.__qualname__ = f"{function.__name__}_{source_digest(function)}"
    with event.install_listener("numba:compile", _Announcer(label)):
        try:
            try:
                return build(cache=True)
            except (EOFError, pickle.UnpicklingError, ValueError):  # A cache file that a crash left empty or cut.
                for file in Path(FunctionCache(function).cache_path).glob(f"*{function.__qualname__}*"):
                    file.unlink(missing_ok=True)
                return build(cache=True)
        except (RuntimeError, OSError):
            print(f"No folder can cache {label}; set NUMBA_CACHE_DIR to a writable one.", file=sys.stderr)
            return build()


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a debugger, under NUMBA_DISABLE_JIT: plain Python, on records whose fields are attributes."""

    def kernel(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(
                *(a.view(np.recarray) if isinstance(a, np.ndarray) and a.dtype.names else a for a in arguments)
            )

    return kernel


def _refuse(*_: Any) -> None:
    raise TypeError


def source_digest(function: Callable[..., Any]) -> str:
    """Of the kernel's module and all that it imports, however indirectly, from packages with compiled code."""
    roots = {name: Path(path[0]) for name in _PACKAGES if (path := getattr(sys.modules[name], "__path__", None))}
    sources: dict[str, bytes] = {}
    waiting = [function.__module__]
    while waiting:
        name = waiting.pop()
        package, *inside = name.split(".")
        if name in sources or package not in roots or not inside:
            continue
        stem = roots[package].joinpath(*inside)
        path = stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")
        if path.exists():
            sources[name] = path.read_bytes()
            for module, names in _IMPORT.findall(sources[name].decode()):
                waiting += [module, *(f"{module}.{word}" for word in re.findall(r"\w+", names))]
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()[:12]


class _Announcer(event.Listener):
    """Says once that a compile has begun; a cache hit stays silent."""

    def __init__(self, label: str) -> None:
        self.label = label
        self.announced = False

    def on_start(self, _: event.Event) -> None:
        if not self.announced:
            print(f"Compiling {self.label} (first run only; cached afterwards)...", file=sys.stderr, flush=True)
        self.announced = True

    def on_end(self, _: event.Event) -> None:
        pass
