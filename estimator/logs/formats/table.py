"""Read a delimited text file into numbers, a block at a time."""

import contextlib
import csv
import gzip
import io
import itertools
import math
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from estimator.errors import InputError
from estimator.io.progress import progress_bar
from estimator.io.text import open_text
from estimator.logs.formats import limits
from estimator.logs.formats.cells import decimal_mark, parse_number

SEPARATORS = (",", ";", "\t", "|", " ")
HEADER_SEARCH = 200
"""Lines."""
Note = Callable[[str, str], None]
"""Takes a kind of damage, with {} for its count, and the line where it is."""


class Damage:
    """What was wrong in a text file, counted by kind."""

    def __init__(self) -> None:
        self.problems: dict[str, list] = {}

    def note(self, kind: str, where: str) -> None:
        self.problems.setdefault(kind, [0, where])[0] += 1

    def warnings(self) -> list[str]:
        return [kind.format(count) + f" (first at line {where})" for kind, (count, where) in self.problems.items()]


@dataclass(frozen=True)
class Layout:
    """How a file is written."""

    names: list[str]
    """Empty where there is no header."""
    separator: str
    decimal: str
    skip: int
    """Lines before the data."""
    width: int
    rows: int
    """An estimate."""
    has_lists: bool = False
    """Some cells hold arrays."""


def split(line: str, separator: str) -> list[str]:
    """A separator of " " stands for any run of white space."""
    if separator == " ":
        return line.split()
    try:
        return (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            if '"' in line
            else line.split(separator)
        )
    except csv.Error:
        return [line]


def sniff(path: Path, known_names: Callable[[list[str]], int]) -> Layout:
    """The header is the line, and the separator the one, that gives the most `known_names`."""
    with open_text(path) as file:
        limits.check_bytes(path, path.stat().st_size, limits.MAX_TEXT_BYTES)
        text = _read(file, limits.MAX_LINE)
    lines = text.split("\n")
    if not text.strip():
        raise InputError(f"{path} is empty")
    if len(lines) == 1 and len(text) == limits.MAX_LINE:
        raise InputError(f"{path} is not a table: its first line has over {limits.MAX_LINE:,} characters")
    filled = list(itertools.islice(((k, line) for k, line in enumerate(lines) if line.strip()), HEADER_SEARCH))
    options = [(known_names(_names(line, s)), -k, s) for k, line in filled if _has_words(line) for s in SEPARATORS]
    known, first, separator = max(options, key=lambda option: option[:2], default=(0, 0, ","))
    if known:
        names, skip = _names(lines[-first], separator), 1 - first
    else:
        names, skip = [], 0
    if not known or lines[-first].lstrip().startswith("#"):  # A comment need not be written as the rows are.
        row = next((line for k, line in filled[len(filled) // 2 :] if k >= skip and "#" not in line), filled[-1][1])
        separator = max((separator, *SEPARATORS), key=lambda s: _count_numbers(split(row, s)))
    rows = [split(line, separator) for line in lines[skip :: max(1, len(lines) // 100)]]
    width = len(names) or int(np.median([len(row) for row in rows if row] or [0]))
    limits.check_samples(path, 0.8 * (estimate := estimate_lines(path)))
    has_lists = (
        bool(names)
        and re.search(r"\[\s*(np\.\w+\()?[-+]?\.?\d|\(\s*[-+]?\d[^()\n]*, ", "\n".join(lines[skip:])) is not None
    )
    return Layout(names, separator, decimal_mark(itertools.chain(*rows)), skip, width, estimate, has_lists)


def estimate_lines(path: Path) -> int:
    """From the file's size. A gzip stream does not tell its own, so its lines are counted, up to the limits."""
    with open_text(path) as file:
        if not isinstance(file.buffer, gzip.GzipFile):
            unit = 4 if "32" in file.encoding else 2 if "16" in file.encoding else 1
            # Early rows may be short, as in a log whose joints start late, so the estimate leans on the longer ones.
            usual = np.percentile([len(line) for line in _read(file, limits.MAX_LINE).split("\n")], 90)
            return int(path.stat().st_size / unit / (usual + 1))
        count = size = 0
        with contextlib.suppress(EOFError, zlib.error):
            while count <= 1.25 * limits.MAX_SAMPLES and (block := file.buffer.read(2**20)):
                count, size = count + block.count(b"\n"), size + len(block)
                limits.check_bytes(path, size, limits.MAX_TEXT_BYTES)
    limits.check_samples(path, count)
    return count


def lines_of(path: Path, note: Note = lambda kind, where: None) -> Iterator[str]:
    return (line for _, text in _blocks(path, 0, note) for line in io.StringIO(text))


def read_columns(
    path: Path, layout: Layout, columns: Mapping[int, int], width: int, progress: bool = False
) -> tuple[np.ndarray, dict[int, np.ndarray], list[str]]:
    """Read the file's column `columns[k]` into column k of a table, or for k ≥ `width` into an array of its own.

    Returns the table, those arrays, and warnings. Rows that hold none of the columns are left out.
    """
    blocks = Blocks(path, layout, list(columns.values()))
    return *gather(path, blocks, list(columns), width, layout.rows, progress), blocks.warnings()


def gather(
    path: Path, blocks: Iterable[np.ndarray], targets: list[int], width: int, rows: int, progress: bool
) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """Join blocks, whose columns go to `targets`, as `read_columns` does. `rows` is an estimate."""
    limits.check_samples(path, 0.8 * rows)
    table, count = np.empty((rows + rows // 4 + 1, width)), 0  # Spare rows take no memory, and growing may copy.
    inside = [k for k, target in enumerate(targets) if target < width]
    extras: dict[int, list[np.ndarray]] = {target: [] for target in targets if target >= width}
    with progress_bar("reading", rows, "rows", progress) as bar:
        for block in blocks:
            values = block[~np.isnan(block).all(axis=1)] if np.isnan(block[:, 0]).any() else block
            if (end := count + len(values)) > len(table):
                limits.check_samples(path, end)
                table.resize((end + end // 8, width), refcheck=False)
            if targets[:width] == list(range(width)):
                table[count:end] = values[:, :width]
            else:
                table[count:end] = np.nan
                table[count:end, [targets[k] for k in inside]] = values[:, inside]
            for target, parts in extras.items():
                parts.append(values[:, targets.index(target)].astype(float))
            bar.total, count = max(bar.total, end), end
            bar.update(len(values))
        bar.total = count
    limits.check_samples(path, count)
    if not count:
        notes = blocks.warnings() if isinstance(blocks, Blocks) else []
        raise InputError(f"{path} has no rows of numbers" + "".join(f"; {note}" for note in notes))
    table.resize((count, width), refcheck=False)
    return table, {target: np.concatenate(parts) for target, parts in extras.items()}


def _names(line: str, separator: str) -> list[str]:
    """A header may be a comment, and a unit in brackets stays with its name."""
    line = line.lstrip().lstrip("#%").lstrip() if line.lstrip().startswith(("#", "%")) else line
    return [name.strip() for name in split(re.sub(r" +(?=[(\[])", "", line) if separator == " " else line, separator)]


def _has_words(line: str) -> bool:
    return any(letter.isalpha() and letter not in "eEnNaA" for letter in line[:2000])


def _count_numbers(cells: list[str]) -> int:
    return sum(parse_number(cell.replace(",", ".")) is not None for cell in cells)


def _read(file: io.TextIOWrapper, size: int) -> str:
    """A gzip stream that was cut short just ends."""
    parts = []
    try:
        while size > 0 and (part := file.read(min(size, 65536))):
            parts.append(part)
            size -= len(part)
    except (EOFError, zlib.error):
        pass
    return "".join(parts)


def _blocks(path: Path, skip: int, note: Note) -> Iterator[tuple[int, str]]:
    """Whole lines, with the number of the first. Only the file's last block can lack its line ending.

    The NUL bytes that a crash leaves are taken out, and a line that is too long for a sample is left empty.
    """
    with open_text(path) as file:
        for _ in range(skip):
            file.readline(limits.MAX_LINE)
        line, rest, skipping, filled = skip + 1, "", False, 0
        while text := _read(file, limits.MAX_LINE):
            if "\0" in text and (place := text.find("\0" * 16)) >= 0:
                if filled != (filled := line + text.count("\n", 0, place)):
                    note("{} blocks of NUL bytes, as a crash leaves, were passed over", str(filled))
                text = text.replace("\0", "")
            if not skipping and len(rest) + _first_line_length(text) > limits.MAX_LINE:
                note(f"{{}} lines have over {limits.MAX_LINE:,} characters, and were left out", str(line))
                rest, skipping = "", True
            if skipping:
                text, skipping = "".join(text.partition("\n")[1:]), "\n" not in text
            whole, ending, rest = (rest + text).rpartition("\n")
            yield line, whole + ending
            line += whole.count("\n") + len(ending)
        yield line, rest


def _first_line_length(text: str) -> int:
    return end if (end := text.find("\n")) >= 0 else len(text)


class Blocks(Damage):
    """Some columns of a file, a block at a time. Arrow reads a clean block, and any other is read cell by cell."""

    def __init__(self, path: Path, layout: Layout, sources: list[int]) -> None:
        super().__init__()
        self.path, self.layout, self.sources = path, layout, sources

    def __iter__(self) -> Iterator[np.ndarray]:
        import pyarrow as pa

        for first_line, text in _blocks(self.path, self.layout.skip, self.note):
            yield self.parse(text, first_line)
        pa.default_memory_pool().release_unused()

    def parse(self, text: str, first_line: int) -> np.ndarray:
        values = self._quickly(text) if text.endswith("\n") else None
        if values is None:
            rows = (self._row(line, first_line + k, "\n" in text) for k, line in enumerate(text.split("\n")))
            values = np.array([row for row in rows if row], dtype=float).reshape(-1, len(self.sources))
        return values

    def _quickly(self, text: str) -> np.ndarray | None:
        import pyarrow as pa
        from pyarrow import csv as arrow

        wanted, data = [str(source) for source in self.sources], text.encode()
        names = [str(k) for k in range(self.layout.width)]
        try:
            table = arrow.read_csv(
                pa.BufferReader(data),
                arrow.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
                arrow.ParseOptions(delimiter=self.layout.separator),
                arrow.ConvertOptions(
                    column_types=dict.fromkeys(wanted, pa.float64()),
                    include_columns=list(dict.fromkeys(wanted)),
                    decimal_point=self.layout.decimal,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if '"' in text and table.num_rows != text.count("\n"):  # A stray quote has swallowed lines.
            return None
        if not table.num_rows:
            return np.empty((0, len(wanted)))
        # Not by `to_numpy`, which loads pandas wherever that is installed.
        batches = table.select(wanted).to_batches()
        return np.concatenate([batch.to_tensor(null_to_nan=True).to_numpy() for batch in batches if len(batch)])

    def _row(self, line: str, number: int, ended: bool) -> list[float] | None:
        layout, cells = self.layout, split(line, self.layout.separator)
        if line.lstrip().startswith("#") or not line.strip(f" \t\0\x1a{layout.separator}"):
            return None
        values = [parse_number(cells[k], layout.decimal) if k < len(cells) else math.nan for k in self.sources]
        if all(value is None or math.isnan(value) for value in values):
            return None  # A title, a row of units or the header again.
        if not ended and len(cells) < layout.width:
            self.note("the file is cut short: its last row is incomplete, and was left out", str(number))
        elif any(cell.strip() for cell in cells[layout.width :]):
            self.note("{} rows have more cells than the header, and were left out", str(number))
        else:
            if len(cells) <= max(self.sources):
                self.note("{} rows have fewer cells than the header; the rest were read as empty", str(number))
            for source in (source for source, value in zip(self.sources, values, strict=True) if value is None):
                self.note("{} cells are not numbers, and were read as empty", f"{number}: {cells[source][:30]!r}")
            return [math.nan if value is None else value for value in values]
        return None
