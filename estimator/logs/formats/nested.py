"""Text logs whose samples hold arrays: JSON Lines, and CSV with lists in its cells."""

import csv
import itertools
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from estimator.errors import InputError
from estimator.logs.formats.assembly import Assembly, Raw
from estimator.logs.formats.cells import parse_number
from estimator.logs.formats.columns import could_be_read, joint_aliases
from estimator.logs.formats.limits import MAX_LINE
from estimator.logs.formats.runs import EVERYTHING, Pick
from estimator.logs.formats.table import Damage, Layout, estimate_lines, lines_of
from estimator.robot import Description

BATCH = 5000
"""Samples. The first batch must show every field."""
WIDEST = 256
"""Numbers in one array, for each sample."""
_LONG_FORM = ("topic", "value")
Sample = dict[str, Any]
_WRAPPERS = re.compile(r"\b(?:np\.)?[a-z]+\d*\((?:'\w',)?|(?:dtype|device)=[\w.:']+|[\[\]()]")
_LAST_COMMA = re.compile(r",(?=\s*[\]}])")
_UNQUOTED = re.compile(r'"[^"]*"|(\[[^"\[\]]*\])')


class _Fields(Damage):
    """Which of a file's fields are worth taking apart. Of an unused list, only the length is kept."""

    def __init__(self, mapping: Mapping[str, str], robot: Description) -> None:
        super().__init__()
        aliases = joint_aliases(robot)
        self.mapping, self.robot, self.lists = mapping, robot, dict[str, int]()
        self.wanted = lru_cache(4096)(lambda name: could_be_read(name, mapping, aliases))

    def flat(self, name: str, value: Any) -> Iterator[tuple[str, Any]]:
        if isinstance(value, list) and value and isinstance(value[0], list):
            value = [item for inner in value for item in (inner if isinstance(inner, list) else [inner])]
        if isinstance(value, list) and value and not isinstance(value[0], dict):
            yield from self.spread(name, value)
        elif isinstance(value, dict | list):
            for key, inner in value.items() if isinstance(value, dict) else enumerate(value[:WIDEST]):
                yield from self.flat(f"{name}.{key}" if name else str(key), inner)
        elif self.wanted(name) or name in _LONG_FORM:
            yield name, value

    def spread(self, name: str, items: list[Any]) -> Iterator[tuple[str, Any]]:
        if not self.wanted(name):
            self.lists[name] = len(items)
        elif len(items) > WIDEST:
            raise InputError(f"{name} has {len(items)} numbers for each sample; keep one robot's, and save it again")
        else:
            yield from ((f"{name}.{k}", item) for k, item in enumerate(items))


def read_jsonl(
    path: Path, mapping: Mapping[str, str], robot: Description, progress: bool, pick: Pick = EVERYTHING
) -> Raw:
    fields = _Fields(mapping, robot)

    def samples() -> Iterator[Sample]:
        for number, line in enumerate(lines_of(path, fields.note), 1):
            try:
                line = line.strip(" \t\n\0\x1a\ufeff\u00a0,").replace("\u00a0", " ")
                if line and not line.startswith(("#", "//", "```")):
                    yield dict(fields.flat("", json.loads(_LAST_COMMA.sub("", line), parse_int=float)))
            except InputError:
                raise
            except (ValueError, RecursionError):
                fields.note("{} lines are cut short or not JSON, and were left out", str(number))

    return _read(path, samples(), fields, progress, pick)


def read_lists(
    path: Path, layout: Layout, mapping: Mapping[str, str], robot: Description, progress: bool, pick: Pick = EVERYTHING
) -> Raw:
    """A cell may be a Python list or tuple, or an array as NumPy or PyTorch prints it, over several lines."""
    fields = _Fields(mapping, robot)
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))

    def quoted(line: str) -> str:
        return line if line.count('"') % 2 else _UNQUOTED.sub(lambda m: f'"{m[1]}"' if m[1] else m[0], line)

    def samples() -> Iterator[Sample]:
        lines = map(quoted, itertools.islice(lines_of(path, fields.note), layout.skip, None))
        for cells in csv.reader(lines, delimiter=layout.separator, skipinitialspace=True):
            sample: Sample = {}
            for name, cell in zip(layout.names, cells, strict=False):
                if name in fields.lists:
                    continue
                if not re.search(r"\[|\(.*[, ]", cell):
                    sample[name] = cell if "." in cell else cell.replace(",", ".")
                elif cell.count("[") == cell.count("]"):
                    sample.update(fields.spread(name, re.split(r"[,;\s]+", _WRAPPERS.sub(" ", cell).strip(" ,\n"))))
            yield sample

    try:
        return _read(path, samples(), fields, progress, pick)
    except csv.Error as error:
        raise InputError(f"{path} has a quote that is never closed: {error}") from None


def _read(path: Path, samples: Iterator[Sample], fields: _Fields, progress: bool, pick: Pick) -> Raw:
    first = list(itertools.islice(samples, BATCH))
    names = list(dict.fromkeys(name for sample in first for name in sample))
    assembly, odd = Assembly(names, fields.mapping, fields.robot, pick, fields.lists), list[str]()
    wanted = [names[source] for source in assembly.sources]

    def number(value: Any) -> float:
        parsed = value if isinstance(value, int | float) else math.nan if value is None else parse_number(str(value))
        odd.extend([str(value)] if parsed is None else [])
        return math.nan if parsed is None else parsed

    def blocks() -> Iterable[np.ndarray]:
        batch = first
        while batch:
            yield np.array([[number(sample.get(name)) for name in wanted] for sample in batch], float)
            batch = list(itertools.islice(samples, BATCH))

    log, tick = assembly.gather(path, blocks(), estimate_lines(path), progress)
    if odd:
        log.warnings.insert(0, f"{len(odd)} values are not numbers, and were read as empty (first {odd[0][:30]!r})")
    log.warnings[:0] = fields.warnings()
    return log, tick
