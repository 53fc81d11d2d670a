"""The files that a user's module is made of: its own, the modules that it imports beside it, and its data."""

import ast
import os
from collections.abc import Iterator
from pathlib import Path

OURS = ("estimator", "controllers", "assets", "sim", "scenarios")
DATA = (
    ".onnx",
    ".pt",
    ".pth",
    ".jit",
    ".safetensors",
    ".npz",
    ".npy",
    ".pkl",
    ".zip",
    ".yaml",
    ".yml",
    ".toml",
    ".json",
)
"""A string in the source that ends so, and names a file, is taken for the module's weights or settings."""


def module_files(root: Path, dotted: str) -> list[Path]:
    """The source files under `root` that importing this name runs, the outermost package's first."""
    parts = [part for part in dotted.split(".") if part]
    stems = [root.joinpath(*parts[: depth + 1]) for depth in range(len(parts))]
    return [path for stem in stems for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()]


def gather(root: Path, entries: list[Path]) -> dict[str, bytes]:
    """Each file's content, by its path from `root`; or by its whole path, for data that is elsewhere."""
    files: dict[str, bytes] = {}
    waiting = list(entries)
    while waiting:
        path = waiting.pop()
        name = path.relative_to(root).as_posix() if path.is_relative_to(root) else str(path)
        if name not in files:
            files[name] = path.read_bytes()
            if path.suffix == ".py":
                waiting += _named_in(path, files[name], root)
    return dict(sorted(files.items()))


def _named_in(path: Path, source: bytes, root: Path) -> Iterator[Path]:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # Importing it will say so.
        return
    package = path.relative_to(root).parts[:-1]
    installed = root.name in ("site-packages", "dist-packages")
    for node in ast.walk(tree):
        for name in _imported(node, package):
            top = name.partition(".")[0]
            if top not in OURS and (not installed or top in package[:1]):
                yield from module_files(root, name)
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value.endswith(DATA):
            places = (os.path.abspath(folder / node.value) for folder in (path.parent, Path.cwd()))
            yield from (Path(place) for place in places if os.path.isfile(place))


def _imported(node: ast.AST, package: tuple[str, ...]) -> list[str]:
    """The modules that a statement may import."""
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if not isinstance(node, ast.ImportFrom):
        return []
    base = list(package[: len(package) + 1 - node.level]) if node.level else []
    if node.module:
        base.append(node.module)
    return [".".join([*base, alias.name]) for alias in node.names]
