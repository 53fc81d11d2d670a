"""Repairs to a log's rows and values. Each works in place, since an hour of data is 700 MB, and leaves a warning."""

from collections.abc import Mapping

import numpy as np

from estimator.core.refinements.inertial import LONG_STEP
from estimator.io.concerns import Concern
from estimator.logs.clock import typical_period
from estimator.robot import GO2, Description
from estimator.sample import Log, reading
from estimator.sample.reading import CHANNELS

LIMITS = {
    "gyro": (reading.MAX_GYRO, 1.5),
    "acc": (reading.MAX_ACC, 50.0),
    "q": (reading.MAX_Q, 0.1),
    "dq": (reading.MAX_DQ, 20.0),
    "tau": (reading.MAX_TAU, 35.0),
    "foot_force": (reading.MAX_FORCE, np.inf),
}
"""For each channel, the largest possible reading, and how far a spike stands out from both of its neighbours."""
PLOTS = dict.fromkeys(LIMITS, "feet") | {"gyro": "attitude", "acc": "velocity"}
"""Where a report shows what became of each channel."""
JOLT = 5.0
"""rad/s from one sample to the next."""
FROZEN = 0.08
"""s. A logger may hold a slow sensor between its readings, but not for this long."""
REPEATED_SHARE = 0.2
"""Of the messages. A robot itself sends a few twice."""
SPIKE_WINDOW = 0.012
"""s. Neighbours further apart than this say nothing about what lies between."""


def _at(log: Log, t: float) -> str:
    """A moment, in the words that the report makes a link of."""
    return f"at {t - log.t[0]:.1f} s"


def keep_rows(log: Log, rows: np.ndarray) -> None:
    if len(rows) != len(log) or np.any(np.diff(rows) != 1):
        for column in log.data.T:
            column[: len(rows)] = column[rows]
        vars(log).update({name: values[rows] for name, values in log.further().items()})
        log.data = log.data[: len(rows)]


def _repeated(log: Log, suspects: np.ndarray) -> np.ndarray:
    """Of these rows, those whose next row has the very same readings."""
    for column in log.data.T[1:]:
        a, b = column[suspects], column[suspects + 1]
        suspects = suspects[(a == b) | (np.isnan(a) & np.isnan(b))]
    return suspects


def drop_duplicates(log: Log) -> None:
    if len(same := _repeated(log, np.flatnonzero(np.diff(log.t) == 0))):
        log.warnings.append(
            f"{len(same)} rows are exact duplicates, and were left out, the first {_at(log, log.t[same[0]])}"
        )
        keep_rows(log, np.delete(np.arange(len(log)), same + 1))


def drop_repeats(log: Log) -> None:
    """A logger on a timer of its own writes its latest message again, under a new stamp, until the next one comes."""
    fresh = np.delete(np.arange(len(log)), _repeated(log, np.flatnonzero(np.diff(log.gyro[:, 0]) == 0)) + 1)
    if len(fresh) > 20 and np.mean(np.diff(fresh) > 1) > REPEATED_SHARE:
        log.warnings.append(
            f"each message is repeated under new stamps, {np.median(np.diff(fresh[::10])) / 10:.2g} times in all, so "
            f"the true rate is {1 / typical_period(log.t[fresh]):.0f} Hz, not {1 / typical_period(log.t):.0f}. The "
            "repeats were left out"
        )
        keep_rows(log, fresh)


def constant_runs(rows: np.ndarray, leading: np.ndarray, *others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last of each run of these rows in which no column changes. A NaN in the `others` does not."""
    repeats = np.flatnonzero(np.diff(leading[rows]) == 0)
    for column in others:
        repeats = repeats[~(np.abs(column[rows[repeats]] - column[rows[repeats + 1]]) > 0)]
    edges = np.flatnonzero(np.diff(repeats, prepend=-2, append=len(rows) + 2) > 1)
    return rows[repeats[edges[:-1]]], rows[repeats[edges[1:] - 1] + 1]


def drop_frozen(log: Log) -> None:
    """A logger that writes its last message again and again, while the robot moves, hides a gap."""
    dq = np.abs(log.dq[:, 1]) + np.abs(log.dq[:, 4])
    for name, span in (("IMU", slice(reading.GYRO, reading.Q)), ("joints", slice(reading.Q, reading.FOOT_FORCE))):
        rows = np.flatnonzero(np.isfinite(log.data[:, span.start]))
        first, last = constant_runs(rows, *log.data.T[span])
        if not len(first):
            continue
        frozen, after = np.zeros(len(log), bool), (last + 1).clip(max=len(log) - 1)
        long = log.t[last] - log.t[first] > max(FROZEN, 3 * np.median(log.t[last] - log.t[first]) * (len(first) > 20))
        for start, end, beyond in zip(first[long], last[long], after[long], strict=True):
            jumps = np.abs(log.q[beyond] - log.q[start]).max() > 0.05
            if jumps or np.any(dq[start : end + 1] > 1.0) or np.abs(log.gyro[start]).max() > 0.2:
                frozen[start + 1 : end + 1] = True
        if frozen.any():
            seconds = np.diff(log.t, prepend=log.t[0])[frozen].sum()
            log.warnings.append(
                f"the readings of the {name} are frozen for {seconds:.2f} s in all, first "
                f"{_at(log, log.t[frozen.argmax()])}. The logger repeats itself; that is treated as a gap"
            )
            if name == "IMU":
                keep_rows(log, np.flatnonzero(~frozen))
                dq = dq[~frozen]
            else:
                log.data[frozen, span] = np.nan


def remove_spikes(log: Log, robot: Description = GO2) -> dict[str, int]:
    """Blank impossible values and lone spikes. Returns how many, for each channel."""
    t, counts, (largest, steepest) = np.array(log.t), {}, _largest_values_and_steps(log)
    scales = {"tau": robot.force_scale * robot.length_scale, "foot_force": robot.force_scale}
    for channel, sizes in LIMITS.items():
        limit, jump = (scales.get(channel, 1.0) * size for size in sizes)
        count, first = 0, np.inf
        is_calm = (largest <= limit) & (steepest <= jump)
        for column in (log.data[:, k] for k in range(reading.WIDTH)[CHANNELS[channel]] if not is_calm[k]):
            values = np.array(column)
            impossible, rows = np.abs(values) > limit, np.flatnonzero(np.abs(values) <= limit)
            steps = np.diff(values[rows])
            k = np.flatnonzero(np.abs(steps[:-1]) > jump)
            lone = (np.abs(steps[k] + steps[k + 1]) < 0.3 * np.abs(steps[k])) & (
                t[rows[k + 2]] - t[rows[k]] < SPIKE_WINDOW
            )
            if channel in ("gyro", "acc"):
                lone &= ~_jolted(log, rows[k], rows[k + 1], rows[k + 2])
            column[rows[k[lone] + 1]] = np.nan
            column[impossible] = np.nan
            count += lone.sum() + impossible.sum()
            first = min([first, *t[rows[k[lone] + 1]][:1], *t[impossible][:1]])
        counts[channel] = int(count)
        if count:
            text = f"{count} spikes or impossible values in {channel} were removed, the first {_at(log, first)}"
            log.warnings.append(Concern(text, PLOTS[channel]))
    return counts


def _largest_values_and_steps(log: Log) -> np.ndarray:
    """Of each column, or NaN if it has a hole. One pass over the rows is far quicker than one for each column."""
    most = np.zeros((2, reading.WIDTH))
    with np.errstate(invalid="ignore", over="ignore"):
        for first in range(0, len(log), 1000):
            rows = log.data[first : first + 1001]
            most = np.maximum(most, [np.abs(rows).max(axis=0), np.abs(np.diff(rows, axis=0)).max(axis=0, initial=0)])
    return most


def _jolted(log: Log, before: np.ndarray, at: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Whether a joint's speed jumps at these rows, and stays changed. Then the IMU's spike is a true impact."""
    jump, lasting = np.abs(log.dq[at] - log.dq[before]), np.abs(log.dq[after] - log.dq[before])
    return np.any((jump > JOLT) & (lasting > 0.5 * jump), axis=1)


def fill_holes(log: Log, blanked: Mapping[str, int] | None = None) -> None:
    """Interpolate the IMU over short holes, and drop rows in long ones. The filter skips other missing values.

    Holes that `remove_spikes` has `blanked`, and so warned of, get no second warning.
    """
    if not np.isnan(log.data.min(initial=0)):
        return
    t, keep = np.array(log.t), np.ones(len(log), bool)
    for channel, span in CHANNELS.items():
        missing = np.isnan(log.data[:, span])
        news = np.count_nonzero(missing) > (blanked or {}).get(channel, 0)
        if channel in ("gyro", "acc") and missing.any():
            if news:
                rows = np.flatnonzero(missing.any(axis=1))
                text = f"{len(rows)} rows have NaN or no value in {channel}; short holes were interpolated"
                log.warnings.append(Concern(f"{text}, the first {_at(log, t[rows[0]])}", PLOTS[channel]))
            for column, holes in zip(log.data.T[span], missing.T, strict=True):
                known = t[~holes]
                after = np.searchsorted(known, t[holes])
                keep[holes] &= known[after.clip(max=len(known) - 1)] - known[(after - 1).clip(0)] < LONG_STEP
                column[holes] = np.interp(t[holes], known, column[~holes])
        elif news and len(rows := np.flatnonzero(missing.any(axis=1) & ~missing.all(axis=1))):
            text = f"{len(rows)} rows have NaN or no value in part of {channel}, which is skipped there"
            log.warnings.append(Concern(f"{text}, first {_at(log, t[rows[0]])}", PLOTS[channel]))
    keep_rows(log, np.flatnonzero(keep))
