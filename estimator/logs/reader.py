"""From a file to a log that the filter can run on."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from estimator.errors import InputError, unreadable
from estimator.io.concerns import retimed
from estimator.logs.checks import attitude, rate
from estimator.logs.checks.consistency import check_consistency
from estimator.logs.checks.feet import check_feet, follow_legs
from estimator.logs.checks.motors import dead_spans, dead_speeds_at_zero, name_dead_joints
from estimator.logs.checks.units import check_units
from estimator.logs.clock import follow_tick, forward_order
from estimator.logs.formats import format_of
from estimator.logs.formats.arrays import read_npz, read_parquet
from estimator.logs.formats.assembly import Raw
from estimator.logs.formats.bags.bag import is_bag
from estimator.logs.formats.bags.bag_log import read_bag
from estimator.logs.formats.csv_log import read_csv
from estimator.logs.formats.limits import check_samples
from estimator.logs.formats.nested import read_jsonl
from estimator.logs.formats.parts import count_rows, parts_of, read_parts
from estimator.logs.formats.runs import Pick
from estimator.logs.hardware import hardware_sign
from estimator.logs.repairs import repair
from estimator.logs.repairs.bursts import even_out
from estimator.logs.repairs.conventions import PLAIN, Conventions
from estimator.logs.repairs.coverage import note_coverage
from estimator.robot import GO2, Description, RobotSource, load_robot
from estimator.sample import Log


def read_log(
    path: str | os.PathLike[str],
    columns: Mapping[str, str] | None = None,
    topic: str | None = None,
    progress: bool = False,
    robot: RobotSource = "go2",
    conventions: Conventions | None = None,
) -> Log:
    """Read a recording, and repair what can be repaired; `Log.warnings` says what that was.

    `columns` maps the plain log's column names to the file's own, and `topic` picks among a bag's. `robot` gives the
    joints' names and the geometry that the checks use. `conventions` states the file's axes, order and clock.
    Raises `InputError`, naming the cause, for a file that cannot be used.
    """
    path, robot = Path(path), load_robot(robot)
    try:
        if not path.exists():
            raise InputError(f"{path} does not exist")
        log, tick = _read_raw(path, columns or {}, topic, progress, robot, conventions or Conventions())
        mend(log, tick, robot, conventions)
    except OSError as error:
        raise unreadable(path, error) from None
    except MemoryError:
        raise InputError(f"{path} does not fit in memory; split it") from None
    except InputError as error:
        raise InputError(str(error) if str(path.name) in str(error) else f"{path}: {error}") from None
    return log


def _read_raw(
    path: Path, columns: Mapping[str, str], topic: str | None, progress: bool, robot: Description, stated: Conventions
) -> Raw:
    stray = {"--episode": stated.episode, "--environment": stated.environment}
    if is_bag(path):
        _warn_unused(path, "a bag", {"[columns]": columns or None, **stray})
        return read_bag(path, topic, progress, robot, use_mount=not (stated.gyro_axes or stated.acc_axes))
    _warn_unused(path, "not a bag", {"--topic": topic})
    if parts := parts_of(path):
        _warn_unused(path, "a live recording", {"[columns]": columns or None, **stray})
        check_samples(path, count_rows(parts))
        return read_parts(path), None
    kind, pick = format_of(path), Pick(stated.episode, stated.environment)
    if kind in ("npz", "parquet"):
        return (read_npz if kind == "npz" else read_parquet)(path, columns, robot, pick)
    if kind == "jsonl":
        return read_jsonl(path, columns, robot, progress, pick)
    return read_csv(path, columns, progress, robot, pick)


def _warn_unused(path: Path, kind: str, arguments: Mapping[str, object]) -> None:
    for name, value in arguments.items():
        if value is not None:
            warnings.warn(f"{name} is not used: {path.name} is {kind}", stacklevel=4)


def mend(
    log: Log, tick: np.ndarray | None = None, robot: Description = GO2, conventions: Conventions | None = None
) -> None:
    """Check and repair a log in place. A clean log is left exactly as it is."""
    stated = conventions or Conventions()
    log.hardware = log.hardware or ("" if log.live else hardware_sign(log))
    stamps = _onto_the_robots_clock(log, tick, stated)
    attitude.keep_known(log)
    stated.apply(log, robot)
    attitude.stand_in(log, missing := attitude.missing_sensors(log))
    if "gyro" in missing:  # There are no axes to search.
        stated = replace(stated, gyro_axes="x y z", acc_axes=stated.acc_axes or "x y z")
    check_units(log)  # Before the spikes go, or readings in degrees would go with them.
    if np.isnan(log.gyro[:, 0]).any():  # Another topic's rows are empty.
        repair.keep_rows(log, np.flatnonzero(~np.isnan(log.data[:, 1:]).all(axis=1)))
    repair.keep_rows(log, forward_order(log.t, log.warnings))
    if not log.live:
        repair.drop_duplicates(log)
        repair.drop_repeats(log)
        repair.drop_frozen(log)
        blanked = repair.remove_spikes(log, robot)
        check_units(log)  # Again, on what is left.
        repair.fill_holes(log, blanked)
    if len(log) < 2 or log.t[-1] == log.t[0]:
        raise InputError("the log has fewer than two usable samples")
    with dead_speeds_at_zero(log, dead := dead_spans(log)):
        if stated.check:
            rate.check_speeds(log)
        if not log.live:
            even_out(log)
        if stated.check:
            rate.check_rate(log)
    order = PLAIN
    if stated.check:
        order = check_consistency(log, robot, stated, dead)
        if not log.live:
            attitude.check_attitude(log, missing)
        if "gyro" in missing:
            log.verdicts[:] = [verdict for verdict in log.verdicts if not verdict.startswith("IMU axes")]
    note_coverage(log)
    attitude.take_out(log, missing)
    follow_legs(log, stated.order(robot) if order == PLAIN else order, robot)
    dead_legs = name_dead_joints(log) if dead else set()  # Sought again, since the columns may have moved.
    if not log.live:
        check_feet(log, robot, dead_legs)
    if stamps:
        log.clock = log.t.copy()
        log.t[:] = np.interp(log.clock, *stamps)
        since = log.clock - log.clock[0], log.t - log.t[0]
        log.warnings[:] = [retimed(text, lambda t: float(np.interp(t, *since))) for text in log.warnings]


def _onto_the_robots_clock(
    log: Log, tick: np.ndarray | None, stated: Conventions
) -> tuple[np.ndarray, np.ndarray] | None:
    """Where that runs at another rate than the stamps, returns its times and theirs, so that they can be put back."""
    stamps, clock = log.t.copy(), None
    if stated.clock_rate is not None and np.isfinite(stamps).any():
        clock = (stamps - np.nanmin(stamps)) * stated.clock_rate
    elif tick is not None and (clock := rate.tick_runs_apart(log, tick)) is not None:
        log.warnings.append(
            f"the robot's clock runs at {np.ptp(clock) / np.ptp(stamps):.2f} of the stamps', as a simulator's may; "
            "the filter runs on the tick, which the joints' speeds fit, and the results keep the stamps"
        )
    elif tick is not None:
        log.t[:] = follow_tick(log.t, tick, log.warnings)
    if clock is None:
        return None
    log.t[:] = clock
    times, first = np.unique(clock[np.isfinite(clock)], return_index=True)
    return times, stamps[np.isfinite(clock)][first]
