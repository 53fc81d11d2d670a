"""A SPEC says where a user's part is: `FILE.py:NAME` or `MODULE:NAME`."""

import hashlib
import importlib.util
import inspect
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from estimator.custom import importing, sources
from estimator.custom.faults import FAILURES, blame
from estimator.errors import InputError, unreadable

FORM = "FILE.py:NAME or MODULE:NAME"
_modules: dict[tuple[Path, str, str, str], ModuleType] = {}


@dataclass(frozen=True)
class Spec:
    """It carries its files, so it can be sent to another machine. Two are equal only if their files are."""

    text: str
    label: str
    """What tables and plots call it."""
    digest: str
    root: Path = field(repr=False)
    dotted: str = field(repr=False)
    """The module's name, or empty for a file."""
    entry: str = field(repr=False)
    """Its source, from `root`. Empty for a module without one, or one of this package's."""
    files: Mapping[str, bytes] = field(repr=False, compare=False)

    @classmethod
    def parse(cls, text: str) -> "Spec":
        """Find the files. None is run yet."""
        place, _, name = text.rpartition(":")
        is_file, is_module = place.endswith(".py"), _is_dotted(place)
        if not (is_file or is_module) or not _is_dotted(name):
            raise InputError(f"{text!r} is not of the form {FORM}")
        root, entries = _find_file(place) if is_file else _find_module(place)
        try:
            files = sources.gather(root, entries)
        except OSError as error:
            raise unreadable(Path(error.filename or place), error) from None
        digest = hashlib.sha256()
        for content in files.values():
            digest.update(hashlib.sha256(content).digest())
        entry = entries[-1].relative_to(root).as_posix() if entries else ""
        return cls(text, name, digest.hexdigest()[:16], root, "" if is_file else place, entry, files)

    def load(self) -> Any:
        """Whatever NAME is."""
        module, (place, _, name) = self._module(), self.text.rpartition(":")
        try:
            return operator.attrgetter(name)(module)
        except AttributeError:
            own = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
            listing = f"; it defines {', '.join(own)}" if own else ""
            raise InputError(f"{place} has no {name}{listing}") from None

    def _module(self) -> ModuleType:
        key = (self.root, self.dotted, self.entry, self.digest)
        if key not in _modules:
            try:
                _modules[key] = importing.import_module(self.root, self.files, self.dotted, self.entry)
            except FAILURES as error:
                if isinstance(error, ModuleNotFoundError) and f"{self.dotted}.".startswith(f"{error.name}."):
                    raise InputError(f"there is no module {self.dotted}") from None
                blame(error, self.text, "on import")
                raise
        return _modules[key]


def parse_all(texts: Sequence[str]) -> list[Spec]:
    """Each once. Those that share a NAME are told apart by their whole text."""
    specs = [Spec.parse(text) for text in dict.fromkeys(texts)]
    labels = [spec.label for spec in specs]
    return [spec if labels.count(spec.label) == 1 else replace(spec, label=spec.text) for spec in specs]


def make(kind: str, source: Any) -> tuple[Any, str]:
    """A new part and its name, from a SPEC, or from anything that makes one when called with no arguments."""
    spec = Spec.parse(source) if isinstance(source, str) else source
    factory = spec.load() if isinstance(spec, Spec) else source
    name = spec.label if isinstance(spec, Spec) else getattr(factory, "__name__", "")
    if not callable(factory):
        raise InputError(
            f"the {kind} must be given as a class, or a function that makes one; "
            f"{name or 'this'} is an object of type {type(factory).__name__}"
        )
    if problem := call_problem(factory, 0):
        raise InputError(f"the {kind} {name} is made with no arguments, and cannot be: {problem}")
    try:
        part = factory()
    except FAILURES as error:
        blame(error, f"the {kind} {name}", "while it was made")
        raise
    return part, name if isinstance(spec, Spec) else type(part).__name__


def check_methods(part: Any, title: str, methods: Mapping[str, Sequence[str]]) -> None:
    """`methods` has the arguments of each."""
    wanted = " and ".join(f"{name}({', '.join(arguments)})" for name, arguments in methods.items())
    for name, arguments in methods.items():
        method = getattr(part, name, None)
        if not callable(method):
            raise InputError(f"{title} has no method {name}; it must have {wanted}")
        if problem := call_problem(method, len(arguments)):
            raise InputError(f"{title} must have {wanted}, and its {name} cannot be called so: {problem}")


def call_problem(function: Any, count: int) -> str:
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # Written in C, with no signature to read.
        return ""
    try:
        signature.bind(*range(count))
    except TypeError as error:
        return str(error)
    return ""


def _is_dotted(name: str) -> bool:
    return all(part.isidentifier() for part in name.split("."))


def _find_file(place: str) -> tuple[Path, list[Path]]:
    path = Path(place).expanduser().resolve()
    if not path.is_file():
        raise InputError(f"the file {place} does not exist")
    return path.parent, [path]


def _find_module(dotted: str) -> tuple[Path, list[Path]]:
    top = dotted.partition(".")[0]
    found = None if top == "__main__" else importlib.util.find_spec(top)
    if not found:
        raise InputError(f"there is no module {top}; a file is given as FILE.py:NAME")
    root = Path(next(iter(found.submodule_search_locations or ()), found.origin or "")).parent
    entries = sources.module_files(root, dotted)
    stem = root.joinpath(*dotted.split("."))
    has_source = entries and entries[-1] in (stem / "__init__.py", stem.with_suffix(".py"))
    return root, entries if has_source and top not in sources.OURS else []
