"""From a file to a log that the filter can run on."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from estimator.errors import InputError, unreadable
from estimator.logs import repair
from estimator.logs.bag import is_bag
from estimator.logs.bag_log import read_bag
from estimator.logs.bursts import even_out
from estimator.logs.clock import follow_tick, forward_order
from estimator.logs.csv_log import read_csv
from estimator.logs.feet import check_feet
from estimator.logs.hardware import hardware_sign
from estimator.logs.units import check_units
from estimator.robot import GO2, Description, RobotSource, load_robot
from estimator.sample import Log


def read_log(
    path: str | os.PathLike[str],
    columns: Mapping[str, str] | None = None,
    topic: str | None = None,
    progress: bool = False,
    robot: RobotSource = "go2",
) -> Log:
    """Read a CSV file or a ROS 2 bag, and repair what can be repaired; `Log.warnings` says what that was.

    `columns` maps the plain log's column names to a CSV's own. `topic` picks one of a bag's LowState topics.
    `robot` gives the joints' names and the geometry that the checks use.
    Raises `InputError`, naming the cause, for a file that cannot be used.
    """
    path, robot = Path(path), load_robot(robot)
    try:
        if not path.exists():
            raise InputError(f"{path} does not exist")
        log, tick = read_bag(path, topic, progress) if is_bag(path) else read_csv(path, columns or {}, progress, robot)
        mend(log, tick, robot)
    except OSError as error:
        raise unreadable(path, error) from None
    except InputError as error:
        raise InputError(str(error) if str(path.name) in str(error) else f"{path}: {error}") from None
    return log


def mend(log: Log, tick: np.ndarray | None = None, robot: Description = GO2) -> None:
    """Check and repair a log in place. A clean log is left exactly as it is."""
    log.hardware = log.hardware or hardware_sign(log)
    if tick is not None:
        log.t[:] = follow_tick(log.t, tick, log.warnings)
    check_units(log)  # Before the spikes go, or readings in degrees would go with them.
    repair.keep_rows(log, np.flatnonzero(~np.isnan(log.data[:, 1:]).all(axis=1)))  # Another topic's rows.
    repair.keep_rows(log, forward_order(log.t, log.warnings))
    repair.drop_duplicates(log)
    repair.remove_spikes(log, robot)
    check_units(log)  # Again, on what is left.
    repair.fill_holes(log)
    if len(log) < 2 or log.t[-1] == log.t[0]:
        raise InputError("the log has fewer than two usable samples")
    even_out(log)
    repair.note_coverage(log)
    check_feet(log, robot)
