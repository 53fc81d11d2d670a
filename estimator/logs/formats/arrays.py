"""Logs in npz and Parquet files, whose columns may hold an array for each sample."""

import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from estimator.errors import InputError
from estimator.logs.formats import SAVE_AS_NPZ, limits
from estimator.logs.formats.assembly import Assembly, Raw
from estimator.reading import COLUMNS, WIDTH
from estimator.robot import Description

BATCH = 20_000
WIDEST = 64
"""Numbers for each sample. A wider array is an image or a scan, and is not read."""


def read_npz(path: Path, mapping: Mapping[str, str], robot: Description) -> Raw:
    try:
        columns = dict(_npz_columns(path))
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path} is cut short or damaged: {error}") from None
    assembly = Assembly(list(columns), mapping, robot)
    used = [list(columns.items())[source] for source in assembly.sources]
    if odd := [f"{name} has {len(column)}" for name, column in used if len(column) != len(used[0][1])]:
        raise InputError(f"{used[0][0]} has {len(used[0][1])} samples, but {odd[0]}; fill what is missing with NaN")
    blocks = (np.column_stack([c[k : k + BATCH] for _, c in used]) for k in range(0, len(used[0][1]), BATCH))
    return assembly.gather(path, blocks, len(used[0][1]))


def _npz_columns(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    arrays, objects = {}, []
    if not zipfile.is_zipfile(path):
        with path.open("rb") as file:
            objects += ["its array"] * _header(file)[1].hasobject
        arrays = {} if objects else {"data": np.load(path, mmap_mode="r")}
    else:
        with zipfile.ZipFile(path) as archive:
            for member in (name for name in archive.namelist() if name.endswith(".npy")):
                with archive.open(member) as entry:
                    shape, dtype = _header(entry)
                    objects += [member[:-4]] * dtype.hasobject
                    if shape and not dtype.hasobject and np.prod(shape[1:], dtype=float) <= WIDEST:
                        limits.check_samples(path, shape[0])
                        entry.seek(0)
                        arrays[member[:-4]] = np.lib.format.read_array(entry, allow_pickle=False)
    if objects and len(arrays) < 4:
        raise InputError(
            f"{path} holds pickled objects ({', '.join(objects)}), which are never loaded; call {SAVE_AS_NPZ}"
        )
    for name, array in arrays.items():
        if array.shape[1:] == (WIDTH,) and len(arrays) == 1:
            yield from zip(COLUMNS, array.T, strict=True)
        else:
            for field in array.dtype.names or [None]:
                yield from _spread(field or name, array[field] if field else array)


def _header(file: Any) -> tuple[tuple[int, ...], np.dtype]:
    first = np.lib.format.read_magic(file) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0)(file)
    return shape, dtype


def _spread(name: str, array: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    if array.dtype.kind in "mM":
        array = np.where(np.isnat(array), np.nan, array.astype(f"{array.dtype.kind}8[ns]").astype(np.int64) / 1e9)
    if array.dtype.kind in "fiub" and array.size:
        columns = array.reshape(len(array), -1).T
        yield from ((f"{name}.{k}" if len(columns) > 1 else name, column) for k, column in enumerate(columns))


def read_parquet(path: Path, mapping: Mapping[str, str], robot: Description) -> Raw:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        with parquet.ParquetFile(path) as file:
            limits.check_samples(path, file.metadata.num_rows)
            widths: dict[str, int] = {}
            first = next(file.iter_batches(BATCH), pa.RecordBatch.from_pylist([], file.schema_arrow))
            names = list(_flat_batch(first, widths))
            assembly = Assembly(names, mapping, robot)
            batches = (_flat_batch(batch, widths) for batch in file.iter_batches(BATCH))
            blocks = (np.column_stack([flat[names[k]] for k in assembly.sources]) for flat in batches)
            return assembly.gather(path, blocks, file.metadata.num_rows)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        raise InputError(f"{path} is a Parquet file that is cut short or damaged: {error}") from None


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
    elif pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind):
        lengths = compute.list_value_length(column).fill_null(0).to_numpy()
        starts, values = np.cumsum(lengths) - lengths, column.flatten()
        width = widths.setdefault(name, int(lengths.max(initial=0)))
        for k in range(width if width <= WIDEST else 0):
            yield from _flat(f"{name}.{k}", values.take(pa.array(starts + k, mask=lengths != width)), widths)
    elif pa.types.is_timestamp(kind) or pa.types.is_duration(kind):
        yield from _spread(name, column.to_numpy(zero_copy_only=False))
    elif pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_null(kind):
        yield name, column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
