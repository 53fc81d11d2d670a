"""Logs in npz and Parquet files, whose columns may hold an array for each sample."""

import contextlib
import math
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from estimator.errors import InputError
from estimator.logs.formats import SAVE_AS_NPZ, limits
from estimator.logs.formats.assembly import Assembly, Raw
from estimator.logs.formats.cells import parse_number
from estimator.logs.formats.columns import ANGLES, could_be_read, joint_aliases, recognise
from estimator.logs.formats.runs import EVERYTHING, Pick, choose_environment
from estimator.robot import Description
from estimator.sample.reading import COLUMNS, FURTHER_COLUMNS, QUAT_COLUMNS, WIDTH, WIDTHS

BATCH = 20_000
WIDEST = 256
"""Numbers for each sample. A wider array is an image or a scan, and is not read."""
_PLAIN_SHAPES = [(width,) for width in WIDTHS]


Wanted = Callable[[str], bool]


def read_npz(path: Path, mapping: Mapping[str, str], robot: Description, pick: Pick = EVERYTHING) -> Raw:
    try:
        arrays, lists = _npz_arrays(path, partial(could_be_read, mapping=mapping, aliases=joint_aliases(robot)))
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path} is cut short or damaged: {error}") from None
    arrays, pick = _one_environment(arrays, pick)
    columns = dict(column for item in arrays.items() for column in _spread(*item))
    meanings = {name: (recognise(name) or ("",))[0] for name in columns}
    lengths = {len(columns[name]) for name in columns if meanings[name] not in (*QUAT_COLUMNS, *ANGLES)}
    # An attitude at another rate is left out.
    columns = {name: column for name, column in columns.items() if len(column) in lengths}
    assembly = Assembly(list(columns), mapping, robot, pick, lists)
    used = [list(columns.items())[source] for source in assembly.sources]
    if odd := [f"{name} has {len(column)}" for name, column in used if len(column) != len(used[0][1])]:
        raise InputError(f"{used[0][0]} has {len(used[0][1])} samples, but {odd[0]}; fill what is missing with NaN")
    blocks = (np.column_stack([c[k : k + BATCH] for _, c in used]) for k in range(0, len(used[0][1]), BATCH))
    return assembly.gather(path, blocks, len(used[0][1]))


def _npz_arrays(path: Path, wanted: Wanted) -> tuple[dict[str, np.ndarray], dict[str, int]]:
    """The arrays that stand for something, and how many numbers each of the others has for a sample."""
    arrays, objects, lists = {}, [], {}
    if not zipfile.is_zipfile(path):
        with path.open("rb") as file:
            if _header(file)[1].hasobject:
                objects.append("its array")
        arrays = {} if objects else {"data": np.load(path, mmap_mode="r")}
    else:
        with zipfile.ZipFile(path) as archive:
            members = [name for name in archive.namelist() if name.endswith(".npy")]
            for member in members:
                with archive.open(member) as entry:
                    (shape, dtype), name = _header(entry), member[:-4]
                    if dtype.hasobject:
                        objects.append(name)
                    plain = shape[1:] in _PLAIN_SHAPES and len(members) == 1
                    if shape and not dtype.hasobject and (plain or any(map(wanted, dtype.names or [name]))):
                        limits.check_samples(path, max(shape[0], math.prod(shape) * dtype.itemsize / (8 * WIDTH)))
                        entry.seek(0)
                        arrays[name] = np.lib.format.read_array(entry, allow_pickle=False)
                    elif len(shape) > 1:
                        lists[name] = math.prod(shape[1:])
    if objects and len(arrays) < 4:
        raise InputError(
            f"{path} holds pickled objects ({', '.join(objects)}), which are never loaded; call {SAVE_AS_NPZ}"
        )
    if len(arrays) == 1 and (only := next(iter(arrays.values()))).shape[1:] in _PLAIN_SHAPES:
        return dict(zip((*COLUMNS, *FURTHER_COLUMNS), only.T, strict=False)), lists
    return {f or name: a[f] if f else a for name, a in arrays.items() for f in a.dtype.names or [""]}, lists


def _one_environment(arrays: dict[str, np.ndarray], pick: Pick) -> tuple[dict[str, np.ndarray], Pick]:
    """From a batched simulator's arrays, shaped (samples, environments, …) or (environments, samples, …)."""
    meanings = {(recognise(name) or recognise(f"{name}.0") or ("",))[0]: name for name in arrays}
    if (name := meanings.get("q_0")) is None or (q := arrays[name]).ndim != 3 or q.shape[2] < 12:
        return arrays, pick
    t = arrays.get(meanings.get("t", ""), np.zeros(max(q.shape[:2])))
    axis = int(len(t) == len(q) if t.ndim == 1 else q.shape[0] > q.shape[1])
    chosen = choose_environment(q.shape[axis], pick, f"{name} has the shape {q.shape}") if q.shape[axis] > 1 else 0
    taken = {key: a.take(chosen, axis) if a.shape[:2] == q.shape[:2] else a for key, a in arrays.items()}
    return taken, pick._replace(environment=None)


def _header(file: Any) -> tuple[tuple[int, ...], np.dtype]:
    first = np.lib.format.read_magic(file) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0)(file)
    return shape, dtype


def _spread(name: str, array: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    if array.dtype.kind in "mM":
        array = np.where(np.isnat(array), np.nan, array.astype(f"{array.dtype.kind}8[ns]").astype(np.int64) / 1e9)
    if array.dtype.kind in "US" and array.size == len(array):
        array = _from_text(array.astype(str).ravel().tolist())
    if array.shape[1:] == (3, 4) and "force" in name.lower():
        array = array.transpose(0, 2, 1)
    if array.dtype.kind in "fiub" and 0 < array.size <= WIDEST * len(array):
        columns = array.reshape(len(array), -1).T
        yield from ((f"{name}.{k}" if len(columns) > 1 else name, column) for k, column in enumerate(columns))


def _from_text(cells: list[str | None]) -> np.ndarray:
    """Numbers, or ISO dates, that were saved as text."""
    return np.array([parse_number(cell or "") for cell in cells], float)


def read_parquet(path: Path, mapping: Mapping[str, str], robot: Description, pick: Pick = EVERYTHING) -> Raw:
    import pyarrow as pa

    with _open_parquet(path) as file:
        widths: dict[str, int] = {}
        used = _used(file, partial(could_be_read, mapping=mapping, aliases=joint_aliases(robot)))
        first = next(file.iter_batches(BATCH, columns=used), pa.RecordBatch.from_pylist([], file.schema_arrow))
        names = [*_flat_batch(first, widths), *(name for name in ("topic", "value") if name in file.schema.names)]
        assembly = Assembly(names, mapping, robot, pick, _unused_lists(file, used))
        batches = (_flat_batch(batch, widths) for batch in file.iter_batches(BATCH, columns=used))
        blocks = (np.column_stack([flat[names[k]] for k in assembly.sources]) for flat in batches)
        return assembly.gather(path, blocks, file.metadata.num_rows)


def parquet_columns(path: Path, wanted: Wanted) -> dict[str, np.ndarray]:
    """Those whose names are wanted, as numbers."""
    with _open_parquet(path) as file:
        widths: dict[str, int] = {}
        batches = [_flat_batch(batch, widths) for batch in file.iter_batches(BATCH, columns=_used(file, wanted))]
    if not batches:
        raise InputError(f"{path} has no rows")
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


@contextlib.contextmanager
def _open_parquet(path: Path) -> Iterator[Any]:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        with parquet.ParquetFile(path) as file:
            limits.check_samples(path, file.metadata.num_rows)
            yield file
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        raise InputError(f"{path} is a Parquet file that is cut short or damaged: {error}") from None


def _used(file: Any, wanted: Wanted) -> list[str]:
    return [field.name for field in file.schema_arrow if any(map(wanted, _leaves(field.name, field.type)))]


def _is_list(kind: Any) -> bool:
    from pyarrow import types

    return types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind)


def _leaves(name: str, kind: Any) -> Iterator[str]:
    """The names that a column's first numbers would get."""
    from pyarrow import types

    if types.is_struct(kind):
        for field in kind:
            yield from _leaves(f"{name}.{field.name}", field.type)
    elif _is_list(kind) and types.is_struct(kind.value_type):
        yield from _leaves(f"{name}.0", kind.value_type)
    else:
        yield name


def _unused_lists(file: Any, used: list[str]) -> dict[str, int]:
    """Their mean lengths, from the file's own counts, since even one row of such a list may be huge."""
    group = file.metadata.row_group(0) if file.metadata.num_rows else None
    chunks = [group.column(k) for k in range(group.num_columns)] if group else []
    return {
        field.name: round(chunk.num_values / group.num_rows)
        for field in file.schema_arrow
        for chunk in chunks
        if group
        and field.name not in used
        and _is_list(field.type)
        and chunk.path_in_schema.startswith(f"{field.name}.")
    }


def _flat_batch(batch: Any, widths: dict[str, int]) -> dict[str, np.ndarray]:
    return dict(item for pair in zip(batch.schema.names, batch.columns, strict=True) for item in _flat(*pair, widths))


def _flat(name: str, column: Any, widths: dict[str, int]) -> Iterator[tuple[str, np.ndarray]]:
    """A column of lists or structs as columns of numbers. `widths` keeps each list's length from the first batch."""
    import pyarrow as pa
    from pyarrow import compute

    kind = column.type
    if pa.types.is_struct(kind):
        for field, inner in zip(kind, column.flatten(), strict=True):
            yield from _flat(f"{name}.{field.name}", inner, widths)
    elif _is_list(kind):
        lengths = compute.list_value_length(column).fill_null(0).to_numpy()
        starts, values = np.cumsum(lengths) - lengths, column.flatten()
        width = widths.setdefault(name, int(lengths.max(initial=0)))
        if width > WIDEST:
            raise InputError(f"{name} has {width} numbers for each sample; keep one robot's, and save it again")
        items = (values.take(pa.array(starts + k, mask=lengths != width)) for k in range(width))
        inner = [pair for k, item in enumerate(items) for pair in _flat(f"{name}.{k}", item, widths)]
        yield from ((f"{name}.{k}", pair[1]) for k, pair in enumerate(inner)) if _is_list(kind.value_type) else inner
    elif pa.types.is_timestamp(kind) or pa.types.is_duration(kind):
        yield from _spread(name, column.to_numpy(zero_copy_only=False))
    elif pa.types.is_string(kind) or pa.types.is_large_string(kind):
        yield name, _from_text(column.to_pylist())
    elif pa.types.is_integer(kind) or pa.types.is_floating(kind) or kind in (pa.null(), pa.bool_()):
        yield name, column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
