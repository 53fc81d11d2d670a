"""From any file's named columns to a raw log."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from estimator.logs.clock import to_seconds
from estimator.logs.formats.columns import LIVE_COLUMN, TARGETS, joint_aliases, match_columns
from estimator.logs.formats.table import gather
from estimator.logs.hardware import hardware_sign
from estimator.reading import TIME, WIDTH
from estimator.robot import Description
from estimator.sample import Log

Raw = tuple[Log, np.ndarray | None]
"""A log as it was recorded, with its time in seconds, and the robot's tick if the file has it."""


class Assembly:
    def __init__(self, names: list[str], mapping: Mapping[str, str], robot: Description) -> None:
        matched = match_columns(names, mapping, joint_aliases(robot))
        self.targets = [TARGETS.index(target) for target in matched]
        self.sources = list(matched.values())
        """The places in `names` of the columns that are needed."""

    def gather(self, path: Path, blocks: Iterable[np.ndarray], rows: int, progress: bool = False) -> Raw:
        """Each block has those columns. `rows` is an estimate of their total."""
        data, extras = gather(path, blocks, self.targets, WIDTH, rows, progress)
        tick, nanosec, serial = (extras.get(TARGETS.index(name)) for name in ("tick", "nanosec", "serial"))
        log = Log(data, source=str(path))
        if nanosec is not None:
            data[:, TIME] += nanosec / 1e9
        if tick is None or np.isfinite(data[:, TIME]).any():
            data[:, TIME] = to_seconds(data[:, TIME], log.warnings)
        if serial is not None and np.any(serial > 0):
            log.hardware = hardware_sign(log, serial=True)
        if (real := extras.get(TARGETS.index(LIVE_COLUMN))) is not None:
            log.live, log.hardware = True, "it was taken for a real GO2 when it was recorded" * bool(np.any(real > 0))
        return log, tick
