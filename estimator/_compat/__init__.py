"""Everything that exists only so that programs written for an earlier release keep working. No new code uses it.

`names.py` says where each old name is now, and the import hook here looks it up. `members.py` has what classes have
lost, and the other modules have retired functions. Those are loaded only when an old name is asked for.
"""

import importlib
import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from estimator._compat.members import MEMBERS
from estimator._compat.names import CONSTANTS, MOVED, RENAMED, SPLIT

_CHANGED = {*SPLIT, *RENAMED, *CONSTANTS, *MEMBERS, *(name.rpartition(".")[0] for name in MOVED)}


def install() -> None:
    """A program may have imported `sim` first, which is then loaded before the hook is there."""
    sys.meta_path.insert(0, _Hook())
    for name in _CHANGED & sys.modules.keys():
        _add_lookup(sys.modules[name])


class _Hook:
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name in MOVED:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        if name not in _CHANGED and not name.startswith("estimator."):
            return None
        others = (
            finder for finder in sys.meta_path if type(finder).__module__ != __name__ and hasattr(finder, "find_spec")
        )
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if spec and spec.loader and (name in _CHANGED or spec.submodule_search_locations):
            spec.loader = _Extending(spec.loader)  # type: ignore[assignment]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


class _Extending:
    """A module's own loader, which then gives the module its old names."""

    def __init__(self, loader: Any) -> None:
        self.loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "loader"), name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self.loader
        self.loader.exec_module(module)
        _add_lookup(module)
        for owner, name, member in MEMBERS.get(module.__name__, ()):
            if owner in vars(module):  # A user's own package may have one of our names.
                setattr(getattr(module, owner), name, member)


def _add_lookup(module: ModuleType) -> None:
    own, here = vars(module).get("__getattr__"), module.__name__

    def lookup(name: str) -> Any:
        if own:
            try:
                return own(name)
            except AttributeError:
                pass
        if name in CONSTANTS.get(here, {}):
            return CONSTANTS[here][name]
        if name in RENAMED.get(here, {}):
            return getattr(module, RENAMED[here][name])
        if name.isidentifier() and not name.startswith("__"):
            # Importing a package once loaded most of its modules, and made them its attributes.
            if "__path__" in vars(module) and importlib.util.find_spec(f"{here}.{name}"):
                return importlib.import_module(f"{here}.{name}")
            for part in SPLIT.get(here, ()):
                if name in (names := vars(importlib.import_module(part))):
                    return names[name]
        raise AttributeError(f"module {here!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = lookup
