"""A CSV file's readings, as they are."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from estimator.errors import InputError
from estimator.logs.clock import to_seconds
from estimator.logs.columns import TARGETS, count_known, joint_aliases, match_columns
from estimator.logs.table import read_columns, sniff
from estimator.reading import TIME, WIDTH
from estimator.robot import GO2, Description
from estimator.sample import Log


def read_csv(
    path: Path, mapping: Mapping[str, str], progress: bool, robot: Description = GO2
) -> tuple[Log, np.ndarray | None]:
    """The log with its time in seconds, and the robot's tick if the file has it."""
    aliases = joint_aliases(robot)
    layout = sniff(path, lambda names: count_known(names, mapping, aliases))
    if not layout.names:
        raise InputError(
            f"{path} has no header that names columns such as t, gyro_x, acc_x and q_0. "
            "If they have other names, map them under [columns] in --config"
        )
    columns = {
        TARGETS.index(target): source for target, source in match_columns(layout.names, mapping, aliases).items()
    }
    data, extras, warnings = read_columns(path, layout, columns, WIDTH, progress)
    tick, nanosec = extras.get(TARGETS.index("tick")), extras.get(TARGETS.index("nanosec"))
    if nanosec is not None:
        data[:, TIME] += nanosec / 1e9
    if tick is None or np.isfinite(data[:, TIME]).any():
        data[:, TIME] = to_seconds(data[:, TIME], warnings)
    return Log(data, warnings, str(path)), tick
