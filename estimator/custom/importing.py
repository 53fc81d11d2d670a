"""Import a user's module as it is now, even in a worker that has seen an older one, or that lacks its files."""

import atexit
import hashlib
import importlib
import shutil
import sys
import tempfile
from collections.abc import Mapping
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from estimator.errors import InputError

_folders: list[str] = []
"""Where the users' modules are, the one in use first."""
_imported: list[tuple[Path, Mapping[str, bytes]]] = []
"""For each import, its folder, and the content that its files had."""


class _BesideTheUsersFile(MetaPathFinder):
    """It is asked last, so a user's `estimator.py` or `sim.py` hides nothing."""

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return PathFinder.find_spec(fullname, _folders) if path is None else None


def import_module(root: Path, files: Mapping[str, bytes], dotted: str, entry: str) -> ModuleType:
    """By its `dotted` name or, if that is empty, as the file `entry`. `files` are those of `sources.gather`."""
    if not all(_holds(root / name, content) for name, content in files.items() if name.endswith(".py")):
        root = _unpack(files)
    _forget_other_versions(files)
    _imported.append((root, files))
    if not _folders:
        sys.meta_path.append(_BesideTheUsersFile())
    _folders[:] = dict.fromkeys([str(root), *_folders])
    importlib.invalidate_caches()
    if not dotted:
        return _run_file(root / entry, files[entry])
    module = importlib.import_module(dotted)
    if entry and not _holds(Path(module.__file__ or ""), files[entry]):
        raise InputError(f"{module.__file__} is not the {dotted} that the run began with")
    return module


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content


def _unpack(files: Mapping[str, bytes]) -> Path:
    root = Path(tempfile.mkdtemp(prefix="go2-spec-"))
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    for name, content in files.items():
        if not Path(name).is_absolute():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(content)
    return root


def _forget_other_versions(files: Mapping[str, bytes]) -> None:
    """Such as yesterday's `helper.py`, or another folder's, and what imported it. Their objects keep working."""
    paths = set[str]()
    for root, earlier in list(_imported):
        if any(files.get(name, content) != content for name, content in earlier.items()):
            paths.update(str(root / name) for name in earlier)
            _imported.remove((root, earlier))
    if not paths:
        return
    for name, module in list(sys.modules.items()):
        if name != "__main__" and getattr(module, "__dict__", {}).get("__file__") in paths:
            del sys.modules[name]


def _run_file(path: Path, source: bytes) -> ModuleType:
    name = f"{path.stem.replace('.', '_')}_{hashlib.sha256(bytes(path)).hexdigest()[:8]}"
    if name not in sys.modules:
        spec = spec_from_file_location(name, path)
        assert spec
        sys.modules[name] = module = module_from_spec(spec)
        try:
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
