"""A folder of results holds one run of each command, and nothing else in it is ever replaced.

`RECORD` says which command wrote each file, and what it then held.
"""

import contextlib
import hashlib
import json
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from estimator.errors import InputError
from estimator.report.outputs import prepare_folder, write_text
from estimator.report.unrecorded import unrecorded_results

RECORD, FORMAT = ".go2-results.json", 1
ENDS = 2**16
"""Bytes at each end of a file that, with its size, tell it from another."""


def claim(folder: Path, command: str, names: Iterable[str], inputs: Iterable[Path | None] = ()) -> None:
    """Before any long work: make sure that these can be saved, and that doing so loses only this command's last run."""
    names, owners = list(names), _owners(folder)
    prepare_folder(folder, [*names, *(name for name in owners if owners[name] == command)], inputs)
    _refuse_others(folder, command, names, owners)


def is_free(folder: Path, command: str, names: Iterable[str]) -> bool:
    return not _in_the_way(folder, command, names, _owners(folder))


def claim_file(path: Path, command: str, is_result: Callable[[Path], bool], inputs: Iterable[Path | None] = ()) -> None:
    """The same for a file that stands alone, and is known by its content."""
    prepare_folder(path.parent, [path.name], inputs)
    with contextlib.suppress(InputError):
        if not path.exists() or not path.stat().st_size or is_result(path):
            return
    raise _not_ours(path, command)


@contextlib.contextmanager
def saving(folder: Path, command: str) -> Iterator[Path]:
    """A folder to write a run in. Only if that succeeds do its files take the place of the command's last run."""
    try:
        with tempfile.TemporaryDirectory(".partial", ".", folder) as place:
            yield (staged := Path(place))
            new, owners = {path.name: path for path in staged.iterdir()}, _owners(folder)
            _refuse_others(folder, command, new, owners)
            kept = {name: (owner, folder / name) for name, owner in owners.items() if owner != command}
            _write_record(staged, kept | {name: (command, path) for name, path in new.items()})
            for name in owners.keys() - kept.keys() - new.keys():
                (folder / name).unlink()
            for name in (*new, RECORD):
                (staged / name).replace(folder / name)
            if not (kept or new):
                (folder / RECORD).unlink()
    except OSError as error:
        if error.filename and (path := Path(error.filename)).parent.name.endswith(".partial"):
            error.filename = str(folder / path.name)
        raise


def add_result(path: Path, command: str) -> None:
    """A file that was written after the others, as a video is. There may be none."""
    if path.exists():
        files = {name: (owner, path.parent / name) for name, owner in _owners(path.parent).items()}
        _write_record(path.parent, files | {path.name: (command, path)})


def _refuse_others(folder: Path, command: str, names: Iterable[str], owners: dict[str, str]) -> None:
    if others := _in_the_way(folder, command, names, owners):
        raise _not_ours(folder / others[0], command, owners.get(others[0]))


def _in_the_way(folder: Path, command: str, names: Iterable[str], owners: dict[str, str]) -> list[str]:
    return [name for name in names if owners.get(name) != command and os.path.lexists(folder / name)]


def _not_ours(path: Path, command: str, owner: str | None = None) -> InputError:
    what = f"is a result of {owner}, not of {command}" if owner else f"is not as {command} wrote it"
    return InputError(f"{path} {what}, and would be overwritten; move it, or choose another --out")


def _owners(folder: Path) -> dict[str, str]:
    """The command of each result that is there, and unchanged."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        version, files = record["format"], record["files"]
        if version == FORMAT:
            there = (name for name in os.listdir(folder) if name in files and (folder / name).is_file())
            return {name: files[name]["command"] for name in there if files[name]["content"] == _digest(folder / name)}
    except (OSError, ValueError, LookupError, TypeError):
        return unrecorded_results(folder)
    raise InputError(f"{folder} was written by a later release, in format {version!r}; choose another --out")


def _write_record(folder: Path, files: dict[str, tuple[str, Path]]) -> None:
    entries = {name: {"command": command, "content": _digest(path)} for name, (command, path) in sorted(files.items())}
    write_text(folder / RECORD, json.dumps({"format": FORMAT, "files": entries}, indent=2) + "\n")


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        size, start = os.fstat(file.fileno()).st_size, file.read(ENDS)
        file.seek(max(size - ENDS, 0))
        return f"{size} {hashlib.sha256(start + file.read()).hexdigest()[:16]}"
