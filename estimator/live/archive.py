"""The finished parts of a live recording: packed without loss, and kept within a size."""

import contextlib
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from estimator.logs.formats.columns import LIVE_COLUMN
from estimator.logs.formats.parts import FORMAT, folder_of, parts_of
from estimator.sample.reading import COLUMNS, QUAT_COLUMNS

PART_ROWS, GROUP_ROWS = 300_000, 2_000
"""Ten minutes at 500 Hz, packed a little at a time so that no step is long."""
RECORDED = (*COLUMNS, LIVE_COLUMN, *QUAT_COLUMNS)
SCHEMA = pa.schema([("t", pa.float64()), *((name, pa.float32()) for name in RECORDED[1:])], FORMAT)
"""A `LowState` has 32-bit readings."""


class Archive:
    """Packs the same rows that go to the CSV file at `path`, which can start afresh whenever a part is finished."""

    def __init__(self, path: Path, max_size: float) -> None:
        self.path, self.max_size, self._partial = path, max_size, path.with_name(f".{path.stem}.packing")
        self._writer: Any = None
        self._rows, self._count, self._number = list[np.ndarray](), 0, 0
        self._sound, self._trimmed = True, False

    def add(self, rows: np.ndarray, csv_size: int) -> bool:
        """True when all rows so far are safe in parts. After a failed write they stay in the CSV file for good."""
        if not self._sound:
            return False
        self._rows.append(rows)
        self._count += len(rows)
        full = self._count >= PART_ROWS or csv_size > self.max_size / 4
        try:
            if full or sum(map(len, self._rows)) >= GROUP_ROWS:
                self._pack()
            if full:
                self._finish(room=csv_size * 1.3)
        except OSError as error:
            warnings.warn(f"cannot pack {self.path} into parts ({error}), so it grows as one file", stacklevel=1)
            self._sound = False
            self.close()
        return full and self._sound

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._writer.close() if self._writer else None
        self._writer = None
        self._partial.unlink(missing_ok=True)

    def _pack(self) -> None:
        columns, self._rows = np.concatenate(self._rows).T, []
        self._writer = self._writer or parquet.ParquetWriter(
            self._partial, SCHEMA, compression="zstd", use_dictionary=False, write_statistics=False
        )
        arrays = [column.astype(np.float32 if k else float) for k, column in enumerate(columns)]
        self._writer.write_table(pa.table(arrays, schema=SCHEMA))

    def _finish(self, room: float) -> None:
        """`room` is left for the next part, while it is text."""
        self._writer.close()
        with self._partial.open("rb+") as file:
            os.fsync(file.fileno())
        self._writer, self._count, self._number = None, 0, self._number + 1
        folder_of(self.path).mkdir(exist_ok=True)
        self._partial.replace(folder_of(self.path) / f"{self._number:06d}.parquet")
        sizes = {part: part.stat().st_size for part in parts_of(self.path)}
        for oldest in list(sizes)[:-1]:
            if sum(sizes.values()) + room > self.max_size:
                if not self._trimmed:
                    warnings.warn("the recording has reached --max-size; its oldest parts now make room", stacklevel=1)
                self._trimmed = True
                oldest.unlink()
                del sizes[oldest]
