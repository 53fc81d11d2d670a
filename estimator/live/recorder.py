"""Write the live readings to a plain log as they come, on a thread of its own."""

import contextlib
import io
import itertools
import os
import threading
import warnings
from collections import deque
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from estimator.live.archive import RECORDED, Archive
from estimator.logs.formats.parts import folder_of
from estimator.sample.reading import QUAT, WIDTH

PERIOD = 0.25
"""s between writes."""
BACKLOG = 60_000
"""Rows that may wait for a slow disk. Older ones are dropped."""
MAX_SIZE = 10e9
"""Bytes. A day at 500 Hz fits, even if it does not compress at all."""


class Recorder:
    """An earlier file is moved aside when the first rows come. A full disk loses rows, and nothing else.

    With `columns`, the rows are not the robot's readings, and stay in one file.
    """

    def __init__(self, path: Path, max_size: float = MAX_SIZE, columns: Sequence[str] = ()) -> None:
        self._header = ",".join(columns or RECORDED).encode() + b"\n"
        self._marked = not columns
        self._archive = Archive(path, max_size) if self._marked and path.suffix == ".csv" else None
        self.path, self.real, self.rows, self.written = path, False, deque[np.ndarray](maxlen=BACKLOG), 0
        self.error = ""
        """Why the last write failed, while it does."""
        self._file: io.FileIO | None = None
        self._size, self._stop = 0, threading.Event()
        _as_text(np.zeros((1, 1)))  # Arrow's first call is slow.
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stop.set()
        self._thread.join()

    def _work(self) -> None:
        while not self._stop.wait(PERIOD):
            self._flush()
        self._flush()
        if self._file:
            self._file.close()
        if self._archive:
            self._archive.close()

    def _flush(self) -> None:
        if not (rows := [self.rows.popleft() for _ in range(len(self.rows))]):
            return
        table = np.array(rows)
        if self._marked:
            quat = table[:, QUAT:] if table.shape[1] > WIDTH else np.zeros((len(rows), 4))
            table = np.column_stack([table[:, :WIDTH], np.full(len(rows), float(self.real)), quat])
        text = (b"" if self._size else self._header) + _as_text(table)
        try:
            file = self._file = self._file or self._open()
            file.seek(self._size)
            while file.tell() < self._size + len(text):
                file.write(text[file.tell() - self._size :])
            self._size, self.written, self.error = file.tell(), self.written + len(rows), ""
            with contextlib.suppress(OSError):
                os.fsync(file.fileno())
            if self._archive and self._archive.add(table, self._size):
                self._size = file.truncate(len(self._header))
        except OSError as error:
            if not self.error:
                warnings.warn(
                    f"cannot write {self.path}: {error.strerror}; the odometry goes on, unrecorded", stacklevel=1
                )
            self.error = error.strerror or "failed"
            with contextlib.suppress(OSError):
                os.truncate(self.path, self._size) if self._file else None

    def _open(self) -> io.FileIO:
        if self.path.is_file() and self.path.stat().st_size:
            set_aside(self.path)
        elif self._archive and folder_of(self.path).is_dir():  # Parts whose CSV file is gone.
            folders = (folder_of(self.path.with_stem(f"{self.path.stem}.{k}")) for k in itertools.count(1))
            folder_of(self.path).rename(next(folder for folder in folders if not folder.exists()))
        return io.FileIO(self.path, "w")


def set_aside(path: Path) -> None:
    """Give an earlier recording, and its parts, the next free number."""
    names = (path.with_stem(f"{path.stem}.{k}") for k in itertools.count(1))
    moved = path.rename(next(name for name in names if not (name.exists() or folder_of(name).exists())))
    if folder_of(path).is_dir():
        folder_of(path).rename(folder_of(moved))
    warnings.warn(f"the earlier {path.name} is now {moved}", stacklevel=1)


def _as_text(rows: np.ndarray) -> bytes:
    """Arrow formats the numbers exactly, and without the GIL."""
    table = pa.table(list(np.ascontiguousarray(rows.T)), names=list(map(str, range(rows.shape[1]))))
    csv.write_csv(table, text := pa.BufferOutputStream(), csv.WriteOptions(include_header=False))
    return text.getvalue().to_pybytes()
