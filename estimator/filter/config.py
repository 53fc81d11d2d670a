"""The TOML file that `--config` reads and `tune` writes."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli_w

from estimator.core.settings import DEFAULT_FILTER, DEFAULT_MODEL, Settings
from estimator.errors import InputError
from estimator.io.text import read_toml
from estimator.logs.repairs.conventions import Conventions

FORMAT = 1
MAX_CHARACTERS = 2**20


@dataclass(frozen=True)
class Config:
    filter: str = DEFAULT_FILTER
    model: str = DEFAULT_MODEL
    settings: dict[str, float] = field(default_factory=dict)
    """Changes to the filter's defaults."""
    columns: dict[str, str] = field(default_factory=dict)
    """A CSV's own name for each of the plain log's columns."""
    log: Conventions = field(default_factory=Conventions)
    """The log's axes, joint order and clock."""

    def to_toml(self) -> str:
        content = {**vars(self), "log": self.log.to_table()}
        return tomli_w.dumps({"format": FORMAT, **{key: value for key, value in content.items() if value}})


def read_config(path: str | os.PathLike[str]) -> Config:
    """A settings file, as its `filter`, `model`, `settings`, `columns` and `log`, which is a `Conventions`."""
    document = read_toml(Path(path), MAX_CHARACTERS)
    try:
        return _parse(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(document: dict[str, Any]) -> Config:
    if (version := document.pop("format", FORMAT)) != FORMAT:
        raise InputError(f"this release reads format {FORMAT}, not {version!r}")
    filter, model = (
        str(document.pop(key, default)).lower()
        for key, default in (("filter", DEFAULT_FILTER), ("model", DEFAULT_MODEL))
    )
    settings, columns, log = (document.pop(table, {}) for table in ("settings", "columns", "log"))
    if (
        not isinstance(settings, dict)
        or not isinstance(columns, dict)
        or not isinstance(log, dict)
        or any(isinstance(v, dict) for v in document.values())
    ):
        raise InputError("the only tables are [settings], [columns] and [log]")
    if not all(isinstance(name, str) for name in columns.values()):
        raise InputError('each entry of [columns] is a name in quotes, such as t = "Zeit"')
    settings = {**document, **settings}
    Settings.of(filter, model).updated(settings)
    return Config(filter, model, settings, columns, Conventions.from_table(log))
