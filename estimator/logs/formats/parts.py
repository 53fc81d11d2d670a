"""A long live recording: `log.csv` has its last minutes, and `log.parts/` all before, as Parquet."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from estimator.errors import InputError
from estimator.logs.formats.columns import LIVE_COLUMN
from estimator.logs.formats.csv_log import read_csv
from estimator.logs.formats.table import lines_of
from estimator.robot.choice import RECORDED_AS_REAL
from estimator.sample import Log
from estimator.sample.reading import COLUMNS, QUAT_COLUMNS

FORMAT = {b"live_log_format": b"3"}
READABLE = (b"2", b"3")
"""Format 2 has no attitude."""


def folder_of(path: Path) -> Path:
    return path.with_suffix(".parts")


def parts_of(path: Path) -> list[Path]:
    """Oldest first. None for any other log."""
    if path.suffix != ".csv" or not folder_of(path).is_dir():
        return []
    return sorted(folder_of(path).glob("[0-9]*.parquet"))


def count_rows(parts: list[Path]) -> int:
    return sum(_open(part).metadata.num_rows for part in parts)


def each_part(path: Path) -> Iterator[Log]:
    """The parts and then the CSV file, less any rows that it shares with the last part, as after a power cut."""
    end = -np.inf
    for part in parts_of(path):
        try:
            table = _open(part).read([LIVE_COLUMN, *COLUMNS, *QUAT_COLUMNS])
        except (OSError, ValueError) as error:
            raise InputError(f"{part} is damaged ({error}); move it away to read the rest") from None
        rows = np.column_stack([column.to_numpy() for column in table.columns])
        end = rows[-1, 1]
        yield Log(rows[:, 1:], source=path.name, hardware=RECORDED_AS_REAL if rows[0, 0] else "", live=True)
    if len([line for _, line in zip(range(3), lines_of(path), strict=False)]) == 3:
        last = read_csv(path, {}, False)[0]
        if len(last := last[last.t > end]):
            yield last


def read_parts(path: Path) -> Log:
    logs = list(each_part(path))
    quats = [log.quat_wxyz for log in logs if log.quat_wxyz is not None]
    logs[0].data, logs[0].warnings = np.concatenate([log.data for log in logs]), logs[-1].warnings
    logs[0].quat_wxyz = np.concatenate(quats) if len(quats) == len(logs) else None
    return logs[0]


def _open(part: Path) -> Any:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(part)
    except (OSError, ValueError) as error:
        raise InputError(f"{part} is damaged ({error}); move it away to read the rest") from None
    if (file.schema_arrow.metadata or {}).get(b"live_log_format") not in READABLE:
        raise InputError(f"{part} is no part of a live recording in format 2 or 3; a later release may have written it")
    return file
