"""Numba decorators, and a disk cache that follows every source file that a kernel can reach."""

import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime an allocation is a compile error, and no reference is counted.
# No fast-math: with it, a kernel rounds one way when just compiled and another when loaded from the cache.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}


def compiled(function: Function) -> Function:
    """Compile `function` into any kernel that calls it. Called from Python, it stays plain Python."""
    register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function)
    return function


def load_kernel(function: Callable[..., Any], label: str, *examples: Any) -> Callable[..., Any]:
    """Compile `function` for the types of `examples`, or load it from the cache.

    The result skips type dispatch, so it never compiles again and must be given exactly those types.
    """
    # Numba only watches the kernel's own file, so the name carries a digest of all the others.
    function.__qualname__ = f"{function.__name__}_{_source_digest(function)}"
    signature = tuple(numba.typeof(example) for example in examples)
    with event.install_listener("numba:compile", _Announcer(label)):
        try:
            return numba.njit(cache=True, **_OPTIONS)(function).compile(signature)
        except (RuntimeError, OSError):
            print(f"No folder can cache {label}; set NUMBA_CACHE_DIR to a writable one.", file=sys.stderr)
            return numba.njit(**_OPTIONS)(function).compile(signature)


def _source_digest(function: Callable[..., Any]) -> str:
    core = Path(__file__).parent
    own = Path(function.__code__.co_filename).parent
    paths = {*core.glob("*.py"), *own.glob("*.py"), core.parent / "robot.py"}
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths))).hexdigest()[:12]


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
