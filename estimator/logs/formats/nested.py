"""Text logs whose samples hold arrays: JSON Lines, and CSV with lists in its cells."""

import csv
import itertools
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from estimator.logs.formats.assembly import Assembly, Raw
from estimator.logs.formats.cells import parse_number
from estimator.logs.formats.table import Layout, estimate_lines, lines_of
from estimator.robot import Description

BATCH = 5000
"""Samples. The first batch must show every field."""
Sample = dict[str, Any]
_WRAPPERS = re.compile(r"\b(?:np\.)?[a-z]+\d*\((?:'\w',)?|(?:dtype|device)=[\w.:']+|[\[\]()]")
_LAST_COMMA = re.compile(r",(?=\s*[\]}])")
_UNQUOTED = re.compile(r'"[^"]*"|(\[[^"\[\]]*\])')


def read_jsonl(path: Path, mapping: Mapping[str, str], robot: Description, progress: bool) -> Raw:
    bad: list[int] = []

    def samples() -> Iterator[Sample]:
        for number, line in enumerate(lines_of(path), 1):
            try:
                line = line.strip(" \t\n\0\x1a\ufeff\u00a0,").replace("\u00a0", " ")
                if line and not line.startswith(("#", "//", "```")):
                    yield dict(_flat("", json.loads(_LAST_COMMA.sub("", line))))
            except (ValueError, RecursionError):
                bad.append(number)

    log, tick = _read(path, samples(), mapping, robot, progress)
    if bad:
        log.warnings.insert(
            0, f"{len(bad)} lines are cut short or not JSON, and were left out (first at line {bad[0]})"
        )
    return log, tick


def read_lists(path: Path, layout: Layout, mapping: Mapping[str, str], robot: Description, progress: bool) -> Raw:
    """A cell may be a Python list or tuple, or an array as NumPy or PyTorch prints it, over several lines."""

    def quoted(line: str) -> str:
        return line if line.count('"') % 2 else _UNQUOTED.sub(lambda m: f'"{m[1]}"' if m[1] else m[0], line)

    def samples() -> Iterator[Sample]:
        lines = map(quoted, itertools.islice(lines_of(path), layout.skip, None))
        for cells in csv.reader(lines, delimiter=layout.separator, skipinitialspace=True):
            sample: Sample = {}
            for name, cell in zip(layout.names, cells, strict=False):
                if re.search(r"\[|\(.*[, ]", cell):
                    items = re.split(r"[,;\s]+", _WRAPPERS.sub(" ", cell).strip(" ,\n"))
                    whole = cell.count("[") == cell.count("]")
                    sample |= {f"{name}.{k}": item for k, item in enumerate(items)} if whole else {}
                else:
                    sample[name] = cell if "." in cell else cell.replace(",", ".")
            yield sample

    return _read(path, samples(), mapping, robot, progress)


def _flat(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list) and value and isinstance(value[0], list):
        value = [item for inner in value for item in (inner if isinstance(inner, list) else [inner])]
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            path = f"{name}.{key}" if name else str(key)
            yield from _flat(path, inner) if isinstance(inner, dict | list) else ((path, inner),)


def _read(path: Path, samples: Iterator[Sample], mapping: Mapping[str, str], robot: Description, progress: bool) -> Raw:
    first = list(itertools.islice(samples, BATCH))
    names = list(dict.fromkeys(name for sample in first for name in sample))
    assembly, odd = Assembly(names, mapping, robot), list[str]()
    wanted = [names[source] for source in assembly.sources]

    def number(value: Any) -> float:
        parsed = value if isinstance(value, int | float) else math.nan if value is None else parse_number(value)
        odd.extend([value] if parsed is None else [])
        return math.nan if parsed is None else parsed

    def blocks() -> Iterable[np.ndarray]:
        batch = first
        while batch:
            yield np.array([[number(sample.get(name)) for name in wanted] for sample in batch], float)
            batch = list(itertools.islice(samples, BATCH))

    log, tick = assembly.gather(path, blocks(), estimate_lines(path), progress)
    if odd:
        log.warnings.insert(0, f"{len(odd)} values are not numbers, and were read as empty (first {odd[0][:30]!r})")
    return log, tick
