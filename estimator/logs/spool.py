"""Keep a long log on disk while it is filtered, so that it and its trajectory are never both in memory."""

import mmap
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from estimator.sample import Log

PART = 20_000
"""Samples."""
CAN_RELEASE = hasattr(mmap, "MADV_DONTNEED")


def has_joints(log: Log) -> np.ndarray:
    """For each sample. A log that waits on disk is not left in memory."""
    found, file = np.empty(len(log), bool), log.data.base
    for first in range(0, len(log), PART):
        found[first : first + PART] = np.isfinite(log.q[first : first + PART, 0])
        if isinstance(log.data, np.memmap) and log.data.mode == "r" and isinstance(file, mmap.mmap) and CAN_RELEASE:
            file.madvise(mmap.MADV_DONTNEED)
    return found


class Spool:
    """Moves `log.data` to a nameless file in `folder`. The log stays whole, as a read-only map of that file."""

    def __init__(self, log: Log, folder: Path) -> None:
        self.log, self._file = log, tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        try:
            self._file.write(np.ascontiguousarray(log.data).data)
            self._file.flush()
        except OSError as error:
            error.filename = f"a working copy of the log in {folder}"
            raise
        log.data = np.memmap(self._file, float, "r", shape=log.data.shape)

    def parts(self) -> Iterator[Log]:
        """Once through. They are read from the file, since pages that are read through the map stay in memory."""
        with self._file as file:
            file.seek(0)
            for first in range(0, len(self.log), PART):
                part = self.log[first : first + PART]
                yield replace(part, data=np.fromfile(file, float, part.data.size).reshape(part.data.shape))
