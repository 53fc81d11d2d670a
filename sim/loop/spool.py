"""The last rows of a run of any length, on disk, so that its memory does not grow."""

import tempfile
import warnings
from pathlib import Path

import numpy as np

from sim.clock import RATE


class Spool:
    """A ring in a file that has no name, so that nothing is left behind."""

    def __init__(self, folder: Path, dtype: np.dtype, capacity: int) -> None:
        self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
        self._dtype, self._capacity, self._next, self._count = dtype, capacity, 0, 0

    def append(self, rows: np.ndarray) -> None:
        while len(rows):
            part = rows[: self._capacity - self._next]
            try:
                self._file.seek(self._next * self._dtype.itemsize)
                data = memoryview(part.tobytes())
                while data:
                    data = data[self._file.write(data) :]
            except OSError as error:
                if not 0 < self._count < self._capacity:
                    raise
                kept = f"only the last {self._count / RATE:.0f} s of the run are kept"
                warnings.warn(f"{error.strerror}, so {kept}; make room for its files before it ends", stacklevel=2)
                self._capacity, self._next = self._count, 0
                continue
            self._count = max(self._count, self._next + len(part))
            self._next, rows = (self._next + len(part)) % self._capacity, rows[len(part) :]

    def read(self) -> np.ndarray:
        """Once, oldest first. The file's room is then free."""
        rows, newer = np.empty(self._count, self._dtype), self._next % max(self._count, 1)
        with self._file, open(self._file.fileno(), "rb", closefd=False) as file:
            for start, part in ((newer, rows[: self._count - newer]), (0, rows[self._count - newer :])):
                file.seek(start * self._dtype.itemsize)
                file.readinto(part.view(np.uint8).data)
        return rows
